"""Two ways to get the uptake of each forcing of some cases that share their flow and surface."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.forcing import AXIAL, CAPTURE, UNIFORM, Forcing, InitialField
from femcilia.fem.functionals import Functional, UptakeCurve, evaluate, outward_flux
from femcilia.fem.piecewise import PiecewiseSolution
from femcilia.fem.problem import Problem
from femcilia.fem.time.integrator import TimeGoal
from femcilia.fem.time.monitors import Monitor, Monitored
from femcilia.fem.time.solution import Solution
from femcilia.model import Case
from femcilia.model.centring import offset_of
from femcilia.result.measure import curve_scales, scales
from femcilia.solver.curves import Curves

_FLUX_MOMENTS = (1, 2)  # the n of the weights cos nη


@dataclass(frozen=True)
class UptakeParts:
    """The uptake from c(0) = 1, from c(0) = z, and from each case's patches.

    Flow and surface are axisymmetric, so the part of a gradient across the axis gives none.
    """

    uniform: UptakeCurve
    axial: UptakeCurve
    patches: Sequence[UptakeCurve]

    def curves(self, cases: Sequence[Case]) -> list[Curves]:
        """What each case reports."""
        every = []
        for case, from_patches in zip(cases, self.patches, strict=True):
            _, _, slope_along_z = case.background.slope
            total = case.background.level * self.uniform + float(slope_along_z) * self.axial + from_patches
            curves = {"J": total.J}
            if case.time is not None:
                curves["Q"] = total.Q
            if case.background.gradient:
                from_users_z = self.axial + offset_of(case) * self.uniform
                curves |= {"J_h": self.uniform.J, "J_tilde": from_users_z.J}
            every.append(curves)
        return every


class Strategy(Protocol):
    """It solves when it is made, accurately for the cases' times, and can then be asked at others too."""

    solutions: Sequence[PiecewiseSolution]
    """All that were needed. The first is the disturbance of a uniform field, in the flow or its reverse."""

    capture: PiecewiseSolution | None
    """The capture probability, if it is among them."""

    def parts(self, times: NDArray) -> UptakeParts: ...

    def flux_moments(self, times: NDArray) -> NDArray:
        """(moments, times) of the surface flux of the first solution, or none."""


def solved(
    problem: Problem, cases: Sequence[Case], patches: Sequence[InitialField], goal: TimeGoal
) -> Strategy:
    """By the cheaper strategy. A flow that changes would need one capture probability for every time."""
    strategy = Forward if problem.case.flow_changes else Reciprocal
    return strategy(problem, cases, patches, goal)


class Reciprocal:
    """One solve for the capture probability w, in the reversed flow. Every uptake is a functional of it."""

    def __init__(
        self, problem: Problem, cases: Sequence[Case], patches: Sequence[InitialField], goal: TimeGoal
    ) -> None:
        self._cases = cases
        self._system = problem.system(reverse=True)
        self._functionals = [
            forcing.reciprocal_uptake(self._system) for forcing in (UNIFORM, AXIAL, *patches)
        ]
        case = problem.case
        w = problem.solve([CAPTURE], case.times, goal, lambda _: self._monitor, backward_from=case.last_time)
        self._w = w.single
        self.capture: PiecewiseSolution | None = w
        self.solutions: Sequence[PiecewiseSolution] = [w]

    def parts(self, times: NDArray) -> UptakeParts:
        return self._parts_of(self._w, times)

    def flux_moments(self, times: NDArray) -> NDArray:
        functionals = [outward_flux(self._system, partial(self._cosine, n)) for n in _FLUX_MOMENTS]
        return np.array([curve.J for curve in evaluate(self._w, functionals, times)])

    def _cosine(self, n: int, r: NDArray, theta: NDArray) -> NDArray:
        """cos nη, which the elements follow on any cell."""
        _, eta = self._system.space.mesh.geometry.to_plane(r, theta)
        return np.cos(n * eta)

    def _parts_of(self, w: Solution, times: NDArray) -> UptakeParts:
        uniform, axial, *patches = evaluate(w, self._functionals, times)
        return UptakeParts(uniform, axial, patches)

    def _monitor(self, candidate: Solution, times: NDArray) -> Monitored:
        """All that is reported, in the measure of the tolerance."""
        every = self._parts_of(candidate, times).curves(self._cases)
        return Monitored.joined(
            Monitored(values, scales(case, name, values, curves.get("J_h"), times))
            for case, curves in zip(self._cases, every, strict=True)
            for name, values in curves.items()
        )


class Forward:
    """One solve for each forcing that a case has, through the legs of the flow."""

    def __init__(
        self, problem: Problem, cases: Sequence[Case], patches: Sequence[InitialField], goal: TimeGoal
    ) -> None:
        times = problem.case.times
        assert times is not None

        def evolved(forcing: Forcing, least_J: float) -> PiecewiseSolution:
            return problem.solve([forcing], times, goal, partial(_uptake_monitor, least_J=least_J))

        self._uniform = evolved(UNIFORM, 0.0)
        self._axial = None
        if any(case.background.gradient for case in cases):
            self._axial = evolved(AXIAL, self._uniform.uptake(times).J.min())
        self._patches: list[PiecewiseSolution | None] = []
        for case, forcing in zip(cases, patches, strict=True):
            [least_J] = scales(case, "J", np.zeros(1))
            self._patches.append(evolved(forcing, least_J) if case.patches else None)
        self.capture: PiecewiseSolution | None = None
        self.solutions: Sequence[PiecewiseSolution] = [
            each for each in (self._uniform, self._axial, *self._patches) if each is not None
        ]

    def parts(self, times: NDArray) -> UptakeParts:
        def uptake(solution: PiecewiseSolution | None) -> UptakeCurve:
            return UptakeCurve.zero(times) if solution is None else solution.uptake(times)

        return UptakeParts(
            uptake(self._uniform), uptake(self._axial), [uptake(each) for each in self._patches]
        )

    def flux_moments(self, times: NDArray) -> NDArray:
        return np.zeros((0, len(times)))


def _uptake_monitor(uptake: Functional, least_J: float) -> Monitor:
    """Monitor J against its size or the least, and Q against what such a J would add up to."""

    def monitor(candidate: Solution, times: NDArray) -> Monitored:
        [curve] = evaluate(candidate, [uptake], times)
        J_scale = np.maximum(curve_scales(curve.J), least_J)
        Q_scale = np.maximum(np.abs(curve.Q), J_scale * times)
        return Monitored.joined([Monitored(curve.J, J_scale), Monitored(curve.Q, Q_scale)])

    return monitor
