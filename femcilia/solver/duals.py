"""The cheap solves that show where an error arises. They only have to show where they are rough."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.forcing import CAPTURE, Forcing
from femcilia.fem.indicator import dual_weighted_indicator
from femcilia.fem.piecewise import PiecewiseSolution
from femcilia.fem.problem import Problem
from femcilia.fem.time.integrator import Front, TimeGoal
from femcilia.solver.fronts import GRADIENT_SHARPNESS

_ACCURACY = 0.03
_MOST_STEPS = 100
_TIME_SHARES = np.array([0.05, 0.2, 0.4, 0.7, 1])  # of the whole time: those at which that accuracy holds


def coarse_solution(
    problem: Problem,
    forcings: Sequence[Forcing],
    time: float | None,
    *,
    backward: bool = False,
    fronts: Sequence[Front] | None = None,
) -> PiecewiseSolution:
    """From 0 to `time`, or back from it in the reversed flow. None is the steady state."""
    goal = TimeGoal(_ACCURACY, _MOST_STEPS, fronts, other_sharpness=GRADIENT_SHARPNESS)
    times = None if time is None else time * _TIME_SHARES
    end = np.inf if time is None else time
    return problem.solve(forcings, times, goal, backward_from=end if backward else None)


def uptake_indicator(
    problem: Problem, quantity: str, time: float | None, c: PiecewiseSolution, w: PiecewiseSolution | None
) -> NDArray:
    """Each element's share of the error at this time of Q, whose dual is w, or of a J, whose dual is ∂w/∂t.

    `c` is the forward solution. Without `w`, the capture probability is solved for.
    """
    if w is None:
        w = coarse_solution(problem, [CAPTURE], time, backward=True)
    dual = w.states if quantity == "Q" else w.rates
    return dual_weighted_indicator(problem.system(time or 0), dual, c.states, time)
