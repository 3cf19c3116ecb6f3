"""Uptake, wakes and studies in an ambient strain, whose velocity grows without bound."""

import warnings

import numpy as np
import pytest

from femcilia import Ball, Case, InputError, Result, capture, optimize, solve
from femcilia.meshing.generated.first_grid import outer_radius
from femcilia.meshing.generated.request import MeshRequest
from femcilia.solver import notices

NOTHING = {"level": 0}


def passive(peclet, strain, **tables):
    return Case(peclet=peclet, flow={"kind": "none", "strain": strain}, **tables)


def steady_J(case, tolerance=1e-5):
    result = solve(case, tolerance=tolerance, fields=False)
    assert result.converged
    return result.J[0]


def sheet_peak(J, peclet, rho):
    """Far out at E = −1, the flux 4πJ/Pe passes at the speed ρ/2 in a Gaussian of the variance 1/Pe."""
    return 4 * J / (rho**2 * np.sqrt(2 * np.pi * peclet))


@pytest.mark.parametrize("strain", [1, -1])
def test_a_weak_strain_adds_the_root_of_the_peclet_number(strain):
    """Batchelor (1979) has the coefficient 1/√2π, and Acrivos (1980) its square for the next term."""
    peclet = 1e-4
    first = np.sqrt(peclet / (2 * np.pi))
    assert steady_J(passive(peclet, strain), 1e-7) == pytest.approx(1 + first + first**2, abs=2e-6)


def test_a_strong_strain_has_batchelors_cube_root():
    rise = steady_J(passive(1e6, 1)) - steady_J(passive(1e6, 1 / 8))
    assert rise / (100 - 50) == pytest.approx(0.968, abs=1e-3)


@pytest.mark.parametrize("cell", [{}, {"aspect": 0.1}, {"aspect": 6}])
def test_reversing_the_whole_flow_leaves_the_uptake(cell):
    forward, backward = (
        steady_J(Case(peclet=50, cell=cell, flow={"modes": {1: sign, 2: sign}, "strain": 0.2 * sign}))
        for sign in (1, -1)
    )
    assert forward == pytest.approx(backward, rel=2e-5)


@pytest.mark.parametrize("flow", [{"kind": "none", "strain": 1}, {"mode": 2, "strain": 0.01}])
def test_the_mesh_ends_early_and_gives_the_uptake_within_a_far_sphere(flow):
    """The second flow has closed eddies, out to where the strain overcomes the stroke."""
    case = Case(peclet=100, flow=flow)
    assert outer_radius(MeshRequest.for_case(case, 1e-6)) < 50
    enclosed = case.replace(domain={"radius": 200})
    assert steady_J(case, 1e-6) == pytest.approx(steady_J(enclosed, 1e-6), rel=2e-6)


def test_a_front_that_has_run_away_exponentially_leaves_the_steady_state():
    result = solve(passive(100, 1, time={"at": [1, 1e4]}), fields=False)
    assert result.converged
    assert result.J[-1] == pytest.approx(steady_J(passive(100, 1)), rel=1e-4)


def test_all_that_is_eaten_of_a_patch_is_the_uptake_from_a_source_of_its_shape():
    ball = Ball(center=(4, 0, 0.2), radius=0.5)
    eaten = solve(passive(10, 1, background=NOTHING, patches=[ball], time={"at": [60]}), fields=False).Q[0]
    assert eaten == pytest.approx(steady_J(passive(10, 1, background=NOTHING, sources=[ball])), rel=1e-4)


@pytest.mark.slow
def test_a_patch_arrives_from_where_only_diffusion_and_strain_together_can_bring_it():
    """In this time the flow alone comes from no farther than about 300 radii."""
    far = Ball(center=(0, 0, 600), radius=100)
    case = passive(1, -1, background=NOTHING, patches=[far], time={"at": [5]})
    unbounded, enclosed = (
        solve(each, tolerance=1e-2, fields=False) for each in (case, case.replace(domain={"radius": 3000}))
    )
    assert unbounded.J[0] == pytest.approx(enclosed.J[0], rel=2e-2) and enclosed.J[0] > 1e-3


@pytest.mark.slow
def test_the_tail_of_an_endless_patch_goes_on_arriving():
    """It falls as 1/z, and what arrives at the time t has started at a z that grows as exp(t)."""
    hole = {"shape": "depleted", "center": [0, 0, 3], "radius": 1}
    case = passive(3, -1, background=NOTHING, patch=[hole], time={"at": [7, 8]})
    result = solve(case, tolerance=1e-3, fields=False)
    assert result.converged
    assert result.J[1] / result.J[0] == pytest.approx(np.exp(-1), rel=0.03)


@pytest.mark.slow
def test_a_strain_that_turns_round_brings_the_wake_back():
    """From some hundred radii away, where a mesh for the cell alone would be too coarse at every order."""
    legs = [{"until": 10, "strain": 1}, {"strain": -1}]
    case = Case(peclet=30, flow={"kind": "none", "schedule": legs}, time={"at": [18]})
    loose, tight = (solve(case, tolerance=tolerance, fields=False) for tolerance in (1e-2, 1e-3))
    deficit = 1 - tight.J[0] / steady_J(passive(30, -1))
    assert deficit > 4 * tight.error
    assert abs(loose.J[0] / tight.J[0] - 1) < loose.error


def test_each_of_the_two_wakes_keeps_its_width_and_falls_as_1_over_z():
    peclet, z, rho = 20, 1000, np.array([0, 0.3, 0.6])
    probes = [[each, 0, z] for each in rho]
    case = passive(
        peclet, 1, background=NOTHING, surface={"release": 1}, output={"probes": probes, "reach": z}
    )
    result = solve(case, fields=True)
    exact = np.exp(-peclet * rho**2 / 4) / (2 * z)
    np.testing.assert_allclose(result.probes[0], exact, atol=2e-3 * exact[0])
    np.testing.assert_allclose(result.field()(rho, 0, -z), exact, atol=3e-3 * exact[0])


def test_the_plume_of_a_compression_is_a_sheet():
    threshold = sheet_peak(J=1, peclet=20, rho=50)
    case = passive(20, -1, background=NOTHING, surface={"release": 1}, output={"plume": [threshold]})
    result = solve(case, fields=False)
    assert result.converged
    assert result.plume[0]["rho_max"] == pytest.approx(50, rel=3e-3)


def test_the_enhancement_is_over_fluid_without_strain_and_survives_saving(tmp_path):
    result = solve(passive(100, 1, output={"enhancement": True}), fields=False)
    result.save(tmp_path)
    loaded = Result.load(tmp_path)
    assert loaded.case == result.case
    np.testing.assert_allclose(loaded.enhancement, result.J, rtol=1e-4)


def test_a_capture_map_knows_a_patch_far_upstream():
    case, ball = passive(10, 1), Ball(center=(11, 0, 0), radius=0.5)
    eaten = capture(case, radius=12, tolerance=1e-3).uptake(ball).Q
    assert eaten == pytest.approx(steady_J(case.replace(background=NOTHING, sources=[ball])), rel=1e-3)


def test_the_best_stroke_pulls_with_the_strain():
    """Mode 2 draws fluid in along the axis, against a positive strain."""
    best = optimize(Case(peclet=30, flow={"mode": 2, "strain": 0.3}), [2], tolerance=1e-3)
    assert best.flow["strain"] == 0.3 and best.flow["modes"]["2"] < 0
    reverse = Case(peclet=30, flow={"mode": 2, "strain": -0.3})
    assert best.result.J[0] == pytest.approx(steady_J(reverse), rel=1e-3)


def test_optimize_says_that_it_compares_at_unit_power():
    case = Case(peclet=10, flow={"mode": 1, "normalize": "slip"})
    with warnings.catch_warnings(record=True) as shown:
        warnings.simplefilter("always")
        best = optimize(case, [1], switches=0, tolerance=1e-3)
    assert any("not at unit slip" in str(each.message) for each in shown)
    assert best.own.case.legs[0].velocity.power == pytest.approx(1)


def test_optimize_refuses_to_drop_the_strains_of_a_schedule():
    legs = [{"until": 1, "mode": 1, "strain": 1}, {"mode": 1}]
    with pytest.raises(InputError, match="lose the strain"):
        optimize(Case(peclet=10, flow={"schedule": legs}, time={"end": 2}), [1, 2])


@pytest.mark.parametrize(
    "flow", [{"mode": 1, "strain": 50}, {"modes": {1: 0.01, 2: 1}, "normalize": "speed"}]
)
def test_a_flow_far_faster_than_u_counts_against_the_promised_range(flow):
    with pytest.warns(UserWarning, match="outside the promised range"):
        notices.before(Case(peclet=1e5, flow=flow | {"kind": "swimming"}))


@pytest.mark.parametrize(("peclet", "strain"), [(0.3, 0.5), (3, 0.5), (3, -0.5), (1, 2)])
@pytest.mark.parametrize("flow", [{"kind": "none"}, {"mode": 2}])
def test_long_after_the_start_the_estimate_covers_the_distance_to_the_steady_state(peclet, strain, flow):
    """The ripples of an unresolved wake once came back with the inflow, and two orders agreed on them."""
    steady = Case(peclet=peclet, flow=flow | {"strain": strain})
    late = solve(steady.replace(time={"at": np.geomspace(3, 100, 8) / abs(strain)}))
    assert abs(late.J[-1] / solve(steady, tolerance=1e-7, fields=False).J[0] - 1) < late.error
