"""A value, a release and decay: exact solutions and laws."""

import numpy as np
import pytest
from scipy.special import erfcx

from femcilia import Ball, Case, Discretization, Gaussian, solve
from femcilia.result.measure import deviation

STILL = {"kind": "none"}
STIRRED = {"mode": 1}
SCHEDULE = {"schedule": [{"mode": 1, "until": 1.5}, {"mode": 2}]}
UNCHANGING_SCHEDULE = {"schedule": [{"mode": 1, "until": 1.5}, {"mode": 1}]}
TIMES = np.array([0.01, 0.5, 2, 6])


def case_of(flow, level=0, peclet=10, **tables):
    return Case.from_dict({"peclet": peclet, "flow": flow, "background": {"level": level}} | tables)


def within_estimate(result, **exact):
    return max(deviation(result.case, vars(result), exact).values()) <= result.error <= result.tolerance


@pytest.mark.parametrize("decay", [0, 1e-4, 0.3, 1e3])
def test_a_still_sphere_with_a_value_has_its_closed_form(decay):
    result = solve(case_of(STILL, level=0.4, surface={"value": 3}, reaction={"decay": decay}), fields=False)
    assert within_estimate(result, J=np.array([(0.4 - 3) * (1 + np.sqrt(10 * decay))]))
    assert result.surface_concentration is None


@pytest.mark.parametrize("damkohler", [None, 1e-9, 0.5, 1e9])
def test_a_still_sphere_that_releases_has_its_closed_form(damkohler):
    k, slope = np.sqrt(10 * 0.2), damkohler or 0
    surface = {"release": 2, "damkohler": damkohler}
    result = solve(case_of(STILL, level=0.7, surface=surface, reaction={"decay": 0.2}), tolerance=1e-7)
    on_cell = (2 + 0.7 * (1 + k)) / (slope + 1 + k)
    assert within_estimate(result, J=np.array([(0.7 - on_cell) * (1 + k)]), surface_concentration=[on_cell])
    r = np.array([1, 1.5, 4])
    exact = 0.7 + (on_cell - 0.7) * np.exp(-k * (r - 1)) / r
    np.testing.assert_allclose(result.field()(0, r, 0), exact, atol=1e-6)
    assert result.field().flux(1.0) == pytest.approx(result.J[0], rel=1e-4)


def test_a_release_that_starts_has_its_closed_form():
    result = solve(case_of(STILL, surface={"release": 1}, time={"at": TIMES}), tolerance=1e-6)
    exact = 1 - erfcx(np.sqrt(TIMES / 10))
    assert within_estimate(result, surface_concentration=exact, J=-np.ones(4), Q=-TIMES)


def test_a_surface_that_does_nothing_reports_what_passes_by():
    case = case_of(STIRRED, level=0.3, surface={"release": 0}, time={"at": TIMES})
    result = solve(case)
    assert not result.J.any() and within_estimate(result, surface_concentration=np.full(4, 0.3))


def test_release_and_uptake_can_cancel():
    result = solve(case_of(STIRRED, level=0.5, surface={"release": 2, "damkohler": 4}), fields=False)
    assert within_estimate(result, J=np.zeros(1), surface_concentration=[0.5])


@pytest.mark.parametrize(
    "tables", [{}, {"cell": {"aspect": 2}, "domain": {"wall": 3}}, {"surface": {"ring": [40, 75]}}]
)
def test_a_cell_at_one_in_fluid_at_zero_is_the_complement_of_an_absorbing_one(tables):
    absorbing = case_of(STIRRED, level=1, output={"probes": [[0, 1.5, 1], [0, 0, -2.5]]}, **tables)
    one, other = (
        solve(absorbing, fields=False),
        solve(absorbing.with_settings({"background.level": 0, "surface.value": 1}), fields=False),
    )
    np.testing.assert_allclose(-other.J, one.J, rtol=2e-4)
    np.testing.assert_allclose(1 - other.probes, one.probes, atol=2e-3)


def test_the_mean_on_a_releasing_cap_is_that_of_its_series():
    """In still fluid, a flux Σ q_n P_n gives c = Σ q_n P_n / (n + 1) on the sphere."""
    n = np.arange(1, 20_000)
    for first, last in [(0, 60), (40, 75), (60, 120), (150, 180)]:
        high, low = np.polynomial.legendre.legvander(np.cos(np.radians([first, last])), 20_000)
        width = high[1] - low[1]
        integrals = ((high - low)[n + 1] - (high - low)[n - 1]) / (2 * n + 1)
        exact = width / 2 + np.sum((n + 0.5) * integrals**2 / (n + 1)) / width
        result = solve(case_of(STILL, surface={"release": 1, "ring": [first, last]}), tolerance=1e-5)
        assert within_estimate(result, surface_concentration=[exact], J=np.array([-width / 2]))
        flux = result.field().flux(np.radians([(first + last) / 2, 135]))
        assert flux.tolist() == [-1, 0]


def test_a_symmetric_ring_in_a_symmetric_flow_takes_nothing_from_a_gradient():
    case = case_of({"mode": 2}, surface={"ring": [60, 120]}, time={"at": [1, 5]})
    result = solve(case.with_settings({"background.gradient": 0.1}), tolerance=1e-3)
    assert result.converged and np.abs(result.J_tilde).max() < 1e-8


def test_unstructured_triangles_follow_both_edges_of_a_ring():
    case = case_of(STIRRED, level=1, surface={"ring": [40, 75], "damkohler": 3})
    result = solve(case, tolerance=1e-3, discretization=Discretization(elements="unstructured"), fields=False)
    assert within_estimate(result, J=solve(case, tolerance=1e-6, fields=False).J)


@pytest.mark.parametrize("flow", [STIRRED, SCHEDULE], ids=["constant", "schedule"])
def test_decay_multiplies_the_uptake_from_a_patch(flow):
    lasting = case_of(flow, patch=[Ball(center=(1, 0, 2.5), radius=1)], time={"at": TIMES})
    result = solve(lasting.replace(reaction={"decay": 0.3}))
    assert within_estimate(result, J=np.exp(-0.3 * TIMES) * solve(lasting, tolerance=1e-6).J)


@pytest.mark.parametrize("decay", [1e-7, 0.4])
@pytest.mark.parametrize(
    ("flow", "tables"),
    [(STIRRED, {"domain": {"radius": 3}}), (SCHEDULE, {"surface": {"damkohler": 0.5}})],
    ids=["outer sphere", "schedule"],
)
def test_a_gradient_decays_as_a_whole(flow, tables, decay):
    """Q is checked by parts: ∫ exp(−kt) J dt = exp(−kt) Q + k ∫ exp(−kt) Q dt, with t = s² for the start."""
    nodes, weights = np.polynomial.legendre.leggauss(12)
    roots = np.sqrt(1.5) * (nodes + 1) / 2
    times = np.concatenate([roots**2, 1.5 + 1.5 * (nodes + 1) / 2, [3]])
    weights = np.concatenate([np.sqrt(1.5) * roots * weights, 1.5 * weights / 2, [0]])
    probes = {"probes": [[1, 1, 1.5]]}
    lasting = case_of(flow, time={"at": times}, **tables).with_settings(
        {"background.gradient": 0.2, "background.tilt": 50}
    )
    exact = solve(lasting, tolerance=1e-6)
    remaining = np.exp(-decay * times)
    Q = remaining[-1] * exact.Q[-1] + decay * weights @ (remaining * exact.Q)

    last = lasting.replace(time={"at": [3], "snapshots": [3]}, output=probes)
    result = solve(last.replace(reaction={"decay": decay}))
    assert result.J_h is None and result.J_tilde is None
    assert within_estimate(result, J=remaining[-1:] * exact.J[-1], Q=np.array([Q]))
    at_probe = remaining[-1] * solve(last, fields=False).probes[0, 0]
    assert [result.probes[0, 0], result.field(3)(1, 1, 1.5)] == pytest.approx([at_probe] * 2, rel=2e-3)


@pytest.mark.parametrize(("decay", "times"), [(1, [1, 1000]), (30, [1, 100]), (0.2, [60, 70])])
def test_what_a_gradient_gave_before_it_decayed_stays_in_Q(decay, times):
    case = case_of(STIRRED, peclet=5, reaction={"decay": decay}, time={"at": times})
    case = case.with_settings({"background.gradient": 0.3})
    exact = solve(case, "spectral", 1e-6)
    assert exact.converged and within_estimate(solve(case), J=exact.J, Q=exact.Q)


@pytest.mark.parametrize("damkohler", [None, 1e-3, 30])
def test_forward_in_time_is_the_same_as_by_reciprocity(damkohler):
    tables = {
        "level": 0.2,
        "surface": {"release": 0.1, "damkohler": damkohler, "cap": 100},
        "reaction": {"decay": 0.2},
        "patch": [Gaussian(center=(0, 1, 2), radius=0.6)],
        "source": [Ball(center=(0, 0, 2), radius=0.7)],
        "time": {"at": TIMES},
        "solver": {"tolerance": 1e-3},
    }
    forward, reciprocal = (solve(case_of(flow, **tables)) for flow in (UNCHANGING_SCHEDULE, STIRRED))
    assert max(deviation(forward.case, vars(forward), vars(reciprocal)).values()) < 1e-3


def test_the_error_in_time_of_forward_solves_grows_where_they_cancel():
    tables = {
        "patch": [Ball(center=(1.62, 0.483, -4.928), radius=0.614, amplitude=2.6)],
        "surface": {"damkohler": 9.39, "release": 1.79},
        "reaction": {"decay": 0.0709},
        "time": {"at": [4.99, 109.3]},
    }
    case = case_of(STIRRED, level=0.121, peclet=18.4, **tables).with_settings({"background.gradient": 0.0358})
    assert within_estimate(solve(case, tolerance=1e-5), J=solve(case, tolerance=1e-7).J)


def test_the_far_wake_of_a_release_is_that_of_a_point_source():
    z = np.array([-2000, -2000])
    rho = np.array([0, 8])
    case = case_of({"kind": "sinking"}, peclet=100, surface={"release": 1})
    result = solve(case.replace(output={"probes": np.transpose([rho, 0 * rho, z])}), fields=False)
    np.testing.assert_allclose(result.probes[0], np.exp(100 * rho**2 / (4 * z)) / -z, rtol=0.01)


@pytest.mark.slow
def test_the_estimate_covers_the_ripples_of_a_band_that_stir_a_release():
    case = case_of({"band": [120, 145]}, peclet=3e4, surface={"release": 1}, time={"at": [3.5]})
    finer = solve(case, tolerance=2e-6)
    assert within_estimate(solve(case), surface_concentration=finer.surface_concentration)
