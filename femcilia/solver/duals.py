"""The cheap solves that show where an error arises. They only have to show where they are rough."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.forcing import CAPTURE, Forcing, InitialState
from femcilia.fem.indicator import Trajectory
from femcilia.fem.piecewise import PiecewiseSolution
from femcilia.fem.problem import Problem
from femcilia.fem.time.integrator import Front, TimeGoal
from femcilia.fem.time.solution import split_times
from femcilia.solver.fronts import GRADIENT_SHARPNESS

_ACCURACY = 0.03
_MOST_STEPS = 60
_TIME_SHARES = np.array([0.05, 0.2, 0.4, 0.7, 1])  # of the whole time: those at which that accuracy holds


def coarse_solution(
    problem: Problem,
    forcings: Sequence[Forcing],
    duration: float | None,
    *,
    backward_from: float | None = None,
    fronts: Sequence[Front] | None = None,
) -> PiecewiseSolution:
    """From 0 for this long, or back from a time in the reversed flow. No duration means the steady state."""
    goal = TimeGoal(_ACCURACY, _MOST_STEPS, fronts, other_sharpness=GRADIENT_SHARPNESS)
    times = None if duration is None else duration * _TIME_SHARES
    return problem.solve(forcings, times, goal, backward_from=backward_from)


def dual_from_capture(quantity: str, w: PiecewiseSolution) -> Trajectory:
    """In a constant flow the dual of Q is the capture probability w, and that of any other quantity ∂w/∂t."""
    return w.states if quantity == "Q" else w.rates


def coarse_dual(problem: Problem, quantity: str, time: float) -> Trajectory:
    """The dual of Q or of a J at this time, in a flow that may have changed before it."""
    switch = max((leg.until for leg in problem.case.legs if leg.until < time), default=0)
    if quantity == "Q" or not switch:
        return dual_from_capture(quantity, coarse_solution(problem, [CAPTURE], time, backward_from=time))

    # Before the last switch, the dual of J is the earlier flows' evolution of what it was at that switch.
    last_leg = time - switch
    w = coarse_solution(problem, [CAPTURE], last_leg, backward_from=time)
    [at_switch] = w.rates(np.array([last_leg]))
    earlier = coarse_solution(problem, [InitialState(at_switch)], switch, backward_from=switch)

    def dual(times: NDArray) -> NDArray:
        within, beyond = split_times(times, [last_leg])
        rows = [w.rates(within)] if len(within) else []
        if len(beyond):
            rows.append(earlier.states(beyond - last_leg))
        return np.concatenate(rows)

    return dual
