"""Two ways to get the uptake of each forcing of some cases that share their flow and surface."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.forcing import AXIAL, CAPTURE, UNIFORM, BackgroundForcing, Forcing, InitialField
from femcilia.fem.functionals import Functional, UptakeCurve, evaluate, outward_flux
from femcilia.fem.indicator import dual_weighted_indicator
from femcilia.fem.linear_field import LinearField
from femcilia.fem.piecewise import PiecewiseSolution
from femcilia.fem.problem import Problem
from femcilia.fem.time.integrator import TimeGoal
from femcilia.fem.time.monitors import Monitor, Monitored
from femcilia.fem.time.solution import Solution
from femcilia.model import Case
from femcilia.model.centring import offset_of
from femcilia.result.measure import curve_scales, scales
from femcilia.solver.curves import Curves
from femcilia.solver.duals import coarse_dual, coarse_solution, dual_from_capture

_FLUX_MOMENTS = (1, 2)  # the n of the weights cos nη


@dataclass(frozen=True)
class UptakeParts:
    """The uptake from the backgrounds 1 and z, and from each case's patches.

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


class _Weights(NamedTuple):
    """With which the parts add up to a quantity."""

    uniform: float = 0.0
    axial: float = 0.0
    patches: float = 0.0

    @classmethod
    def of(cls, case: Case, quantity: str) -> "_Weights":
        if quantity in ("J", "Q"):
            _, _, slope_along_z = case.background.slope
            return cls(case.background.level, float(slope_along_z), patches=1.0)
        return cls(axial=1.0) if quantity == "J_tilde" else cls(uniform=1.0)


class Strategy(Protocol):
    """It solves when it is made, accurately for the cases' times, and can then be asked at others too."""

    solutions: Sequence[PiecewiseSolution]
    """All that were needed."""

    def parts(self, times: NDArray) -> UptakeParts: ...

    def deficit(self) -> PiecewiseSolution:
        """What the cell takes from a uniform field, in the flow or its reverse. It shows the cell's reach."""

    def flux_moments(self, times: NDArray) -> NDArray:
        """(moments, times) of the surface flux of the capture probability, or none."""

    def error_shares(self, number: int, quantity: str, times: NDArray) -> list[NDArray]:
        """For each time, where the error in that case's quantity arises, (2, elements).

        That takes a solution and its dual. A strategy has one of them, and solves roughly for the other.
        """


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
        self._problem = problem
        self._cases = cases
        self._patches = patches
        self._fronts = goal.fronts
        self._system = problem.system(reverse=True)
        self._functionals = [
            forcing.reciprocal_uptake(self._system) for forcing in (UNIFORM, AXIAL, *patches)
        ]
        case = problem.case
        w = problem.solve([CAPTURE], case.times, goal, lambda _: self._monitor, backward_from=case.last_time)
        self._capture = w
        self.solutions: Sequence[PiecewiseSolution] = [w]

    def parts(self, times: NDArray) -> UptakeParts:
        return self._parts_of(self._capture.single, times)

    def deficit(self) -> PiecewiseSolution:
        return self._capture

    def flux_moments(self, times: NDArray) -> NDArray:
        functionals = [outward_flux(self._system, partial(self._cosine, n)) for n in _FLUX_MOMENTS]
        return np.array([curve.J for curve in evaluate(self._capture.single, functionals, times)])

    def error_shares(self, number: int, quantity: str, times: NDArray) -> list[NDArray]:
        weights = _Weights.of(self._cases[number], quantity)
        forcings: list[Forcing] = [BackgroundForcing(LinearField(level=weights.uniform, axial=weights.axial))]
        if weights.patches:
            forcings.append(self._patches[number])
        c = coarse_solution(self._problem, forcings, times[-1], fronts=self._fronts)
        dual = dual_from_capture(quantity, self._capture)
        return [dual_weighted_indicator(self._system, c.states, dual, time) for time in times]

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
    """One solve for each forcing that a case has, through the legs of the flow. See `TransposedTransport`."""

    def __init__(
        self, problem: Problem, cases: Sequence[Case], patches: Sequence[InitialField], goal: TimeGoal
    ) -> None:
        self._problem = problem
        self._cases = cases
        times = problem.case.times
        assert times is not None

        def evolved(forcing: Forcing, least_J: float) -> PiecewiseSolution:
            return problem.solve_for_uptake(forcing, times, goal, partial(_uptake_monitor, least_J=least_J))

        self._uniform = self._axial = None
        if any(case.background.level or case.background.gradient or not case.patches for case in cases):
            self._uniform = evolved(UNIFORM, 0.0)
            if any(case.background.gradient for case in cases):
                self._axial = evolved(AXIAL, self._uniform.uptake(times).J.min())
        self._patches: list[PiecewiseSolution | None] = []
        for case, forcing in zip(cases, patches, strict=True):
            [least_J] = scales(case, "J", np.zeros(1))
            self._patches.append(evolved(forcing, least_J) if case.patches else None)
        self.solutions: Sequence[PiecewiseSolution] = [
            each for each in (self._uniform, self._axial, *self._patches) if each is not None
        ]

    def parts(self, times: NDArray) -> UptakeParts:
        def uptake(solution: PiecewiseSolution | None) -> UptakeCurve:
            return UptakeCurve.zero(times) if solution is None else solution.uptake(times)

        return UptakeParts(
            uptake(self._uniform), uptake(self._axial), [uptake(each) for each in self._patches]
        )

    def deficit(self) -> PiecewiseSolution:
        end = self._problem.case.last_time
        return self._uniform or coarse_solution(self._problem, [CAPTURE], end, backward_from=end)

    def flux_moments(self, times: NDArray) -> NDArray:
        return np.zeros((0, len(times)))

    def error_shares(self, number: int, quantity: str, times: NDArray) -> list[NDArray]:
        problem = self._problem
        weights = _Weights.of(self._cases[number], quantity)
        parts = zip(weights, (self._uniform, self._axial, self._patches[number]), strict=True)
        present = [(weight, solution) for weight, solution in parts if solution is not None]

        def c(times: NDArray) -> NDArray:
            return np.sum([weight * solution.states(times) for weight, solution in present], axis=0)

        return [
            dual_weighted_indicator(
                problem.system(time, reverse=True), c, coarse_dual(problem, quantity, time), time
            )
            for time in times
        ]


def _uptake_monitor(uptake: Functional, least_J: float) -> Monitor:
    """Monitor J against its size or the least, and Q against what such a J would add up to."""

    def monitor(candidate: Solution, times: NDArray) -> Monitored:
        [curve] = evaluate(candidate, [uptake], times)
        J_scale = np.maximum(curve_scales(curve.J), least_J)
        Q_scale = np.maximum(np.abs(curve.Q), J_scale * times)
        return Monitored.joined([Monitored(curve.J, J_scale), Monitored(curve.Q, Q_scale)])

    return monitor
