"""The three-dimensional field as a sum over azimuthal harmonics, each solved on the same mesh."""

import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.piecewise import PiecewiseSolution
from femcilia.fem.problem import PatchLoads, Problem
from femcilia.fem.time.krylov import KrylovOptions
from femcilia.fem.time.solution import LinearMap, field_monitor, largest, some_of
from femcilia.fem.transport import BackgroundHarmonic
from femcilia.model import Patch

MOST_HARMONICS = 96
# A symmetric patch lacks some harmonics, so the series may only end when these next ones are small too.
_LOOK_AHEAD = 8
# A patch with many lobes lacks a longer run. So each patch is sampled on this many circles each way, for a
# harmonic that is this many times the ones before it.
_CIRCLES, _ISOLATION = 14, 3
_RULE_HARMONICS = (0, 12, 28, 60, MOST_HARMONICS + 1)
# The harmonics left out add up to a few times the first of them.
_TAIL = 3
# A load below this share of the accuracy, against the largest, is the noise of a quadrature.
_NOISE_SHARE = 1e-4
DIFFUSIVE_STEPS = 40  # a solve without a travelling front takes fewer
_WORTH_A_THREAD = 1e5  # in that work: with less, a solve is mostly Python, which runs on one thread at a time


@dataclass(frozen=True)
class Harmonic:
    """The coefficients of cos mφ and sin mφ, which are `mixing` (2, solutions) times the solutions."""

    m: int
    solutions: list[PiecewiseSolution]
    mixing: NDArray

    def values(self, times: NDArray, view: LinearMap) -> NDArray:
        """A view of the two coefficients, (2, times, numbers)."""
        return np.tensordot(self.mixing, [solution.sample(times, view)[1] for solution in self.solutions], 1)


def _last_isolated_harmonic(patch: Patch, accuracy: float) -> int:
    """The highest harmonic of a patch that follows a run of much weaker ones, or 0."""
    extent, shares = patch.extent, (np.arange(_CIRCLES) + 0.5) / _CIRCLES
    r = (extent.r_min + (extent.r_max - extent.r_min) * shares)[:, None, None]
    theta = (extent.theta_min + (extent.theta_max - extent.theta_min) * shares)[:, None]
    phi = np.linspace(0, 2 * np.pi, 4 * MOST_HARMONICS, endpoint=False)
    rho = r * np.sin(theta)
    values = patch.values(*np.broadcast_arrays(rho * np.cos(phi), rho * np.sin(phi), r * np.cos(theta)))
    spectrum = np.abs(np.fft.rfft(values)).max(axis=(0, 1))
    isolated = [
        m
        for m in range(_LOOK_AHEAD, MOST_HARMONICS + 2)
        if spectrum[m] > max(_ISOLATION * spectrum[m - _LOOK_AHEAD : m].max(), accuracy * spectrum.max())
    ]
    return max(isolated, default=0)


class HarmonicSeries:
    """Solves for harmonics, one after another, until a view of the field no longer changes.

    `size` gives the scale of errors from the view of the mean's disturbance. After the iteration, `error`
    covers time, the patches' quadrature and the harmonics left out, relative to `scale`. The series also ends
    once its `work` on travelling fronts, in unknowns times linear solves, is over the budget.
    """

    def __init__(
        self,
        problem: Problem,
        times: NDArray | None,
        view: LinearMap,
        size: Callable[[NDArray], float],
        accuracy: float,
        most: int = MOST_HARMONICS,
        budget: float = np.inf,
    ) -> None:
        self._problem, self._times, self._accuracy = problem, times, accuracy
        self._view, self._size = view, size
        self.instants = np.ones(1) if times is None else times
        self._judged = some_of(self.instants)
        case = problem.case
        self._lateral = float(case.background.slope[0])
        off_axis = [patch for patch in case.patches if not patch.axisymmetric]
        self._is_off_axis = bool(off_axis)
        self._most = most if self._is_off_axis else min(most, int(bool(self._lateral)))
        self._isolated = max((_last_isolated_harmonic(patch, accuracy) for patch in off_axis), default=0)
        self._is_whole = most == MOST_HARMONICS
        self._rules = cache(lambda harmonics: problem.loads(case.patches, harmonics))
        self._loads = cache(lambda m: self._rule_for(m).harmonic(m))
        self.scale, self.error, self.work, self._budget = 0.0, 0.0, 0.0, budget

    def _rule_for(self, m: int) -> PatchLoads:
        """Rules for higher harmonics have more points, so they are made only when they are reached."""
        return self._rules(next(n for n in _RULE_HARMONICS if n >= m) if self._is_off_axis else 0)

    def _look_ahead(self, m: int) -> range:
        """The harmonics whose initial data must be small, too, for the series to end at m."""
        last = max(m + _LOOK_AHEAD + len(self._problem.case.patches), self._isolated)
        return range(m + 1, min(last, _RULE_HARMONICS[-1]) + 1)

    def __iter__(self) -> Iterator[Harmonic]:
        background, loads = self._problem.case.background, self._rule_for(0)
        mean = loads.mean()
        later = [self._loads(m) for m in self._look_ahead(0)] if self._is_off_axis else []
        negligible = _NOISE_SHARE * self._accuracy * max(map(largest, [mean, *later]))
        mean *= largest(mean) > negligible
        solution = self._integrate(0, BackgroundHarmonic.mean_of(background), mean, self._size)
        self.scale = self._size(solution.sample(self._judged, self._view)[1])
        self.error, self.work = solution.error + loads.error, self._work_of(solution)
        yield Harmonic(0, [solution], np.array([[1.0], [0.0]]))

        gain, left_out = np.inf, 0.0
        for harmonic in self._higher(negligible):
            m, amplitudes = harmonic.m, np.hypot(*harmonic.values(self._judged, self._view))
            self.scale = max(self.scale, self._size(amplitudes))
            self.error += max(solution.error for solution in harmonic.solutions) / m
            self.work += sum(map(self._work_of, harmonic.solutions))
            yield harmonic
            if not self._is_off_axis:
                break
            # Diffusion damps every later harmonic at least as much as this one.
            ahead = max(largest(self._loads(k)) for k in self._look_ahead(m))
            latest = largest(amplitudes) / largest(self._loads(m))
            left_out = _TAIL * max(gain, latest) * ahead / self.scale
            gain = latest
            if left_out < self._accuracy or (self.work > self._budget and m >= _LOOK_AHEAD):
                break
        self.error += left_out if self._is_whole and np.isfinite(left_out) else 0.0

    def _work_of(self, solution: PiecewiseSolution) -> float:
        beyond_diffusion = sum(max(each.solution.steps - DIFFUSIVE_STEPS, 0) for each in solution.segments)
        return self._problem.space.size * beyond_diffusion

    def _higher(self, negligible: float) -> Iterator[Harmonic]:
        """In rising order. They are independent, so long solves run ahead on a second thread."""
        ahead = int(self._is_whole and self.work > _WORTH_A_THREAD and (os.cpu_count() or 1) > 1)
        with ThreadPoolExecutor(1 + ahead) as threads:
            running: deque[Callable[[], Harmonic | None]] = deque()
            for m in range(1, self._most + 1):
                solve = partial(self._solve, m, self._loads(m), negligible, self.scale)
                running.append(threads.submit(solve).result if ahead else solve)
                while len(running) > (ahead if m < self._most else 0):
                    yield from filter(None, [running.popleft()()])

    def _solve(self, m: int, loads: NDArray, negligible: float, scale: float) -> Harmonic | None:
        """A single patch has one phase, so its cosine and sine parts are one solve."""

        def size(values: NDArray) -> float:
            return max(scale, self._size(values))

        if m == 1 and self._lateral:
            backgrounds = [BackgroundHarmonic(lateral=self._lateral), BackgroundHarmonic()]
            solutions = [self._integrate(m, *start, size) for start in zip(backgrounds, loads, strict=True)]
            return Harmonic(m, solutions, np.eye(2))
        mixing = np.linalg.svd(loads, full_matrices=False)[0]
        loads = mixing.T @ loads
        kept = np.abs(loads).max(axis=1) > negligible
        solutions = [self._integrate(m, BackgroundHarmonic(), load, size) for load in loads[kept]]
        return Harmonic(m, solutions, mixing[:, kept]) if solutions else None

    def _integrate(
        self, m: int, background: BackgroundHarmonic, load: NDArray, size: Callable[[NDArray], float]
    ) -> PiecewiseSolution:
        monitor, options = field_monitor(self._view, size), KrylovOptions(self._accuracy)
        return self._problem.solve(background, load, self._times, options, lambda _: monitor, m=m)
