"""J(t) and Q(t) of some cases on one space, with no estimate of the error in space."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.functionals import (
    Functional,
    background_uptake,
    evaluate,
    outward_flux,
    patch_uptake,
    steady_dual,
)
from femcilia.fem.indicator import dual_weighted_indicator
from femcilia.fem.piecewise import PiecewiseSolution
from femcilia.fem.problem import CAPTURE, Problem
from femcilia.fem.time.krylov import KrylovOptions
from femcilia.fem.time.solution import STEADY, Monitor, Solution
from femcilia.fem.transport import AXIAL, UNIFORM, BackgroundHarmonic
from femcilia.model import Case
from femcilia.result.measure import curve_scales, scales

Curves = dict[str, NDArray]
_EARLIER = 0.85  # of the time since the last switch: far enough back for the mesh's ripples to have turned


class Found(NamedTuple):
    """What is compared between orders.

    That is each case's curves, the moments of a uniform field's flux, and J from each case's patches a little
    before each time.
    """

    curves: list[Curves]
    moments: NDArray
    earlier: NDArray


def switches(case: Case, times: NDArray | None) -> bool:
    """Whether the flow changes before the last of these times."""
    return times is not None and case.legs[0].until < times[-1]


def _earlier_times(case: Case, times: NDArray) -> NDArray:
    """A time shortly before each, or the time itself if the one before it is as near."""
    starts = np.array([0, *(leg.until for leg in case.legs)])
    begins = starts[np.searchsorted(starts, times) - 1]
    earlier = begins + _EARLIER * (times - begins)
    return np.where(earlier > np.append(0, times[:-1]), earlier, times)


class Uptake:
    """The cases share the problem's flow and surface, and differ only in their food.

    With a constant flow, one solve for the capture probability serves them all. A schedule would need one
    such solve for every time, so there each kind of food is evolved forward instead.
    """

    def __init__(
        self, problem: Problem, cases: Sequence[Case], times: NDArray | None, options: KrylovOptions
    ) -> None:
        self.problem, self.cases, self.times = problem, cases, times
        self._instants = STEADY if times is None else times
        patches = [problem.loads(case.patches) for case in cases]
        self.loads = [loads.mean() for loads in patches]
        self.quadrature_error = max(loads.error for loads in patches)
        self.capture: PiecewiseSolution | None = None
        self._solutions: list[PiecewiseSolution] = []
        fed = times is not None and any(case.patches for case in cases)
        earlier = _earlier_times(problem.case, self._instants) if fed else self._instants
        self._sampled = np.union1d(self._instants, earlier)
        own, before = np.searchsorted(self._sampled, [self._instants, earlier])
        parts = self._forward(options) if switches(problem.case, times) else self._by_reciprocity(options)
        # Two backgrounds and each case's patches come first. Only a constant flow adds moments.
        foods, moments = np.split(parts, [2 + len(cases)], axis=1)
        self.curves = self._combine(foods[..., own], self._instants)
        self.uniform, self.moments = foods[0, 0, own], moments[0][:, own]
        self.earlier = foods[0, 2:][:, before]

    @property
    def found(self) -> Found:
        return Found(self.curves, self.moments, self.earlier)

    @property
    def time_error(self) -> float:
        return max(solution.error for solution in self._solutions)

    @cached_property
    def far_error(self) -> float:
        """An estimate of what the far boundary does to J, from the disturbance that reaches it.

        Its mean is the chance of a molecule from there being caught. In the steady state all of the cell's
        deficit gets that far; before it, only a share of the same size does.
        """
        values, weights = self.problem.space.far_values(self._solutions[0].states(self._instants[-1:])[0])
        chance = float(np.average(np.abs(values), weights=weights))
        return chance if self.times is None else chance**2

    @cached_property
    def steady_indicator(self) -> NDArray:
        """The dual-weighted error (2, elements) of the steady J from a uniform field."""
        assert self.capture is not None
        system = self.problem.system(0, -1)
        dual = steady_dual(system)[None]
        return dual_weighted_indicator(system, self.capture.states, lambda _: dual, None)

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

    def _by_reciprocity(self, options: KrylovOptions) -> NDArray:
        system = self.problem.system(0, -1)
        functionals = [background_uptake(system, UNIFORM), background_uptake(system, AXIAL)]
        functionals += [patch_uptake(system, load) for load in self.loads]

        def monitor(candidate: Solution, times: NDArray) -> NDArray:
            every = self._combine(evaluate(candidate, functionals, times), times)
            pairs = [
                (values, scales(case, name, values, curves.get("J_h"), times))
                for case, curves in zip(self.cases, every, strict=True)
                for name, values in curves.items()
            ]
            return np.hstack(pairs)

        self.capture = self.problem.solve(
            CAPTURE, None, self.times, options, lambda _: monitor, backward=True
        )
        self._solutions.append(self.capture)
        moments = [outward_flux(system, partial(self._polar_wave, n)) for n in (1, 2)]
        return evaluate(self.capture.segments[0].solution, functionals + moments, self._sampled)

    def _polar_wave(self, n: int, r: NDArray, theta: NDArray) -> NDArray:
        """cos nη, which the elements follow on any cell."""
        return np.cos(n * self.problem.space.mesh.geometry.to_plane(r, theta)[1])

    def _forward(self, options: KrylovOptions) -> NDArray:
        def uptake(background: BackgroundHarmonic, load: NDArray | None, floor: float) -> NDArray:
            monitor_for = partial(_uptake_monitor, floor=floor)
            solution = self.problem.solve(background, load, self.times, options, monitor_for)
            self._solutions.append(solution)
            return solution.uptake(self._sampled)

        nothing = np.zeros((2, len(self._sampled)))
        uniform = uptake(UNIFORM, None, 0.0)
        sloping = any(case.background.gradient for case in self.cases)
        parts = [uniform, uptake(AXIAL, None, uniform[0].min()) if sloping else nothing]
        for case, load in zip(self.cases, self.loads, strict=True):
            floor = scales(case, "J", np.zeros(1))[0]
            parts.append(uptake(BackgroundHarmonic(), load, floor) if case.patches else nothing)
        return np.stack(parts, axis=1)


def _uptake_monitor(functional: Functional, floor: float) -> Monitor:
    """Monitor J against its size or the floor, and Q against what such a J would add up to."""

    def monitor(candidate: Solution, times: NDArray) -> NDArray:
        J, Q = evaluate(candidate, [functional], times)[:, 0]
        size = np.maximum(curve_scales(J), floor)
        return np.hstack([(J, size), (Q, np.maximum(np.abs(Q), size * times))])

    return monitor
