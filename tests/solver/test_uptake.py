"""Exact solutions and physical laws, through `solve`."""

import numpy as np
import pytest
from scipy.special import erfc

import femcilia
from femcilia import Ball, Case, Discretization, Gaussian, solve
from femcilia.result.measure import deviation
from femcilia.solver import solve_together
from femcilia.solver.generated import Effort
from tests.solver.absorbing_cap import deficit_series

TIMES = [0.1, 1, 5, 20]
STILL = {"kind": "none"}


def case_of(peclet=10, flow=None, at=TIMES, **tables):
    time = {} if at is None else {"time": {"at": at}}
    return Case.from_dict({"peclet": peclet, "flow": flow or {"mode": 1}} | time | tables)


def patchy(*patches, **more):
    return case_of(background={"level": 0}, patch=list(patches), **more)


def assert_honest(result, **exact):
    error = max(deviation(result.case, vars(result), exact).values())
    assert result.converged
    assert error <= min(result.tolerance, 2 * result.error)


def spectral_uptake(case, tolerance):
    reference = solve(case, "spectral", tolerance, fields=False)
    assert reference.converged
    return {"J": reference.J, "Q": reference.Q}


@pytest.mark.parametrize("tolerance", [1e-2, 1e-4, 1e-6, 1e-8])
def test_pure_diffusion_follows_its_closed_form(tolerance):
    t = np.geomspace(1e-3, 1e4, 8)
    result = solve(case_of(1, STILL, t.tolist(), background={"gradient": 0.1}), tolerance=tolerance)
    J = 1 + 1 / np.sqrt(np.pi * t)
    assert_honest(result, J=J, Q=t + 2 * np.sqrt(t / np.pi), J_h=J, J_tilde=0 * t)


def test_a_small_ball_is_eaten_with_the_probability_of_its_place():
    t = np.array([0.5, 2, 10, 100])
    result = solve(
        patchy(Ball(center=(2, 1, 2), radius=1e-4), peclet=1, flow=STILL, at=t.tolist()), tolerance=1e-6
    )
    assert_honest(result, Q=1e-12 / 3 * erfc(1 / np.sqrt(t)) / 3)


@pytest.mark.parametrize("damkohler", [1e-4, 0.5, 1e5])
def test_a_reactive_surface_is_a_resistance_in_series(damkohler):
    result = solve(case_of(1, STILL, None, surface={"damkohler": damkohler}), tolerance=1e-8, fields=False)
    assert_honest(result, J=np.array([damkohler / (1 + damkohler)]))


def test_a_small_cap_absorbs_like_a_disc_on_a_sphere():
    angle = np.radians(0.5)
    result = solve(case_of(1, STILL, None, surface={"cap": 0.5}), fields=False)
    resistance = np.pi / angle * (1 + angle / np.pi * (np.log(2 * angle) - 3 / 2))
    assert result.converged
    assert result.J[0] == pytest.approx(1 / resistance, rel=2e-4)


@pytest.mark.parametrize(
    ("cap", "tolerance"),
    [(20, 1e-4), (150, 1e-4), (90, 1e-6), pytest.param(90, 1e-8, marks=pytest.mark.slow)],
)
def test_the_estimate_covers_the_slow_convergence_at_a_cap(cap, tolerance):
    result = solve(case_of(1, STILL, None, surface={"cap": cap}), tolerance=tolerance, fields=False)
    assert_honest(result, J=deficit_series(cap)[:1])


def test_small_peclet_uptake_follows_its_expansion():
    result = solve(case_of(0.01, at=None), tolerance=1e-9, fields=False)
    assert result.J[0] - 1 == pytest.approx(43 / 720 * 0.01**2, rel=2e-3)


@pytest.mark.slow
def test_large_peclet_uptake_follows_the_boundary_layer():
    result = solve(case_of(1e6, at=None), tolerance=1e-8, fields=False)
    assert result.converged
    assert result.J[0] == pytest.approx(2 * np.sqrt(1e6 / (3 * np.pi)), rel=5e-4)


@pytest.mark.slow
@pytest.mark.parametrize("surface", [{}, {"damkohler": 3}, {"cap": 50}])
def test_reversing_the_flow_leaves_uniform_uptake_unchanged(surface):
    """A schedule is evolved forward and a constant flow in reverse, so this also tests reciprocity."""
    modes = {1: 0.8, 2: -1.1, 3: 0.4}
    there = solve(case_of(20, {"modes": modes}, surface=surface), tolerance=1e-5)
    back = {"modes": {n: -b for n, b in modes.items()}}
    for flow in (back, {"schedule": [{"until": 2} | back, back]}):
        np.testing.assert_allclose(
            solve(case_of(20, flow, surface=surface), tolerance=1e-5).J, there.J, rtol=2e-5
        )


@pytest.mark.slow
@pytest.mark.parametrize("surface", [{}, {"damkohler": 3}, {"cap": 50}])
def test_a_schedule_of_one_stroke_is_that_stroke(surface):
    start = {"background": {"level": 0.3, "gradient": 0.1}, "patch": [Ball(center=(1, 0, 1.5), radius=1)]}
    constant = solve(case_of(surface=surface, **start))
    legs = solve(case_of(flow={"schedule": [{"until": 1, "mode": 1}, {"mode": 1}]}, surface=surface, **start))
    assert constant.converged and legs.converged
    assert max(deviation(constant.case, vars(legs), vars(constant)).values()) <= 2 * (
        legs.error + constant.error
    )


@pytest.mark.parametrize("mode", [2, 4])
@pytest.mark.parametrize("elements", ["quad", "triangle"])
def test_even_modes_gain_nothing_from_a_gradient(mode, elements):
    case = case_of(flow={"mode": mode}, background={"gradient": 0.05})
    result = solve(case, tolerance=1e-3, discretization=Discretization(elements=elements))
    assert np.abs(result.J_tilde).max() < 1e-9


def test_a_gradient_that_gives_nothing_still_converges():
    result = solve(case_of(flow={"mode": 2}, background={"level": 0, "gradient": 1}))
    assert result.converged
    assert np.abs(result.J).max() < 1e-9


@pytest.mark.parametrize(("kind", "drag"), [("swimming", 0), ("sinking", 1.5)])
def test_a_cell_in_a_stream_climbs_the_gradient_at_its_speed(kind, drag):
    """The fluid ahead comes on at 1 − drag/r, so it lags by drag·ln t."""
    flow = {"kind": kind} | ({"modes": {1: 1.5}} if kind == "swimming" else {})
    result = solve(case_of(10, flow, [2000, 4000], background={"gradient": 0.01}))
    assert result.converged
    assert np.diff(result.J_tilde)[0] == pytest.approx((2000 - drag * np.log(2)) * result.J_h[-1], rel=1e-4)


@pytest.mark.slow
def test_the_estimate_sees_layers_that_closed_eddies_bring_round():
    case = case_of(27100, {"mode": 3}, None, surface={"damkohler": 0.17})
    assert_honest(solve(case, tolerance=1e-5, fields=False), J=solve(case, "spectral", 1e-7, fields=False).J)


@pytest.mark.slow
def test_ripples_that_reach_the_outer_boundary_move_it_out():
    flow = {"modes": {1: -0.3, 2: 0.4, 4: -0.93}, "normalize": True}
    case = case_of(748, flow, [0.05, 33.67], surface={"damkohler": 10.7})
    assert_honest(solve(case, tolerance=1e-5), **spectral_uptake(case, 1e-6))


def test_a_loose_tolerance_is_not_met_by_two_equally_wrong_orders():
    patches = [femcilia.Ring(center=(1.6, 0, 2.6), radius=0.2), Ball(center=(0, 0, 1.7), radius=0.2)]
    case = patchy(*patches, peclet=120, flow={"kind": "sinking"}, at=[0.8, 60])
    assert_honest(solve(case, tolerance=1e-2), **spectral_uptake(case, 1e-4))


def test_turning_a_patch_round_the_axis_changes_nothing():
    first, second = (solve(patchy(Ball(center=center, radius=0.8))) for center in [(2.5, 0, 2), (-1.5, 2, 2)])
    assert first.Q[-1] > 0.05
    np.testing.assert_allclose(first.J, second.J, atol=1e-10)


def test_cases_with_different_flows_cannot_share_a_solve():
    with pytest.raises(femcilia.InputError, match="flow: cases that share a solve must agree"):
        solve_together([case_of(), case_of(flow={"mode": 2})])


def test_cases_solved_together_are_the_cases_solved_alone():
    cases = [patchy(Gaussian(center=(0, 1, z), radius=0.5)) for z in (2, 4)] + [
        case_of(background={"gradient": 0.1})
    ]
    for together, case in zip(solve_together(cases), cases, strict=True):
        alone = solve(case)
        assert together.converged and alone.converged
        assert max(deviation(case, vars(together), vars(alone)).values()) <= 2 * (
            together.error + alone.error
        )


@pytest.fixture(scope="module")
def early_uptake():
    return spectral_uptake(case_of(at=[1, 3]), 1e-8)


@pytest.mark.parametrize(
    ("elements", "order"), [("triangle", 1), ("triangle", 2), ("triangle", 4), ("quad", 2), ("quad", 9)]
)
@pytest.mark.parametrize("supg", [True, False])
def test_elements_chosen_by_hand_meet_the_tolerance(elements, order, supg, early_uptake):
    chosen = Discretization(elements=elements, order=order, supg=supg)
    assert_honest(solve(case_of(at=[1, 3]), tolerance=1e-3, discretization=chosen), **early_uptake)


@pytest.mark.parametrize("choice", [{"elements": "triangle"}, {"order": 3}, {"supg": False}])
def test_each_choice_by_hand_gives_another_approximation(choice):
    """The solver's own choices would meet the tolerance too, so accuracy cannot show that these are used."""
    case = case_of(1000, at=None)
    usual, changed = (
        solve(case, tolerance=1e-2, discretization=Discretization(**{"order": 2} | keys), fields=False).J[0]
        for keys in ({}, choice)
    )
    assert 1e-9 < abs(changed / usual - 1) < 2e-2


def test_a_tolerance_out_of_reach_gives_the_best_result_and_a_warning(monkeypatch):
    monkeypatch.setattr("femcilia.solver.generated._EFFORT", Effort(steady_unknowns=3000))
    with pytest.warns(femcilia.ToleranceWarning, match="Loosen the tolerance"):
        result = solve(case_of(at=None), tolerance=1e-7, discretization=Discretization(order=1), fields=False)
    assert not result.converged
    assert abs(result.J[0] / 2.283146 - 1) <= 2 * result.error < 0.02


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: solve(case_of(), method="fd"), "Choose"),
        (lambda: solve(case_of(), tolerance=0), "tolerance"),
        (lambda: solve("case.toml"), "Case.from_file"),
        (lambda: solve(case_of(), "spectral", discretization=Discretization()), "finite elements"),
        (lambda: Discretization(elements="triangle", order=5), "from 1 to 4"),
        (lambda: solve(case_of(), discretization={"order": 2}), "Discretization"),
        (lambda: Discretization(elements="hex"), "quad"),
    ],
)
def test_wrong_arguments_are_refused(call, words):
    with pytest.raises(femcilia.InputError, match=words):
        call()


def test_threads_give_what_one_thread_does():
    from concurrent.futures import ThreadPoolExecutor

    cases = [case_of(peclet, at=[1]) for peclet in (1, 5, 20, 50)]
    with ThreadPoolExecutor(4) as pool:
        found = [result.J[0] for result in pool.map(solve, cases)]
    assert found == pytest.approx([solve(case).J[0] for case in cases], rel=1e-9)
