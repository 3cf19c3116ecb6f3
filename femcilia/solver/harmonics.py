"""The three-dimensional field as a sum over azimuthal harmonics, each solved on the same mesh."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.course import Course, follow, largest, watch_field
from femcilia.fem.evolution import Effort, View
from femcilia.fem.problem import PatchLoads, Problem
from femcilia.fem.transport import Backdrop

MOST_HARMONICS = 96
# A symmetric patch lacks some harmonics, so the series may only end when these next ones are small too.
_LOOK_AHEAD = 8
# The harmonics left out add up to a few times the first of them.
_TAIL = 3
# A load this far below the largest is round-off.
_NOTHING = 1e-11


@dataclass(frozen=True)
class Harmonic:
    """The coefficients of cos mφ and sin mφ, which are `mixing` (2, courses) times the courses."""

    m: int
    courses: list[Course]
    mixing: NDArray

    def values(self, times: NDArray, view: View) -> NDArray:
        """A view of the two coefficients, (2, times, numbers)."""
        return np.tensordot(self.mixing, [course.sample(times, view)[1] for course in self.courses], 1)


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
        case = problem.case
        self._lateral = float(case.background.slope[0])
        self._has_lumps = not all(patch.axisymmetric for patch in case.patches)
        self._most = most if self._has_lumps else min(most, int(bool(self._lateral)))
        self._is_whole = most == MOST_HARMONICS
        self._rules = cache(lambda harmonics: problem.loads(case.patches, harmonics))
        self._loads = cache(lambda m: self._rule_for(m).harmonic(m))
        self.scale, self.error = 0.0, 0.0

    def _rule_for(self, m: int) -> PatchLoads:
        """Rules for higher harmonics have more points, so they are made only when they are reached."""
        return self._rules(
            0 if m == 0 or not self._has_lumps else next(n for n in (12, 28, 60, 2 * m) if n >= m)
        )

    def __iter__(self) -> Iterator[Harmonic]:
        background, loads = self._problem.case.background, self._rule_for(0)
        mean = loads.mean()
        course = self._follow(0, Backdrop(background.level, background.slope[2]), mean, self._size)
        self.scale = self._size(course.sample(self.instants, self._view)[1])
        self.error = course.error + loads.error
        yield Harmonic(0, [course], np.array([[1.0], [0.0]]))

        strongest, gain, left_out = largest(mean), np.inf, 0.0
        for m in range(1, self._most + 1):
            harmonic = self._solve(m, strongest)
            if harmonic is None:
                continue
            amplitudes = np.hypot(*harmonic.values(self.instants, self._view))
            self.scale = max(self.scale, self._size(amplitudes) if m <= 2 else 0.0)
            self.error += max(course.error for course in harmonic.courses) / m
            yield harmonic
            if not self._has_lumps:
                break
            # Diffusion damps every later harmonic at least as much as this one.
            strongest = max(strongest, largest(self._loads(m)))
            ahead = range(
                m + 1, min(m + _LOOK_AHEAD + len(self._problem.case.patches), MOST_HARMONICS + 1) + 1
            )
            latest = largest(amplitudes) / largest(self._loads(m))
            left_out = _TAIL * max(gain, latest) * max(largest(self._loads(k)) for k in ahead) / self.scale
            gain = latest
            if left_out < self._accuracy:
                break
        self.error += left_out if self._is_whole and np.isfinite(left_out) else 0.0

    def _solve(self, m: int, strongest: float) -> Harmonic | None:
        """A single patch has one phase, so its cosine and sine parts are one solve."""
        loads = self._loads(m)

        def size(values: NDArray) -> float:
            return max(self.scale, self._size(values) if m <= 2 else 0.0)

        if m == 1 and self._lateral:
            backdrops = [Backdrop(lateral=self._lateral), Backdrop()]
            courses = [self._follow(m, *start, size) for start in zip(backdrops, loads, strict=True)]
            return Harmonic(m, courses, np.eye(2))
        mixing = np.linalg.svd(loads, full_matrices=False)[0]
        loads = mixing.T @ loads
        kept = np.abs(loads).max(axis=1) > _NOTHING * strongest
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
