"""Ball, gaussian and depleted: their rules against closed forms and independent integration."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import quad

from femcilia.model.patches import Ball, Depleted, Gaussian

PLACES = {
    "aside": ((3, -1, 1), 1),
    "on the axis": ((0, 0, -3), 1),
    "over the axis": ((0.3, 0.4, 3), 1),
    "grazing the axis": ((1.01, 0, 3), 1),
    "tiny": ((0.5, 0, 8), 1e-4),
    "far": ((300, 400, -100), 2),
    "touching": ((0, 1.2, 1.6), 1),
    "cutting": ((1, 0.5, 0.2), 0.7),
    "tiny on the cell": ((0.6, 0, 0.8), 1e-3),
    "enclosing": ((0.3, 0.2, 0.1), 2),
    "concentric": ((0, 0, 0), 2),
    "huge": ((0, 500, 0), 500.5),
}


def over_sphere(shape, r, distance, a):
    """The profile's integral over the sphere of radius r: 2πr/D ∫ c(d) d dd from |r − D| to r + D."""
    if distance == 0:
        return 4 * np.pi * r**2 * shape(center=(0, 0, 0), radius=a).values(r, 0, 0)
    primitive = {
        Ball: lambda d: min(d, a) ** 2 / 2,
        Gaussian: lambda d: -(a**2) * np.exp(-((d / a) ** 2) / 2),
        Depleted: lambda d: -(min(d, a) ** 2) / 2 - a * max(d - a, 0),
    }[shape]
    return 2 * np.pi * r / distance * (primitive(r + distance) - primitive(abs(r - distance)))


@pytest.mark.parametrize("shape", [Ball, Gaussian, Depleted])
@pytest.mark.parametrize(("center", "radius"), PLACES.values(), ids=PLACES)
def test_a_boundary_layer_is_integrated_as_by_adaptive_quadrature(integrals, shape, center, radius):
    def f(r, _=None):
        return r**-4.0 + 1e3 * np.exp(-1e3 * (r - 1))

    distance = np.linalg.norm(center)
    cuts = [*(distance + radius * np.array([-8, -3, -1, 0, 1, 3, 8])), radius - distance]
    cuts = np.unique(np.clip([1, *(1 + np.geomspace(1e-3, 1e4, 15)), *cuts], 1, 1e4))
    exact = sum(
        quad(lambda r: f(r) * over_sphere(shape, r, distance, radius), a, b, epsabs=1e-30, epsrel=1e-10)[0]
        for a, b in pairwise(cuts)
    )
    radii = np.r_[1, 1 + np.geomspace(1e-3, 1e4 - 1, 25)]
    got = integrals.of(shape(center=center, radius=radius, amplitude=-2), f, radii=radii)
    assert got == pytest.approx(-2 * exact, rel=1e-9, abs=0)


@pytest.mark.parametrize("place", ["aside", "on the axis", "over the axis", "tiny", "far", "touching"])
def test_a_ball_has_its_volume_and_centroid(integrals, place):
    (x, y, z), radius = PLACES[place]
    ball, volume = Ball(center=(x, y, z), radius=radius), 4 / 3 * np.pi * radius**3
    assert integrals.of(ball) / volume == pytest.approx(1, rel=1e-9)
    assert integrals.of(ball, lambda r, t: r * np.cos(t)) / volume == pytest.approx(z, rel=1e-9)
    across = integrals.of(ball, lambda r, t: r * np.sin(t), m=1)
    assert across / volume == pytest.approx(x - 1j * y, rel=1e-9)


@pytest.mark.parametrize(("shape", "content"), [(Ball, 4 / 3 * np.pi), (Gaussian, (2 * np.pi) ** 1.5)])
@pytest.mark.parametrize(("m", "radius"), [(2, 0.5), (9, 0.5), (100, 0.5), (40, 1e-4)])
def test_a_harmonic_function_averages_to_its_value_at_the_centre(integrals, shape, content, m, radius):
    patch = shape(center=(30, 40, 10), radius=radius)
    mean = integrals.of(patch, lambda r, t: (r * np.sin(t) / 50) ** m, m=m) / (content * radius**3)
    assert mean == pytest.approx(((30 - 40j) / 50) ** m, rel=1e-8)


@pytest.mark.parametrize("place", ["aside", "over the axis", "cutting", "enclosing"])
def test_depleted_harmonics_match_a_fourier_transform_of_its_values(integrals, place):
    patch = Depleted(center=PLACES[place][0], radius=PLACES[place][1])
    rule = integrals.rule(patch, points=4, harmonics=60)
    some = np.random.default_rng(1).choice(np.flatnonzero(rule.r < 5), 60)
    r, theta, phi = rule.r[some, None], rule.theta[some, None], np.arange(2**14) * 2 * np.pi / 2**14
    rho = r * np.sin(theta)
    series = np.fft.fft(patch.values(rho * np.cos(phi), rho * np.sin(phi), r * np.cos(theta)))
    for m in (1, 2, 17, 60):
        assert rule.harmonic(m)[some] / rule.weights[some] == pytest.approx(
            series[:, m] / series[:, 0], abs=1e-7
        )


def test_a_ball_needs_few_points(integrals):
    assert len(integrals.rule(Ball(center=(3, 0, 1), radius=1), points=6).r) < 1500


def test_the_content_of_a_depleted_patch_is_that_of_its_blob():
    patch = Depleted(center=(0, 0, 3), radius=0.5, amplitude=3)
    assert patch.content == pytest.approx(np.pi / 2, rel=1e-2)
    assert not patch.bounded


def test_the_tail_of_a_gaussian_centred_in_the_cell_keeps_its_digits(integrals):
    exact = quad(lambda r: over_sphere(Gaussian, r, 0.5, 0.1), 1, 2, epsabs=0)[0]
    assert integrals.of(Gaussian(center=(0.5, 0, 0), radius=0.1)) == pytest.approx(exact, rel=1e-8, abs=0)
