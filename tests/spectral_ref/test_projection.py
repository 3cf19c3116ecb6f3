import math

import numpy as np
import pytest

from spectral_ref import Ball, Depleted, Function, Gaussian, WeightedPoints, initial_series
from spectral_ref.quadrature import gauss
from spectral_ref.radial import RadialBasis

BASIS = RadialBasis(np.log([1, 1.5, 2.5, 4, 9]), degree=5)
CENTER = (1.5, -1.0, 2.0)


def distance(x, y, z, center=CENTER):
    return np.sqrt((x - center[0]) ** 2 + (y - center[1]) ** 2 + (z - center[2]) ** 2)


def load(*patches):
    return BASIS.patch_load(patches, 12)


def test_a_ball_holds_its_volume():
    assert Ball(CENTER, 0.7, -3).content == pytest.approx(3 * 4 / 3 * math.pi * 0.7**3)
    assert Ball((0, 0, 0), 2).content == pytest.approx(4 / 3 * math.pi * 7)


@pytest.mark.parametrize("center", [CENTER, (0.2, 0, -0.3)])
def test_a_ball_is_the_constant_function_within_its_radius(center):
    ones = Function(center, 1.4, values=lambda x, y, z: np.ones_like(x))
    assert load(ones) == pytest.approx(load(Ball(center, 1.4)), abs=1e-9)


def test_a_gaussians_bessel_series_is_its_quadrature():
    bell = Function(CENTER, 2.4, values=lambda x, y, z: np.exp(-(distance(x, y, z) ** 2) / (2 * 0.4**2)))
    assert load(bell) == pytest.approx(load(Gaussian(CENTER, 0.4)), abs=1e-6)


@pytest.mark.parametrize("radius", [0.3, 1e-5])
def test_a_gaussian_holds_its_mass_however_small(radius):
    assert Gaussian((0, 3, 4), radius).content / radius**3 == pytest.approx((2 * math.pi) ** 1.5, rel=1e-8)


@pytest.mark.parametrize("center", [CENTER, (0, 0, 0.3)])
def test_a_depleted_patch_is_a_point_sink_with_its_peak_cut_off(center):
    r, d = np.array([1.05, 1.6, 2.2, 3.4, 8.0]), math.hypot(*center)
    peak = Function(center, 1.5, values=lambda x, y, z: 1.5 / distance(x, y, z, center) - 1)
    k, far = np.arange(60), np.maximum(r, d)[:, None]
    turn = np.polynomial.legendre.legvander(center[2] / d, 59)
    sink = -1.5 / far * (np.minimum(r, d)[:, None] / far) ** k * turn
    assert Depleted(center, 1.5).series(r, 60) == pytest.approx(sink + peak.series(r, 60), abs=1e-9)


def test_weighted_points_give_the_load_of_the_field_that_they_integrate():
    def rule(radii, angles, points):
        (r, dr), (theta, dtheta) = (gauss(each[:-1], each[1:], points) for each in (radii, angles))
        r, theta = (each.ravel() for each in np.meshgrid(r, theta, indexing="ij"))
        volume = 2 * np.pi * r**2 * np.sin(theta) * np.outer(dr, dtheta).ravel()
        return r, theta, volume * np.exp(-(r**2 + 4 - 4 * r * np.cos(theta)) / (2 * 1.5**2))

    assert load(WeightedPoints(rule, 1, 9)) == pytest.approx(load(Gaussian((0, 0, 2), 1.5)), abs=1e-5)


def test_the_series_of_a_jump_converges_at_half_order_and_rings():
    series = initial_series(Ball((0, 0, 3), 1), 64)
    assert series.order == pytest.approx(0.5, abs=0.05)
    assert "modes^-0.5" in str(series)
    assert series.field(3, np.linspace(0, 0.3, 200)).max() > 1.05

    (r, dr), (theta, dtheta) = gauss(2.0, 4.0, 300), gauss(0.0, np.pi, 3000)
    exact = r[:, None] ** 2 + 9 - 6 * r[:, None] * np.cos(theta) < 1
    missed = (dr * r**2) @ (series.field(r[:, None], theta) - exact) ** 2 @ (dtheta * np.sin(theta))
    assert series.remainder == pytest.approx(math.sqrt(missed / (2 / 3)), rel=0.05)


def test_the_series_of_a_smooth_patch_leaves_nothing():
    assert initial_series(Gaussian((0, 0, 3), 0.7), 64).remainder < 1e-9
