"""The search for a stroke with decay, a value, a release and sources."""

import numpy as np
import pytest

from femcilia import Ball, Case, InputError, optimize, solve
from femcilia.solver.refinement import silent
from femcilia.studies.modes import stroke_table, with_stroke
from femcilia.studies.optimize import blend
from femcilia.studies.optimize.discretization import FixedDiscretization
from femcilia.studies.optimize.evaluation import time_rule
from femcilia.studies.optimize.schedule import Schedule

ACCURACY = 1e-3
STEADY = Case(
    peclet=5,
    flow={"mode": 1},
    surface={"value": 0.7},
    reaction={"decay": 0.2},
    sources=[Ball(center=(1, 0, 2), radius=0.8, amplitude=4)],
)
EVERYTHING = STEADY.replace(
    flow={"kind": "swimming", "mode": 1},
    background={"level": 0.2, "gradient": 0.5},
    surface={"damkohler": 4, "release": 1},
    patches=[Ball(center=(0, 0, -2), radius=0.8)],
    time={"at": [3]},
)


def fixed_for(case, sign=1):
    return FixedDiscretization.for_strokes(case, [stroke_table(1), stroke_table(2)], ACCURACY, silent, sign)


@pytest.mark.parametrize(
    ("case", "sign"), [(STEADY, -1), pytest.param(EVERYTHING, 1, marks=pytest.mark.slow)]
)
def test_the_objective_is_that_of_a_solve_and_its_gradient_that_of_differences(case, sign):
    fixed = fixed_for(case, sign)
    basis, point = blend.unit_modes(case, [1, 2]), np.array([0.8, -0.6])
    value, gradient = blend.objective(fixed, basis, point)
    exact = solve(with_stroke(case, blend.Blend(basis, point).table), fields=False)
    assert sign * value == pytest.approx((exact.J if exact.Q is None else exact.Q)[-1], rel=2 * ACCURACY)
    step = 0.01 * np.array([0.6, 0.8])
    above, below = (blend.Blend(basis, each).objective(fixed) for each in (point + step, point - step))
    assert gradient @ step == pytest.approx((above - below) / 2, rel=0.01)


@pytest.mark.slow
def test_handing_over_to_another_mode_gives_the_uptake_of_that_schedule():
    fixed = fixed_for(EVERYTHING)
    instants, _ = time_rule(fixed.end)
    first, second = (fixed.evaluate(stroke_table(mode), instants) for mode in (1, 2))
    schedule = Schedule((1, 2), (float(instants[12]),))
    exact = solve(with_stroke(EVERYTHING, schedule.table), fields=False)
    assert first.switching_to(second)[12] == pytest.approx(exact.Q[-1], rel=2 * ACCURACY)


def test_a_cell_held_above_the_level_releases_most_with_the_stroke_that_feeds_best():
    feeding = Case(peclet=5, flow={"mode": 1})
    releasing = feeding.replace(background={"level": 0}, surface={"value": 1})
    fed, released = (optimize(case, [1, 2], 0, tolerance=ACCURACY) for case in (feeding, releasing))
    assert (fed.quantity, released.quantity) == ("J", "-J")
    assert released.flow == fed.flow
    assert released.objective == pytest.approx(fed.objective, rel=2 * ACCURACY)
    assert released.gains == pytest.approx(fed.gains, abs=4 * ACCURACY)
    assert released.plot().patches[0].get_width() == released.objective


def test_a_release_alone_leaves_nothing_to_maximise():
    with pytest.raises(InputError, match="no stroke changes it"):
        optimize(STEADY.replace(surface={"release": 1}), [1, 2])
