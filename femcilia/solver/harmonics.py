"""The three-dimensional field as a sum over azimuthal harmonics, each solved on the same mesh."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.course import Course, follow, largest, watch_field
from femcilia.fem.evolution import Effort, View, some_of
from femcilia.fem.problem import PatchLoads, Problem
from femcilia.fem.transport import Backdrop
from femcilia.model import Patch

MOST_HARMONICS = 96
# A symmetric patch lacks some harmonics, so the series may only end when these next ones are small too.
_LOOK_AHEAD = 8
# A cog lacks a longer run. So each patch is sampled on this many circles each way, for a harmonic that is
# this many times the ones before it.
_CIRCLES, _REVIVAL = 14, 3
_RULE_HARMONICS = (0, 12, 28, 60, MOST_HARMONICS + 1)
# The harmonics left out add up to a few times the first of them.
_TAIL = 3
# A load below this share of the accuracy, against the largest, is the noise of a quadrature.
_NOTHING = 1e-4


@dataclass(frozen=True)
class Harmonic:
    """The coefficients of cos mφ and sin mφ, which are `mixing` (2, courses) times the courses."""

    m: int
    courses: list[Course]
    mixing: NDArray

    def values(self, times: NDArray, view: View) -> NDArray:
        """A view of the two coefficients, (2, times, numbers)."""
        return np.tensordot(self.mixing, [course.sample(times, view)[1] for course in self.courses], 1)


def _last_revival(patch: Patch, accuracy: float) -> int:
    """The highest harmonic of a patch that follows a run of much weaker ones, or 0."""
    extent, shares = patch.extent, (np.arange(_CIRCLES) + 0.5) / _CIRCLES
    r = (extent.r_min + (extent.r_max - extent.r_min) * shares)[:, None, None]
    theta = (extent.theta_min + (extent.theta_max - extent.theta_min) * shares)[:, None]
    phi = np.linspace(0, 2 * np.pi, 4 * MOST_HARMONICS, endpoint=False)
    rho = r * np.sin(theta)
    values = patch.values(*np.broadcast_arrays(rho * np.cos(phi), rho * np.sin(phi), r * np.cos(theta)))
    spectrum = np.abs(np.fft.rfft(values)).max(axis=(0, 1))
    revivals = [
        m
        for m in range(_LOOK_AHEAD, MOST_HARMONICS + 2)
        if spectrum[m] > max(_REVIVAL * spectrum[m - _LOOK_AHEAD : m].max(), accuracy * spectrum.max())
    ]
    return max(revivals, default=0)


class HarmonicSeries:
    """Solves for harmonics, one after another, until a view of the field no longer feels them.

    `size` gives the scale of errors from the view of the mean's disturbance. After the iteration, `error`
    covers time, the patches' quadrature and the harmonics left out, relative to `scale`.
    """

    def __init__(
        self,
        problem: Problem,
        times: NDArray | None,
        view: View,
        size: Callable[[NDArray], float],
        accuracy: float,
        most: int = MOST_HARMONICS,
    ) -> None:
        self._problem, self._times, self._view, self._size, self._accuracy = (
            problem,
            times,
            view,
            size,
            accuracy,
        )
        self.instants = np.ones(1) if times is None else times
        self._judged = some_of(self.instants)
        case = problem.case
        self._lateral = float(case.background.slope[0])
        lumps = [patch for patch in case.patches if not patch.axisymmetric]
        self._has_lumps = bool(lumps)
        self._most = most if self._has_lumps else min(most, int(bool(self._lateral)))
        self._revival = max((_last_revival(patch, accuracy) for patch in lumps), default=0)
        self._is_whole = most == MOST_HARMONICS
        self._rules = cache(lambda harmonics: problem.loads(case.patches, harmonics))
        self._loads = cache(lambda m: self._rule_for(m).harmonic(m))
        self.scale, self.error = 0.0, 0.0

    def _rule_for(self, m: int) -> PatchLoads:
        """Rules for higher harmonics have more points, so they are made only when they are reached."""
        return self._rules(next(n for n in _RULE_HARMONICS if n >= m) if self._has_lumps else 0)

    def _look_ahead(self, m: int) -> range:
        """The harmonics whose initial data must be small, too, for the series to end at m."""
        last = max(m + _LOOK_AHEAD + len(self._problem.case.patches), self._revival)
        return range(m + 1, min(last, _RULE_HARMONICS[-1]) + 1)

    def __iter__(self) -> Iterator[Harmonic]:
        background, loads = self._problem.case.background, self._rule_for(0)
        mean = loads.mean()
        later = [self._loads(m) for m in self._look_ahead(0)] if self._has_lumps else []
        faint = _NOTHING * self._accuracy * max(map(largest, [mean, *later]))
        mean *= largest(mean) > faint
        course = self._follow(0, Backdrop(background.level, background.slope[2]), mean, self._size)
        self.scale = self._size(course.sample(self._judged, self._view)[1])
        self.error = course.error + loads.error
        yield Harmonic(0, [course], np.array([[1.0], [0.0]]))

        gain, left_out = np.inf, 0.0
        for m in range(1, self._most + 1):
            harmonic = self._solve(m, faint)
            if harmonic is None:
                continue
            amplitudes = np.hypot(*harmonic.values(self._judged, self._view))
            self.scale = max(self.scale, self._size(amplitudes))
            self.error += max(course.error for course in harmonic.courses) / m
            yield harmonic
            if not self._has_lumps:
                break
            # Diffusion damps every later harmonic at least as much as this one.
            ahead = max(largest(self._loads(k)) for k in self._look_ahead(m))
            latest = largest(amplitudes) / largest(self._loads(m))
            left_out = _TAIL * max(gain, latest) * ahead / self.scale
            gain = latest
            if left_out < self._accuracy:
                break
        self.error += left_out if self._is_whole and np.isfinite(left_out) else 0.0

    def _solve(self, m: int, faint: float) -> Harmonic | None:
        """A single patch has one phase, so its cosine and sine parts are one solve."""
        loads = self._loads(m)

        def size(values: NDArray) -> float:
            return max(self.scale, self._size(values))

        if m == 1 and self._lateral:
            backdrops = [Backdrop(lateral=self._lateral), Backdrop()]
            courses = [self._follow(m, *start, size) for start in zip(backdrops, loads, strict=True)]
            return Harmonic(m, courses, np.eye(2))
        mixing = np.linalg.svd(loads, full_matrices=False)[0]
        loads = mixing.T @ loads
        kept = np.abs(loads).max(axis=1) > faint
        courses = [self._follow(m, Backdrop(), load, size) for load in loads[kept]]
        return Harmonic(m, courses, mixing[:, kept]) if courses else None

    def _follow(self, m: int, backdrop: Backdrop, load: NDArray, size: Callable[[NDArray], float]) -> Course:
        stages = self._problem.forward(np.inf if self._times is None else self._times[-1])
        start = stages[0][0].project(load) if load.any() else None
        stages = [(system.harmonic(m), until) for system, until in stages]
        return follow(
            stages,
            backdrop,
            start,
            self._times,
            lambda _: watch_field(self._view, size),
            Effort(self._accuracy),
        )
