"""What all shapes promise."""

import pickle

import numpy as np
import pytest
from pydantic import TypeAdapter

from femcilia.errors import InputError
from femcilia.model.patches import AnyPatch, Ball, Depleted, FunctionPatch, Gaussian, Polygon, Region, Ring
from femcilia.model.patches.section import Section


def wave(x, y, z):
    return 0.5 + np.sin(x + 2 * y - z)


def about(c, a):
    return np.array(c) - a, np.array(c) + 0.8 * a


SHAPES = {
    "ball": lambda _, c, a: Ball(center=c, radius=a, amplitude=-2),
    "gaussian": lambda _, c, a: Gaussian(center=c, radius=a / 3, amplitude=-2),
    "ring": lambda _, c, a: Ring(center=c, radius=a, azimuth=(300, 100), amplitude=-2),
    "polygon": lambda _, c, a: Polygon(
        vertices=[max(c[0], a), c[2]] + a * np.array([[-1, -0.5], [0.8, -0.4], [0, 0], [-1, 0.9]]),
        azimuth=(-20, 200),
        amplitude=-2,
    ),
    "solid": lambda b, c, a: b.solid(
        c + a * np.array([[1, 1, 0.9], [1, -1, -1], [-1, 0.8, -1], [-0.9, -1, 1]]),
        [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]],
        amplitude=-2,
    ),
    "data": lambda b, c, a: b.sampled(wave, *about(c, a), (3, 4, 3), amplitude=-2),
    "function": lambda _, c, a: FunctionPatch(wave, c, a, amplitude=-2),
}
every_shape = pytest.mark.parametrize("make", SHAPES.values(), ids=SHAPES)


@every_shape
def test_rule_values_extent_and_content_describe_one_body(integrals, bodies, make):
    patch = make(bodies, (0.7, 0.2, 1), 1)
    extent = patch.extent
    count = 200_000
    # A lattice of irrational steps fills the cube far more evenly than random points do.
    r, mu, phi = (np.arange(count) * 1.2207440846 ** -np.arange(1.0, 4)[:, None]) % 1
    outer = 1.05 * extent.r_max
    r, theta, phi = 1 + (outer - 1) * r, np.arccos(2 * mu - 1), 2 * np.pi * phi
    rho = r * np.sin(theta)
    c = patch.values(rho * np.cos(phi), rho * np.sin(phi), r * np.cos(theta))
    weights = c * r**2 * 4 * np.pi * (outer - 1) / count
    assert patch.content == pytest.approx(np.abs(weights).sum(), rel=1e-2)
    for m in (0, 1, 3):
        brute_force = weights @ (rho * np.exp(-1j * m * phi))
        got = integrals.of(patch, lambda r, t: r * np.sin(t), points=5, m=m)
        assert got == pytest.approx(brute_force, abs=1e-2 * patch.content)
    outside = (
        (r < extent.r_min) | (r > extent.r_max) | (theta < extent.theta_min) | (theta > extent.theta_max)
    )
    assert np.abs(c[outside]).max() < 1e-9


@pytest.mark.parametrize("name", [name for name in SHAPES if name != "function"])
@pytest.mark.parametrize(
    ("center", "size"), [((0.7, 0.2, 1), 1), ((0.1, 0.1, 0), 2.5), ((3, 1, -2), 1), ((5e-5, 0, 8), 1e-4)]
)
def test_rules_converge_fast_on_hard_integrands(integrals, bodies, name, center, size):
    patch = SHAPES[name](bodies, center, size)
    exact = integrals.hard(patch, 14)
    assert integrals.hard(patch, 6) == pytest.approx(exact, rel=1e-5, abs=0)
    assert integrals.hard(patch, 10) == pytest.approx(exact, rel=3e-8, abs=0)


@every_shape
def test_what_lies_beyond_the_last_radius_is_left_out(integrals, bodies, make):
    patch = make(bodies, (2, 0.5, 2), 1)
    inner = integrals.of(patch, lambda r, t: 3 - r, points=8, radii=np.array([1, 2, 3]))
    ramp = integrals.of(patch, lambda r, t: np.maximum(3 - r, 0), points=8, radii=np.array([1, 2, 3, 9]))
    assert inner == pytest.approx(ramp, rel=1e-7)
    assert integrals.of(make(bodies, (20, 0, 20), 1), m=1, radii=np.array([1, 2])) == 0


@every_shape
def test_a_patch_knows_when_it_is_inside_the_cell(bodies, make):
    inside = make(bodies, (0.2, 0, 0.1), 0.2)
    assert inside.inside_cell
    assert inside.content == 0
    assert not make(bodies, (0.9, 0, 0.1), 0.3).inside_cell


@every_shape
def test_values_broadcast_and_survive_pickling(bodies, make):
    patch = make(bodies, (2, 0, 1), 1)
    x, z = np.linspace(1, 3, 7)[:, None], np.linspace(0, 2, 5)
    copy = pickle.loads(pickle.dumps(patch))
    assert copy == patch
    assert copy.values(x, 0.1, z).shape == (7, 5)
    assert copy.values(x, 0.1, z)[3, 2] == patch.values(2, 0.1, 1)


@pytest.mark.parametrize("shape", [Ball, Gaussian, Depleted])
def test_turning_a_patch_round_the_axis_only_shifts_its_phases(integrals, shape):
    patch = shape(center=(1.5, 0, 1), radius=1, amplitude=3)
    turned = patch.moved(np.array([1.5 * np.cos(2), 1.5 * np.sin(2), 1]))
    for m in (0, 4):
        assert integrals.hard(turned, 6, m) == pytest.approx(integrals.hard(patch, 6, m) * np.exp(-2j * m))


def test_shape_names_and_keys_take_any_letter_case():
    patch = TypeAdapter(AnyPatch).validate_python({"Shape": " BALL", "CENTER": [0, 0, 3], "radius": "1"})
    assert patch == Ball(center=(0, 0, 3), radius=1)


def test_a_section_passes_as_an_object_but_has_no_name():
    section = Section(loops=[[[2, 0], [3, 0], [3, 1]]])
    assert TypeAdapter(AnyPatch).validate_python(section) is section
    with pytest.raises(ValueError, match="does not match any"):
        TypeAdapter(AnyPatch).validate_python({"shape": "section", "loops": []})


def test_a_region_has_no_values_without_its_mesh():
    with pytest.raises(InputError, match='region "plume" has no shape apart from its mesh'):
        Region(name="plume").values(0, 0, 2)
