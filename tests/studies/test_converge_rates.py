import numpy as np
import pytest

from femcilia.studies.converge.rates import Decay
from femcilia.studies.converge.richardson import extrapolate

DOUBLING, STEPS = 2.0 ** np.arange(6), np.arange(1.0, 7)


@pytest.mark.parametrize(
    ("resolution", "errors", "expected", "status"),
    [
        (DOUBLING, DOUBLING**-2, 2, "asymptotic"),
        (DOUBLING, DOUBLING**-1, 2, "slower"),
        (DOUBLING, DOUBLING**-3, 2, "faster"),
        (DOUBLING, DOUBLING**-4 + 1e-3, 4, "stalled"),
        (DOUBLING, 1e-13 / DOUBLING, 2, "floor"),
        (STEPS, np.exp(-2 * STEPS), None, "asymptotic"),
        (STEPS, np.array([4.2e-2, 6.7e-4, 1.1e-4, 2.0e-6, 6.2e-7, 1.3e-7]), None, "asymptotic"),
        (STEPS, STEPS**-4, None, "slower"),
        (STEPS[:4], STEPS[:4] ** -4, None, "slower"),
        (STEPS, STEPS**-9, None, "slower"),
        (STEPS, np.exp(-2 * STEPS) + 1e-3, None, "stalled"),
        (STEPS, np.exp(-0.01 * STEPS), None, "slower"),
        (STEPS, np.append(1e60, np.exp(-2 * STEPS[1:])), None, "asymptotic"),
    ],
)
def test_the_status_tells_the_kinds_of_decay_apart(resolution, errors, expected, status):
    assert Decay(resolution, errors, 1e-12, expected).status == status


def test_no_order_is_taken_from_runs_on_the_floor():
    decay = Decay(DOUBLING, np.maximum(DOUBLING**-4, 1e-4), 1e-4, 4)
    assert decay.on_floor.tolist() == [False] * 3 + [True] * 3
    assert decay.observed == pytest.approx(4)


def test_a_power_is_extrapolated_exactly_from_unequal_ratios():
    resolution = np.array([1, 1.5, 4])
    values = 3 + resolution**-1.9
    found = extrapolate(resolution, values, expected=2)
    assert (found.value, found.order) == pytest.approx((3, 1.9))
    assert found.gci == pytest.approx(1.25 * (values[-1] - 3) / values[-1])


def test_two_runs_that_agree_by_chance_do_not_shrink_the_index():
    found = extrapolate(DOUBLING[:3], np.array([1.16, 1.01, 1.01]), expected=2)
    assert found.order is None
    assert found.gci > 0.01
