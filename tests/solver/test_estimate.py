"""The error estimate on made-up sequences of orders, whose true errors are known. No mesh is needed."""

import numpy as np
import pytest

from femcilia import Ball, Case
from femcilia.solver import estimate
from femcilia.solver.estimate import Difficulty, UptakeAtOrder

TIMES = np.geomspace(1, 100, 8)
EXACT = 1 + 1 / np.sqrt(TIMES)
CASE = Case(peclet=10, flow={"mode": 1}, time={"at": TIMES})
STEADY = Case(peclet=10, flow={"mode": 1})


def at_order(order, error, exact=EXACT, moment_error=0.0, **more):
    J = exact * (1 + error)
    moments = np.array([exact * (0.3 + moment_error)])
    return UptakeAtOrder(order=order, curves={"J": J}, surface_moments=np.vstack([J, moments]), **more)


def estimated(case, answer, other, third=None):
    errors = estimate.mesh_errors(case, answer, other, third, on_grid=True)
    return estimate.worst_error(errors, Difficulty.of(case), tolerance=1e-8)


@pytest.mark.parametrize("gain", [0.02, 0.1, 0.3, 0.5, -0.1, -0.5])
def test_geometric_convergence_is_covered_without_waste(gain):
    true_error = 1e-5
    found = estimated(CASE, at_order(5, true_error), at_order(4, true_error / gain))
    assert true_error <= found < 2 * true_error / abs(gain)


@pytest.mark.parametrize("gain", [0.02, 0.1, 0.3, -0.3])
def test_a_chosen_order_is_covered_by_the_next_higher(gain):
    assert 1e-3 <= estimated(CASE, at_order(2, 1e-3), at_order(3, gain * 1e-3)) < 2e-3


@pytest.mark.parametrize("other", [4, 6])
def test_the_error_at_the_edge_of_a_cap_is_extrapolated_exactly(other):
    case = CASE.replace(surface={"cap": 40})
    found = estimated(case, at_order(5, 1e-4 / 25), at_order(other, 1e-4 / other**2))
    assert found == pytest.approx(1e-4 / 25, rel=1e-4)


def test_two_orders_that_are_equally_wrong_are_caught_by_the_moments_of_the_flux():
    answer, other = at_order(5, 1e-4), at_order(4, 1e-4, moment_error=1e-3)
    assert estimated(CASE, answer, other) > 1e-4


def test_two_orders_that_are_equally_wrong_are_caught_by_a_third():
    answer, other, third = at_order(5, 1e-4), at_order(4, 1e-4), at_order(3, 2e-3)
    assert estimated(CASE, answer, other) < 1e-9
    assert estimated(CASE, answer, other, third) > 1e-4


def test_two_orders_that_are_equally_wrong_on_a_patch_are_caught_shortly_before():
    case = CASE.replace(background={"level": 0}, patches=[Ball(center=(0, 0, 3), radius=1)])
    answer, other = at_order(5, 1e-4, earlier_J=EXACT), at_order(4, 1e-4, earlier_J=1.001 * EXACT)
    assert estimated(case, answer, other) > 1e-4


def test_two_steady_orders_that_are_equally_wrong_are_caught_by_the_indicator():
    one = np.ones(1)
    assert estimated(STEADY, at_order(5, 1e-4, one, steady_indicator=1e-3), at_order(4, 1e-4, one)) > 1e-4


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_an_order_that_overflowed_gives_an_infinite_error(bad):
    assert estimated(CASE, at_order(5, 0), at_order(4, bad)) == np.inf


def test_identical_orders_claim_no_less_than_the_floor():
    errors = {"J": np.zeros(3)}
    plain, thin = (estimate.worst_error(errors, Difficulty(thin_layers=it), 1e-4) for it in (False, True))
    assert 0 < plain < thin < 1e-4


def test_every_difficulty_raises_the_factor():
    ladder = [
        Difficulty(),
        Difficulty(thin_layers=True),
        Difficulty(thin_layers=True, rough=True),
        Difficulty(thin_layers=True, rough=True, singular_edge=True),
    ]
    factors = [estimate.order_factor(difficulty, 8, 7) for difficulty in ladder]
    assert np.all(np.diff(factors) > 0)


@pytest.mark.parametrize("gain", [0.1, 0.3, 0.5, 0.6, 0.7])
def test_slow_convergence_is_covered_once_its_gain_has_been_seen(gain):
    true_error = 1e-5
    raw = estimated(CASE, at_order(7, true_error), at_order(6, true_error / gain))
    assert true_error <= estimate.doubt([gain, gain]) * raw


def test_an_order_is_credited_with_no_more_gain_than_the_one_before():
    assert estimate.doubt([0.2]) == estimate.doubt([0.2, 0.2]) == 1
    assert 0.002 * estimate.doubt([0.2, 0.002]) == pytest.approx(0.2)


def test_the_gain_below_the_answer_is_the_ratio_of_the_two_lower_errors():
    answer, other, third = at_order(5, 0), at_order(4, 1e-4), at_order(3, 1e-3)
    assert estimate.gain_below(CASE, answer, other, third) == pytest.approx(0.1)


def test_the_remaining_share_is_the_sum_of_the_differences_to_come():
    assert estimate.remaining_share(0.4) == pytest.approx(sum(0.4**k for k in range(1, 60)))
