"""w and ∂w/∂t at every time of a case, on one space, as combinations of a few functions."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag, qr, solve_triangular

from femcilia.fem.forcing import CAPTURE, Forcing, InitialState
from femcilia.fem.piecewise import PiecewiseSolution
from femcilia.fem.problem import Problem
from femcilia.fem.time.integrator import TimeGoal
from femcilia.fem.time.monitors import Monitored, field_monitor
from femcilia.fem.time.solution import STEADY, LowRank, Solution, split_times
from femcilia.model import Patch
from femcilia.result.measure import uptake_unit
from femcilia.studies.capture.hierarchy import Level, contents_and_floors, patch_scales
from femcilia.studies.capture.patch_moments import PatchMoments

# Of the accuracy. The uptake of a patch counts down to a thousandth of its content, and so must w.
_SKELETON_SHARE = 1e-4
_ROUNDING = 1e-14


class History:
    """`low_rank` gives ∂w/∂t and w at all times, and `error` is the one in time.

    The uptake of the `controls` must converge. Their `loads` are (Pe/4π) ∫ c₀ v dV for every v, as rows.
    `first_leg` is w until the first switch, if any of the times lie there.

    For a time T in a later leg of a schedule, the adjoint problem runs from T to 0 through the reversed flow
    of each leg, for w and for its rate, from which J comes. Only a few times are integrated so. The others
    are combinations of them, by an interpolative decomposition.
    """

    def __init__(
        self, problem: Problem, controls: Sequence[Patch], moments: PatchMoments, goal: TimeGoal
    ) -> None:
        case = problem.case
        self.problem = problem
        self.loads = uptake_unit(case.peclet) * moments.moments.loads(problem.space)
        self.first_leg: PiecewiseSolution | None = None
        self._goal = goal
        _, self._floors = contents_and_floors(case, controls, moments, problem.space.mesh)
        self._own_leg_error = self._earlier_legs_error = 0.0

        switches = [leg.until for leg in case.legs[:-1]]
        times_by_leg = split_times(STEADY if case.times is None else case.times, switches)
        runs = []
        for begins, times in zip([0.0, *switches], times_by_leg, strict=True):
            if len(times):
                runs += self._in_leg(begins, times)
        self.low_rank = LowRank(
            rate_weights=block_diag(*(run.rate_weights for run in runs)),
            state_weights=block_diag(*(run.state_weights for run in runs)),
            basis=np.concatenate([run.basis for run in runs]),
        )
        self.error = self._own_leg_error + self._earlier_legs_error

    def level(self) -> Level:
        space, low_rank = self.problem.space, self.low_rank
        series = np.ascontiguousarray(np.moveaxis(space.series(low_rank.basis), 0, -1))
        return Level(space.mesh, series, np.array([low_rank.rate_weights, low_rank.state_weights]))

    def _in_leg(self, begins: float, times: NDArray) -> list[LowRank]:
        """For each run of the times, which lie in the leg that begins then."""

        def monitor(candidate: Solution, times: NDArray) -> Monitored:
            """A later leg's field is the start of the earlier ones, so all of it must converge."""
            uptake = self._controls_uptake(candidate, times, self._floors)
            monitored = Monitored(uptake.values.ravel(), uptake.scales.ravel())
            return Monitored.joined([monitored, field_monitor()(candidate, times)]) if begins else monitored

        durations = times - begins
        wanted = None if self.problem.case.time is None else durations
        w = self.problem.solve([CAPTURE], wanted, self._goal, lambda _: monitor, backward_from=times[-1])
        self._own_leg_error = max(self._own_leg_error, w.error)
        if not begins:
            self.first_leg = w

        runs = []
        for run in w.single.low_rank(durations):
            has_few_times = 2 * len(run.state_weights) < len(run.basis)
            runs.append(self._compressed(run, begins) if begins or has_few_times else run)
        return runs

    def _compressed(self, run: LowRank, begins: float) -> LowRank:
        """With the rates and the states at a few of its times as the basis, taken back to t = 0."""
        negligible = _SKELETON_SHARE * self._goal.accuracy
        few_rates, rate_weights = _skeleton(run.rate_weights, negligible / self.problem.case.last_time)
        few_states, state_weights = _skeleton(run.state_weights, negligible)
        rates, states = few_rates @ run.basis, few_states @ run.basis
        if begins:
            # A rate is 0 on the cell, and is as small as w over the time.
            rate_floors = self._floors / self.problem.case.last_time
            for rate in rates:
                rate[:] = self._back_from(begins, [InitialState(rate)], rate_floors)
            for state in states:
                state[:] = self._back_from(begins, [CAPTURE, InitialState(state)], self._floors)
        return LowRank(
            rate_weights=np.hstack([rate_weights, np.zeros_like(state_weights)]),
            state_weights=np.hstack([np.zeros_like(rate_weights), state_weights]),
            basis=np.concatenate([rates, states]),
        )

    def _back_from(self, switch: float, forcings: list[Forcing], floors: NDArray) -> NDArray:
        """What becomes of w, or of its rate, in the legs before a switch."""

        def monitor(candidate: Solution, times: NDArray) -> Monitored:
            (_, Q), (_, Q_scales) = self._controls_uptake(candidate, times, floors)
            return Monitored(Q.ravel(), Q_scales.ravel())

        duration = np.array([switch])
        solution = self.problem.solve(forcings, duration, self._goal, lambda _: monitor, backward_from=switch)
        self._earlier_legs_error = max(self._earlier_legs_error, solution.error)
        [state] = solution.states(duration)
        return state

    def _controls_uptake(self, w: Solution, times: NDArray, floors: NDArray) -> Monitored:
        """J and Q (2, controls, times), and their scales."""
        curves = w.sample(times, lambda basis: basis @ self.loads.T, levels=2).transpose(0, 2, 1)
        return Monitored(curves, patch_scales(curves, floors, self.problem.case.last_time))


def _skeleton(rows: NDArray, negligible: float) -> tuple[NDArray, NDArray]:
    """A few of the rows, and the weights with which they give all rows to within `negligible`."""
    triangle, order = qr(rows.T, mode="r", pivoting=True)
    pivots = np.abs(np.diag(triangle))
    rank = np.count_nonzero(pivots > max(negligible, _ROUNDING * pivots[0]))
    weights = np.zeros((len(rows), rank))
    if rank:
        weights[order] = solve_triangular(triangle[:rank, :rank], triangle[:rank]).T
    return rows[order[:rank]], weights
