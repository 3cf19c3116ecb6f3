"""J(t) and Q(t) of some cases on one space, with no estimate of the error in space."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.course import Course, follow
from femcilia.fem.evolution import Effort, Watch, Window
from femcilia.fem.metric import areas
from femcilia.fem.problem import CAPTURE, Problem
from femcilia.fem.readings import Reading, background_uptake, outward_flux, patch_uptake, read
from femcilia.fem.transport import Backdrop
from femcilia.model import Case
from femcilia.result.measure import scales

Curves = dict[str, NDArray]
UNIFORM, AXIAL = Backdrop(level=1.0), Backdrop(axial=1.0)
_STEADY = np.ones(1)  # a steady solution is the same at any time


class Uptake:
    """The cases share the problem's flow and surface, and differ only in their food.

    With a constant flow, one solve for the capture probability serves them all. A schedule would need one
    such solve for every time, so there each kind of food is evolved forward instead.
    """

    def __init__(
        self, problem: Problem, cases: Sequence[Case], times: NDArray | None, effort: Effort
    ) -> None:
        self.problem, self.cases, self.times = problem, cases, times
        self._instants = _STEADY if times is None else times
        patches = [problem.loads(case.patches) for case in cases]
        self.loads = [loads.mean() for loads in patches]
        self.quadrature_error = max(loads.error for loads in patches)
        self.capture: Course | None = None
        self._courses: list[Course] = []
        self.moments = np.zeros((0, len(self._instants)))
        constant = problem.case.flow.legs[0].until >= self._instants[-1]
        parts = self._by_reciprocity(effort) if constant else self._forward(effort)
        self.curves = self._combine(parts, self._instants)
        self.uniform = parts[0, 0]

    @property
    def time_error(self) -> float:
        return max(course.error for course in self._courses)

    @cached_property
    def far_error(self) -> float:
        """A bound on what the far boundary does to J, from the disturbance that reaches it.

        Its mean is the chance of a molecule from there being caught. In the steady state all of the cell's
        deficit gets that far; before it, only a share of the same size does.
        """
        state = self._courses[0].sample(self._instants[-1:])[1, 0]
        far = self.problem.space.far
        chance = float(np.average(np.abs(far.values(state)), weights=np.hypot(*areas(far))))
        return chance if self.times is None else chance**2

    def _combine(self, parts: NDArray, times: NDArray) -> list[Curves]:
        """Each case's curves, from J and Q of c₀ = 1, of c₀ = z, and of each case's patches."""
        every = []
        for case, patches in zip(self.cases, parts[:, 2:].transpose(1, 0, 2), strict=True):
            background = case.background
            J, Q = background.level * parts[:, 0] + background.slope[2] * parts[:, 1] + patches
            curves = {"J": J} if self.times is None else {"J": J, "Q": Q}
            if background.gradient:
                curves |= {"J_h": parts[0, 0], "J_tilde": parts[0, 1]}
            every.append(curves)
        return every

    def _by_reciprocity(self, effort: Effort) -> NDArray:
        stages = self.problem.backward(self._instants[-1])
        system = stages[0][0]
        readings = [background_uptake(system, UNIFORM), background_uptake(system, AXIAL)]
        readings += [patch_uptake(system, load) for load in self.loads]

        def watch(window: Window, times: NDArray) -> tuple[NDArray, NDArray]:
            every = self._combine(read(window, readings, times), times)
            pairs = [
                (values, scales(case, name, values, curves.get("J_h"), times))
                for case, curves in zip(self.cases, every, strict=True)
                for name, values in curves.items()
            ]
            values, sizes = np.concatenate(pairs, axis=1)
            return values, sizes

        self.capture = follow(stages, CAPTURE, None, self.times, lambda _: watch, effort)
        self._courses.append(self.capture)
        moments = [outward_flux(system, np.cos), outward_flux(system, lambda theta: np.cos(2 * theta))]
        parts = read(self.capture.stretches[0].trajectory, readings + moments, self._instants)
        self.moments = parts[0, len(readings) :]
        return parts[:, : len(readings)]

    def _forward(self, effort: Effort) -> NDArray:
        stages = self.problem.forward(self._instants[-1])

        def uptake(backdrop: Backdrop, load: NDArray | None, floor: float) -> NDArray:
            start = None if load is None else stages[0][0].project(load)
            course = follow(
                stages, backdrop, start, self.times, lambda reading: _watch_one(reading, floor), effort
            )
            self._courses.append(course)
            return course.uptake(self._instants)

        nothing = np.zeros((2, len(self._instants)))
        uniform = uptake(UNIFORM, None, 0.0)
        sloping = any(case.background.gradient for case in self.cases)
        parts = [uniform, uptake(AXIAL, None, uniform[0].min()) if sloping else nothing]
        for case, load in zip(self.cases, self.loads, strict=True):
            floor = scales(case, "J", np.zeros(1))[0]
            parts.append(uptake(Backdrop(), load, floor) if case.patches else nothing)
        return np.stack(parts, axis=1)


def _watch_one(reading: Reading, floor: float) -> Watch:
    """Watch J against its size or the floor, and Q against what such a J would add up to."""

    def watch(window: Window, times: NDArray) -> tuple[NDArray, NDArray]:
        J, Q = read(window, [reading], times)[:, 0]
        size = np.maximum(np.abs(J), max(0.1 * np.abs(J).max(), floor))
        return np.concatenate([J, Q]), np.concatenate([size, np.maximum(np.abs(Q), size * times)])

    return watch
