"""Growing each window's Krylov space until the monitored values stop changing."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.time.integrator import TimeGoal
from femcilia.fem.time.krylov import plan
from femcilia.fem.time.krylov.arnoldi import Arnoldi, Window
from femcilia.fem.time.krylov.tuning import KrylovTuning
from femcilia.fem.time.monitors import Monitor, some_of
from femcilia.fem.time.solution import DampedIntegrals, LinearMap, LowRank, Solution, split_times
from femcilia.fem.time.steady import Stationary
from femcilia.fem.transport import RightHandSide, Transport

_FEW_VECTORS = 0.25  # of the most that there is room for


class _Converged(NamedTuple):
    """A solution, and the times at which it has converged."""

    solution: Solution
    times: NDArray


@dataclass(frozen=True)
class KrylovIntegrator:
    tuning: KrylovTuning = field(default_factory=KrylovTuning)

    def evolve(
        self,
        system: Transport,
        right_hand_side: RightHandSide,
        times: NDArray,
        monitor: Monitor,
        goal: TimeGoal,
    ) -> Solution:
        waiting = plan.windows(system, times, goal, self.tuning)
        windows = []
        while waiting:
            wanted = waiting.pop()
            window = self._converge(system, right_hand_side, wanted, monitor, goal)
            windows.append(window)
            if len(left_out := wanted[wanted < window.times[0]]):
                waiting.append(left_out)
        return _WindowedSolution(windows[::-1])

    def _converge(
        self,
        system: Transport,
        right_hand_side: RightHandSide,
        times: NDArray,
        monitor: Monitor,
        goal: TimeGoal,
    ) -> _Converged:
        """The best solution for one window, or for its later half.

        Eddies oscillate early on, and a shift that suits the last time follows that only with very many
        vectors. So a slow window settles for its later half, once that has converged or the vectors run out.
        """
        tuning = self.tuning
        shift = plan.shift(system, times, goal, tuning)
        arnoldi = Arnoldi(system, right_hand_side, shift, goal.most_steps, tuning)
        if arnoldi.is_stationary:
            return _Converged(Stationary(arnoldi.lift), times)

        later_times = times[times >= np.sqrt(times[0] * times[-1])]
        can_split = goal.accuracy > 0 and times[-1] > tuning.narrow_window * times[0]
        whole_estimate = _ErrorFromChanges(monitor, times, tuning)
        later_estimate = _ErrorFromChanges(monitor, later_times, tuning)
        best: Window | None = None
        for size in plan.check_sizes(system, times[-1], shift, goal, tuning):
            window = arnoldi.grown_to(size)
            if arnoldi.is_complete:
                return _kept(window, times, goal)
            error = whole_estimate(window)
            size_is_given = goal.accuracy == 0 and np.isfinite(error)
            if best is None or error <= best.error or size_is_given:
                best = replace(window, error=error)
            if best.error <= goal.accuracy:
                break
            is_slow = size >= tuning.split_size and best.error > tuning.split_error * goal.accuracy
            if can_split and is_slow:
                later_error = later_estimate(window)
                enough = best.error if size == goal.most_steps else goal.accuracy
                if later_error <= enough:
                    return _kept(replace(window, error=later_error), later_times, goal)
        assert best is not None
        return _kept(best, times, goal)


def _kept(window: Window, times: NDArray, goal: TimeGoal) -> _Converged:
    """A copy of a few vectors frees the room for all the others. A copy of many would double the memory."""
    if window.steps < _FEW_VECTORS * goal.most_steps:
        window = replace(window, basis=window.basis.copy())
    return _Converged(window, times)


class _ErrorFromChanges:
    """Called with each larger space in turn, it gives that one's error: the change since the one before.

    Too few vectors can make a solution overflow. Such a one has an infinite error, and is passed over.
    """

    def __init__(self, monitor: Monitor, times: NDArray, tuning: KrylovTuning) -> None:
        self._monitor = monitor
        self._times = some_of(times)
        self._tuning = tuning
        self._last_values: NDArray | None = None
        self._changes: list[float] = []

    @np.errstate(all="ignore")
    def __call__(self, window: Window) -> float:
        values, scales = self._monitor(window, self._times)
        last_values = self._last_values
        if np.isfinite(values).all():
            self._last_values = values
        if last_values is None:
            return np.inf
        change = float(np.max(np.abs(values - last_values) / scales))
        if not np.isfinite(change):
            return np.inf
        # The prediction builds on what was counted, since slow oscillations can agree twice in a row.
        counted = max(change, self._tuning.predicted_share * self._predicted_change())
        self._changes.append(counted)
        return counted

    def _predicted_change(self) -> float:
        """The next change, if it shrinks as the last one did."""
        if not self._changes:
            return 0.0
        gain = self._tuning.usual_gain
        if len(self._changes) > 1 and self._changes[-2]:
            gain = min(self._changes[-1] / self._changes[-2], 1)
        return gain * self._changes[-1]


@dataclass(frozen=True)
class _WindowedSolution(Solution):
    """One solution for each window, in rising order. A time between two windows belongs to the later."""

    windows: Sequence[_Converged]

    @property
    def error(self) -> float:
        return max(window.solution.error for window in self.windows)

    @property
    def steps(self) -> int:
        return max(window.solution.steps for window in self.windows)

    def sample(self, times: NDArray, view: LinearMap, levels: int) -> NDArray:
        samples = [solution.sample(own, view, levels) for solution, own in self._split(times)]
        return np.concatenate(samples, axis=1)

    def damped_integrals(self, times: NDArray, view: LinearMap, rate: float) -> DampedIntegrals:
        integrals = [solution.damped_integrals(own, view, rate) for solution, own in self._split(times)]
        return DampedIntegrals(*np.concatenate(integrals, axis=1))

    def low_rank(self, times: NDArray) -> Iterator[LowRank]:
        for solution, own in self._split(times):
            yield from solution.low_rank(own)

    def _split(self, times: NDArray) -> Iterator[tuple[Solution, NDArray]]:
        ends = [window.times[-1] for window in self.windows[:-1]]
        for window, own in zip(self.windows, split_times(times, ends), strict=True):
            if len(own):
                yield window.solution, own
