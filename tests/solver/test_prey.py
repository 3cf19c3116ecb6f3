"""Prey of finite size: c = 0 on a surface of capture, through which the fluid passes."""

import numpy as np
import pytest

from femcilia import Ball, Case, Result, solve
from femcilia.result.measure import deviation

STILL = {"kind": "none"}


def with_prey(prey_radius, peclet, flow, **tables):
    return Case(peclet=peclet, flow=flow, surface={"prey_radius": prey_radius}, **tables)


def intercepted(case):
    """Pe/4π times the flow that enters the surface of capture: 2π times the range of ψ on it."""
    rho, z = case.geometry.meridional(0.0, np.linspace(0, np.pi, 2001))
    return case.peclet * np.ptp(case.stream_function(rho, 0, z)) / 2


@pytest.mark.parametrize("b", [1e-3, 0.3, 1])
def test_in_still_fluid_the_sphere_is_one_of_radius_1_plus_b(b):
    t, radius = np.array([0.01, 1, 100]), 1 + b
    steady = solve(with_prey(b, 5, STILL), tolerance=1e-8, fields=False)
    np.testing.assert_allclose(steady.J, radius, rtol=1e-8)
    transient = solve(with_prey(b, 5, STILL, time={"at": t}), tolerance=1e-6)
    np.testing.assert_allclose(transient.J, radius + radius**2 * np.sqrt(5 / (np.pi * t)), rtol=1e-6)


def test_an_outer_sphere_stays_where_it_is():
    case = with_prey(0.5, 1, STILL, domain={"radius": 3}, output={"probes": [[0, 0, 1.5], [2, 0, 0]]})
    result = solve(case, tolerance=1e-6)
    np.testing.assert_allclose(result.J, 1 / (1 / 1.5 - 1 / 3), rtol=1e-6)
    np.testing.assert_allclose(result.probes, [[0, 0.5]], atol=1e-6)
    np.testing.assert_allclose(result.field()([1.4, 2.5], 0, 0), [np.nan, 0.8], atol=1e-5)
    np.testing.assert_allclose(result.field().flux(1.0), 3 / 1.5**2, rtol=1e-4)


def test_the_wall_stays_where_it_is():
    """A sphere and its mirror image, of radius R at the distance R·cosh α from their plane of symmetry."""
    alpha, n = np.arccosh(2 / 1.6), np.arange(1, 80)
    exact = 1.6 * np.sinh(alpha) * np.sum((-1.0) ** (n + 1) / np.sinh(n * alpha))
    result = solve(with_prey(0.6, 1, STILL, domain={"wall": 2}), tolerance=1e-5, fields=False)
    np.testing.assert_allclose(result.J, exact, rtol=1e-5)


def test_a_source_is_cut_at_the_surface_of_capture():
    """A molecule at r is caught with the chance R/r, and (Pe/4π) ∫ R/r dV from R to 2 is Pe·R·(4 − R²)/2."""
    case = with_prey(0.4, 3, STILL, background={"level": 0}, sources=[Ball(center=(0, 0, 0), radius=2)])
    result = solve(case, tolerance=1e-6, fields=False)
    np.testing.assert_allclose(result.J, 3 * 1.4 * (4 - 1.4**2) / 2, rtol=1e-6)


@pytest.mark.parametrize(
    ("flow", "cell"),
    [({"kind": "sinking"}, {}), ({"mode": 1}, {}), ({"kind": "swimming", "mode": 1}, {"aspect": 3})],
)
def test_the_uptake_tends_to_the_intercepted_flow_as_pe_to_the_minus_two_thirds(flow, cell):
    excess = []
    for peclet in (1.25e5, 1e6):
        case = with_prey(0.5, peclet, flow, cell=cell)
        result = solve(case, tolerance=1e-5, fields=False)
        assert result.converged
        excess.append(result.J[0] / intercepted(case) - 1)
    assert 0 < excess[1] < 3e-3
    assert excess[0] / excess[1] == pytest.approx(4, rel=0.03)


def test_a_sinking_sphere_has_the_sherwood_number_of_pypesh():
    """Its Pe = 100 and Sh = 5.40392 are based on a + b, here 1.25 a."""
    result = solve(with_prey(0.25, 100 / 1.25, {"kind": "sinking"}), fields=False)
    np.testing.assert_allclose(result.J / 1.25, 5.40392, rtol=3e-4)


def test_small_prey_differ_from_points_in_proportion_to_their_radius():
    J = [
        solve(with_prey(b, 20, {"mode": 2}, cell={"aspect": 0.5}), tolerance=1e-6, fields=False).J[0]
        for b in (0, 1e-3, 2e-3)
    ]
    assert (J[2] - J[0]) / (J[1] - J[0]) == pytest.approx(2, rel=0.01)


def test_a_gradient_counts_what_the_flow_carries_through_the_surface():
    """By reciprocity, and forward in time through a schedule. Both have a term in u·n."""
    stroke = {"modes": {1: 1, 2: 0.5}}
    case = with_prey(0.3, 20, stroke, time={"at": [0.5, 4]}, background={"level": 0, "gradient": 1})
    exact = vars(solve(case, "spectral", tolerance=1e-5))
    for flow in (stroke, {"schedule": [{"until": 1} | stroke, stroke]}):
        result = solve(case.replace(flow=flow))
        assert max(deviation(case, vars(result), exact).values()) < 1e-4


def test_a_cell_far_from_the_origin_is_saved_with_its_surface_of_capture(tmp_path):
    angles = np.linspace(0, np.pi, 40)
    cell = {"file": {"rho": np.sin(angles), "z": 7 + np.cos(angles)}}
    solve(with_prey(0.5, 1, STILL, cell=cell)).save(tmp_path)
    loaded = Result.load(tmp_path)
    np.testing.assert_allclose(loaded.J, 1.5, rtol=1e-4)
    np.testing.assert_allclose(loaded.field()(0, 0, [8.4, 10]), [np.nan, 0.5], atol=1e-3)
    assert loaded.to_dict()["volume"] == pytest.approx(4 * np.pi / 3)


def test_a_result_states_the_diffusivity_that_the_prey_have():
    result = solve(Case.from_example("prey", {"surface.prey_radius": "1 um"}), fields=False)
    assert result.to_dict()["physical"]["diffusivity_m2_per_s"] == pytest.approx(2.1472e-13, rel=1e-4, abs=0)
    assert "diffusivity 2.147e-13 m²/s" in result._repr_html_()
