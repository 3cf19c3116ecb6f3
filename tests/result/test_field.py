import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from femcilia.meshing.series import fit_series
from femcilia.model import Ball, Case
from femcilia.result import Field
from femcilia.result.field import azimuthal_mean
from tests.result.closed_forms import GRID, TRIANGLES, tilted, tilted_exact, transient


def scattered(count=300):
    """Points in the fluid, with some on the axis and on the cell."""
    random = np.random.default_rng(1)
    points = random.normal(size=(3, count))
    points *= np.exp(random.uniform(0, 3, count)) / np.linalg.norm(points, axis=0)
    return np.hstack([points, [[0, 0, 0, 0.6], [0, 0, 0, 0], [1, 2, -3, 0.8]]])


def complex_step(function, points):
    return np.array([function(*(points + 1e-20j * e[:, None])).imag / 1e-20 for e in np.eye(3)])


@pytest.mark.parametrize("mesh", [GRID, TRIANGLES], ids=["quads", "triangles"])
def test_value_gradient_and_flux_match_the_closed_form(mesh):
    field, points = tilted(mesh).field(), scattered()
    assert_allclose(field(*points), tilted_exact(*points), atol=1e-9)
    assert_allclose(field.gradient(*points), complex_step(tilted_exact, points), atol=1e-7)
    theta, phi = np.meshgrid(np.linspace(0, np.pi, 7), np.linspace(-3, 3, 5))
    along_x, _, along_z = field.case.background.slope
    exact = 1 + 3 * (along_x * np.sin(theta) * np.cos(phi) + along_z * np.cos(theta))
    assert_allclose(field.flux(theta, phi), exact, atol=1e-7)


@pytest.mark.parametrize("count", [5, 3000], ids=["gathered", "element by element"])
def test_sines_and_cosines_of_higher_harmonics_are_in_their_places(count):
    def exact(x, y, z):
        return 1 + (y + ((x + 1j * y) ** 2).real / 2 + 3 * x**2 * y - y**3) / (x**2 + y**2 + z**2) ** 2

    coefficients = np.zeros((7, GRID.elements.shape[1], 13, 13))
    for row, m, weight in [(2, 1, 1), (3, 2, 0.5), (6, 3, 1)]:
        coefficients[row] = weight * fit_series(GRID, 12, lambda r, t, m=m: r ** (m - 4) * np.sin(t) ** m)
    field, points = (
        replace(tilted().field(), case=transient().case, coefficients=coefficients),
        scattered(count),
    )
    assert_allclose(field(*points), exact(*points), atol=1e-9)
    steps = 1e-6 * np.eye(3)[:, :, None]
    slopes = [(exact(*(points + step)) - exact(*(points - step))) / 2e-6 for step in steps]
    assert_allclose(field.gradient(*points), slopes, atol=1e-7)
    in_a_plane = np.hypot(*points[:2]) * np.sign(points[0]) * np.array([[0.6], [0.8]]), points[2]
    assert_allclose(field(*in_a_plane[0], in_a_plane[1]), exact(*in_a_plane[0], in_a_plane[1]), atol=1e-9)


def test_the_mean_drops_what_varies_round_the_axis():
    field = tilted().field()
    expected = tilted_exact(0.0, 1.5, 0.7)
    assert field.mean(1.5, 0.7) == pytest.approx(expected)
    assert azimuthal_mean(field)(1.5, 0, 0.7) == pytest.approx(expected)
    assert azimuthal_mean(field).is_mean and not field.is_mean


def test_points_broadcast_and_only_the_fluid_has_values():
    field = tilted().field()
    assert field(np.full((2, 1), 2), 0, np.ones(3)).shape == (2, 3)
    assert field.gradient(np.full((2, 1), 2), 0, np.ones(3)).shape == (3, 2, 3)
    assert field([], [], []).shape == (0,)
    assert np.isnan(field([0, 0.99, np.nan, np.inf], 0, 0)).all()
    assert field(1000, 0, 0) == pytest.approx(1 + 0.3 * 1000)


def test_at_time_zero_the_field_is_the_initial_field_exactly():
    patch = Ball(center=(3, 0, 0), radius=1)
    field = transient(patches=[patch], background={"level": 0, "gradient": 0.5}).field(0)
    assert field([3.999, 4.001], 0, 0).tolist() == [1, 0]
    assert field.mean(3, 0) == pytest.approx(2 * np.arcsin(1 / 6) / np.pi, abs=2e-3)
    assert_allclose(field.gradient(0, 0, 1), [0, 0, 0.5], atol=1e-8)
    assert field.flux([0, np.pi]).tolist() == [np.inf, -np.inf]


def test_flux_is_zero_off_a_cap():
    flux = transient(surface={"cap": 30}).field(4).flux(np.radians([0, 29, 31, 180]))
    assert_allclose(flux, np.array([1, 1, 0, 0]) * (1 + 1 / np.sqrt(4 * np.pi)), atol=1e-7)


def test_flux_through_a_slow_surface_is_the_steady_uptake():
    case = Case(peclet=1, flow={"kind": "none"}, surface={"damkohler": 3})
    field = Field.from_function(case, np.inf, GRID, 8, lambda r, _: 1 - 0.75 / r)
    assert field.flux(1.0) == pytest.approx(0.75)


def test_memory_does_not_grow_with_points_times_harmonics():
    field = replace(tilted().field(), coefficients=np.ones((201, GRID.elements.shape[1], 13, 13)))
    points = scattered(100_000)
    tracemalloc.start()
    field(*points)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 201 * 100_000 * 8 / 3
