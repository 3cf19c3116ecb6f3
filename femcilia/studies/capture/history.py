"""w and ∂w/∂t at every time of a case, on one space, as combinations of a few functions."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag, qr, solve_triangular

from femcilia.fem.piecewise import PiecewiseSolution, integrate
from femcilia.fem.problem import CAPTURE, Problem
from femcilia.fem.time.krylov import KrylovOptions
from femcilia.fem.time.solution import STEADY, Monitor, Solution, field_monitor, split_times
from femcilia.fem.transport import BackgroundHarmonic
from femcilia.model import Patch
from femcilia.result.measure import uptake_unit
from femcilia.studies.capture.hierarchy import Level, contents_and_floors, patch_scales
from femcilia.studies.capture.moments import Moments

# Of the accuracy. The uptake of a patch counts down to a thousandth of its content, and so must w.
_SKELETON_SHARE = 1e-4
_ROUNDING = 1e-14


class History:
    """`weights` (2, times, n) @ `states` (n, unknowns) is ∂w/∂t and w. `error` is the one in time.

    The uptake of the `controls` must converge. Their `loads` are (Pe/4π) ∫ c₀ v dV for every v, as rows.

    For a time T in a later leg of a schedule, the adjoint problem runs from T to 0 through the reversed flow
    of each leg, for w and for its rate, from which J comes. Only a few times are integrated so. The others
    are combinations of them, by an interpolative decomposition.
    """

    def __init__(
        self, problem: Problem, controls: Sequence[Patch], moments: Moments, options: KrylovOptions
    ) -> None:
        self.problem, self._options = problem, options
        self.loads = uptake_unit(problem.case.peclet) * moments.loads(problem.space)
        self._floors = contents_and_floors(problem.case, controls, moments, problem.space.mesh)[1]
        times = problem.case.times
        self._end = problem.case.last_time
        self._leg_error = self._earlier_legs_error = 0.0
        switches = [leg.until for leg in problem.case.legs[:-1]]
        groups = split_times(STEADY if times is None else times, switches)
        self.first: PiecewiseSolution | None = None
        legs = [(begins, own) for begins, own in zip([0.0, *switches], groups, strict=True) if len(own)]
        parts = [part for begins, own in legs for part in self._leg(begins, own)]
        self.states = np.concatenate([states for states, _ in parts])
        self.weights = np.array([block_diag(*(weights[k] for _, weights in parts)) for k in range(2)])
        self.error = self._leg_error + self._earlier_legs_error

    def level(self) -> Level:
        space = self.problem.space
        series = np.moveaxis(space.series(self.states), 0, -1)
        return Level(space.mesh, np.ascontiguousarray(series), self.weights)

    def _leg(self, begins: float, times: NDArray) -> list[tuple[NDArray, NDArray]]:
        """The states and weights of each run of the times, which lie in the leg that begins then."""
        own, stages = times - begins, [(self.problem.system(times[-1], -1), np.inf)]
        monitor, steady = self._monitor(slice(0, 2), whole_field=begins > 0), np.isinf(self._end)
        solution = integrate(stages, CAPTURE, None, None if steady else own, self._options, lambda _: monitor)
        self._leg_error = max(self._leg_error, solution.error)
        if not begins:
            self.first = solution
        return [
            self._compressed(weights, states, begins)
            if begins or 2 * weights.shape[1] < len(states)
            else (states, weights)
            for weights, states in solution.segments[0].solution.factors(own)
        ]

    def _compressed(self, weights: NDArray, basis: NDArray, begins: float) -> tuple[NDArray, NDArray]:
        negligible = _SKELETON_SHARE * self._options.accuracy
        rates, by_rate = _skeleton(weights[0], negligible / self._end)
        values, by_value = _skeleton(weights[1], negligible)
        states = np.concatenate([rates, values]) @ basis
        if begins:
            states = np.array(
                [self._back_from(begins, each, k < len(rates)) for k, each in enumerate(states)]
            )
        return states, block_diag(by_rate, by_value).reshape(2, weights.shape[1], -1)

    def _back_from(self, switch: float, state: NDArray, is_rate: bool) -> NDArray:
        """What becomes of w, or of its rate, in the legs before a switch. A rate is 0 on the cell."""
        monitor = self._monitor(slice(1, 2), floor_share=1 / self._end if is_rate else 1)
        background, length = BackgroundHarmonic() if is_rate else CAPTURE, np.array([switch])
        stages = self.problem.stages(switch, backward=True)
        solution = integrate(stages, background, state, length, self._options, lambda _: monitor)
        self._earlier_legs_error = max(self._earlier_legs_error, solution.error)
        return solution.states(length)[0]

    def _monitor(self, rows: slice, *, whole_field: bool = False, floor_share: float = 1) -> Monitor:
        """Monitor the controls' J and Q, or only one of the two."""
        loads, floors = self.loads, floor_share * self._floors

        def monitor(candidate: Solution, times: NDArray) -> NDArray:
            curves = candidate.sample(times, lambda basis: basis @ loads.T)[:2].transpose(0, 2, 1)
            uptake = np.array([curves, patch_scales(curves, floors, self._end)])[:, rows].reshape(2, -1)
            return np.hstack([uptake, field_monitor()(candidate, times)]) if whole_field else uptake

        return monitor


def _skeleton(rows: NDArray, negligible: float) -> tuple[NDArray, NDArray]:
    """A few of the rows, and the weights with which they give all rows to within `negligible`."""
    triangle, order = qr(rows.T, mode="r", pivoting=True)
    pivots = np.abs(np.diag(triangle))
    rank = np.count_nonzero(pivots > max(negligible, _ROUNDING * pivots[0]))
    weights = np.zeros((len(rows), rank))
    if rank:
        weights[order] = solve_triangular(triangle[:rank, :rank], triangle[:rank]).T
    return rows[order[:rank]], weights
