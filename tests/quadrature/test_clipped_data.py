"""Data whose integrand jumps: from box to box, and at the surface of a cell."""

import numpy as np
import pytest

from femcilia import Case, Cell, Data, Polygon, solve
from femcilia.quadrature.rule import Resolution

RADII, ANGLES = np.geomspace(0.3, 8, 20), np.linspace(0, np.pi, 24)
NAMES = {2: ("rho", "z"), 3: ("x", "y", "z")}
BOXES = {
    "round the origin": ((-1.5, -1, -2), (2, 1.3, 1)),
    "with a corner at the origin": ((0, 0, 0), (2, 1, 1.5)),
    "with a face close to the axis": ((0.01, -1, -1), (2, 1.5, 1)),
    "small and far": ((4, 1, -3), (4.001, 1.002, -2.999)),
}


def on_grid(low, high, lines=4):
    axes = (np.linspace(a, b, lines) for a, b in zip(low, high, strict=True))
    return np.reshape(np.meshgrid(*axes, indexing="ij"), (len(low), -1))


def at_random(low, high, count=20):
    inner = np.random.default_rng(0).uniform(low, high, (count, len(low)))
    return np.hstack([on_grid(low, high, 2), inner.T])


def on_lattice(low, high):
    """With one more point, so that it is no grid. Many of its simplices are flat."""
    return np.hstack([on_grid(low, high), at_random(low, high, 1)[:, -1:]])


every_layout = pytest.mark.parametrize("layout", [on_grid, at_random, on_lattice])


def data(points, values):
    return Data(file=dict(zip(NAMES[len(points)], points, strict=True)) | {"c": values})


def rough_integral(patch, m=0, weight=lambda r, theta: 1):
    """Of an integrand with a value of its own in each box."""
    rule = patch.rule(Resolution(RADII, ANGLES, 7, m, discontinuous=True))
    levels = np.random.default_rng(1).uniform(size=(len(RADII) + 1, len(ANGLES) + 1))
    f = levels[np.searchsorted(RADII, rule.r), np.searchsorted(ANGLES, rule.theta)]
    return rule.harmonic(m) @ (f * weight(rule.r, rule.theta))


@every_layout
@pytest.mark.parametrize("box", BOXES.values(), ids=BOXES)
def test_linear_data_in_rho_and_z_is_a_weighted_polygon_on_each_box(layout, box):
    (_, inner, bottom), (_, outer, top) = box
    inner = max(inner, 0)
    rho, z = points = layout((inner, bottom), (outer, top))
    polygon = Polygon(vertices=[(inner, bottom), (outer, bottom), (outer, top), (inner, top)])
    exact = rough_integral(polygon, weight=lambda r, theta: 5 + r * np.sin(theta) + r * np.cos(theta))
    assert rough_integral(data(points, 5 + rho + z)) == pytest.approx(exact, rel=1e-8, abs=0)


@pytest.mark.slow
@every_layout
@pytest.mark.parametrize("box", BOXES.values(), ids=BOXES)
def test_linear_data_in_space_is_a_weighted_solid_on_each_box(bodies, layout, box):
    points, solid = layout(*box), bodies.boxes(box)
    patch, size = data(points, 5 + points[2]), abs(rough_integral(solid)) * 5
    for m in (0, 3):
        exact = rough_integral(solid, m, lambda r, theta: 5 + r * np.cos(theta))
        assert rough_integral(patch, m) == pytest.approx(exact, abs=1e-5 * size)


@pytest.mark.slow
@every_layout
@pytest.mark.parametrize("box", BOXES.values(), ids=BOXES)
def test_rough_data_in_space_has_the_same_smooth_moments_by_either_rule(layout, box):
    points = layout(*box)
    patch = data(points, np.random.default_rng(2).uniform(size=points.shape[1]))
    plain, by_box = (patch.rule(Resolution(RADII, ANGLES, 6, 2, each)) for each in (False, True))
    for m in (0, 2):
        exact, found = (rule.harmonic(m) @ (np.sin(rule.theta) ** 2 / rule.r) for rule in (plain, by_box))
        assert found == pytest.approx(exact, abs=1e-5 * plain.weights @ (1 / plain.r))


@pytest.mark.parametrize(
    "z",
    [np.linspace(-2, 2, 90), np.r_[np.linspace(-2, 0, 20), np.linspace(1e-7, 2, 20)]],
    ids=["even", "step"],
)
def test_a_fine_grid_of_noise_has_its_exact_content(z):
    rho = np.linspace(1, 3, 70)
    values = np.random.default_rng(3).uniform(size=(len(rho), len(z))) + 3 * (z > 0)
    columns = (values[:, 1:] + values[:, :-1]) @ np.diff(z) / 2
    inner, outer = rho[:-1], rho[1:]
    exact = (
        np.pi / 3 * np.diff(rho) @ (columns[:-1] * (2 * inner + outer) + columns[1:] * (inner + 2 * outer))
    )
    rule = Data(file={"rho": rho, "z": z, "c": values}).rule(Resolution(RADII, ANGLES, 7, discontinuous=True))
    assert rule.weights.sum() == pytest.approx(exact, rel=1e-6)
    assert rule.error == pytest.approx(abs(rule.weights.sum() / exact - 1), rel=0.01)


@every_layout
def test_data_without_a_mean_round_the_axis_has_no_error_to_speak_of(layout):
    points = layout((-1, -1, 1), (1, 1, 2))
    rule = data(points, points[0]).rule(Resolution(RADII, ANGLES, 5, discontinuous=True))
    assert rule.error < 1e-5


def test_scattered_data_reports_what_its_rule_misses():
    points = at_random((1, -1, -1), (3, 1, 1), 300)
    patch = data(points, np.random.default_rng(4).uniform(size=points.shape[1]))
    exact = patch.rule(Resolution(RADII, ANGLES, 8)).weights.sum()
    rule = patch.rule(Resolution(RADII, ANGLES, 4, discontinuous=True))
    assert rule.error == pytest.approx(abs(rule.weights.sum() / exact - 1), rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("layout", [on_grid, at_random])
@pytest.mark.parametrize(
    "box", [((0, -1.5), (2, 0.6)), ((-0.5, -1.5, -1.5), (2, 1.5, 0.6))], ids=["2D", "3D"]
)
def test_data_through_a_sphere_given_as_an_outline_is_that_through_the_sphere(layout, box):
    points, angles, shift = layout(*box), np.linspace(0, np.pi, 60), 0.4
    values = np.random.default_rng(5).uniform(size=points.shape[1])
    sphere = Case(
        peclet=10,
        flow={"mode": 1},
        background={"level": 0},
        patches=[data(points, values)],
        time={"at": [0.2, 3]},
    )
    points[-1] += shift
    cell = Cell(file={"rho": np.sin(angles), "z": shift + np.cos(angles)})
    moved = solve(sphere.replace(cell=cell, patches=[data(points, values)]), fields=False)
    exact = solve(sphere, tolerance=1e-6, fields=False)
    assert moved.converged
    np.testing.assert_allclose([moved.J, moved.Q], [exact.J, exact.Q], rtol=moved.error + exact.error)
