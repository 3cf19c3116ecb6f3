"""Two ways to get the uptake of each forcing of some cases that share their flow and surface."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.forcing import CAPTURE, UNIFORM, BackgroundForcing, Forcing
from femcilia.fem.functionals import (
    Functional,
    UptakeCurve,
    evaluate,
    evaluate_damped,
    outward_flux,
    surface_value,
)
from femcilia.fem.indicator import dual_weighted_indicator
from femcilia.fem.linear_field import LinearField
from femcilia.fem.piecewise import PiecewiseSolution
from femcilia.fem.problem import Problem
from femcilia.fem.time.integrator import TimeGoal
from femcilia.fem.time.monitors import Monitor, Monitored
from femcilia.fem.time.solution import Solution
from femcilia.model import Case
from femcilia.result.measure import curve_scales, gross_floor, scales
from femcilia.solver.duals import coarse_dual, coarse_solution, dual_from_capture
from femcilia.solver.parts import OwnForcings, UptakeParts, Weights, axial_forcing, needs_forward_solve

_SURFACE_MOMENTS = (0, 1, 2)  # the n of the weights cos nη
_SLIGHT_CANCELLATION = 1.5  # the error in time has room for this, and is not worth a second solve


class Strategy(Protocol):
    """It solves when it is made, accurately for the cases' times, and can then be asked at others too."""

    time_error: float
    """In the measure of the tolerance."""

    def parts(self, times: NDArray) -> UptakeParts: ...

    def deficit(self) -> PiecewiseSolution:
        """What the cell takes from a uniform field, in the flow or its reverse. It shows the cell's reach."""

    def surface_moments(self, times: NDArray) -> NDArray:
        """(moments, times) of the capture probability's flux, with its mean first, or none.

        A release is weighted by that probability itself, so then they are moments of its values on the cell.
        """

    def error_shares(self, number: int, quantity: str, times: NDArray) -> list[NDArray]:
        """For each time, where the error in that case's quantity arises, (2, elements).

        That takes a solution and its dual. A strategy has one of them, and solves roughly for the other.
        """


def solved(problem: Problem, cases: Sequence[Case], own: Sequence[OwnForcings], goal: TimeGoal) -> Strategy:
    """By reciprocity wherever one capture probability serves."""
    if not any(map(needs_forward_solve, cases)):
        return Reciprocal(problem, cases, own, goal)
    forward = Forward(problem, cases, own, goal)
    if forward.cancellation > _SLIGHT_CANCELLATION and forward.time_error > goal.accuracy > 0:
        return Forward(problem, cases, own, replace(goal, accuracy=goal.accuracy / forward.cancellation))
    return forward


class Reciprocal:
    """One solve for the capture probability w, in the reversed flow. Every uptake is a functional of it."""

    def __init__(
        self, problem: Problem, cases: Sequence[Case], own: Sequence[OwnForcings], goal: TimeGoal
    ) -> None:
        self._problem = problem
        self._cases = cases
        self._own = own
        self._fronts = goal.fronts
        self._system = problem.system(reverse=True)
        case = problem.case
        forcings: list[Forcing] = [UNIFORM, axial_forcing(case), *(each.patches for each in own)]
        if any(not each.sources.is_zero for each in own):
            forcings += [each.sources for each in own]
        self._functionals = [forcing.reciprocal_uptake(self._system) for forcing in forcings]
        w = problem.solve([CAPTURE], case.times, goal, lambda _: self._monitor, backward_from=case.last_time)
        self._capture = w
        self.time_error = w.error

    def parts(self, times: NDArray) -> UptakeParts:
        return self._parts_of(self._capture.single, times)

    def deficit(self) -> PiecewiseSolution:
        return self._capture

    def surface_moments(self, times: NDArray) -> NDArray:
        moment = surface_value if self._problem.case.surface.release else outward_flux
        functionals = [moment(self._system, partial(self._cosine, n)) for n in _SURFACE_MOMENTS]
        return np.array([curve.J for curve in evaluate(self._capture.single, functionals, times)])

    def error_shares(self, number: int, quantity: str, times: NDArray) -> list[NDArray]:
        weights = Weights.of(self._cases[number], quantity)
        forcings: list[Forcing] = [
            BackgroundForcing(LinearField(level=weights.uniform)),
            BackgroundForcing(LinearField.along_axis(self._problem.case, weights.axial)),
        ]
        if weights.patches:
            forcings += self._own[number]
        c = coarse_solution(self._problem, forcings, times[-1], fronts=self._fronts)
        dual = dual_from_capture(quantity, self._capture)
        return [dual_weighted_indicator(self._system, c.states, dual, time) for time in times]

    def _cosine(self, n: int, r: NDArray, theta: NDArray) -> NDArray:
        """cos nη, which the elements follow on any cell."""
        _, eta = self._system.space.mesh.geometry.to_plane(r, theta)
        return np.cos(n * eta)

    def _parts_of(self, w: Solution, times: NDArray) -> UptakeParts:
        uniform, axial, *own = evaluate(w, self._functionals, times)
        count = len(self._cases)
        patches, sources = own[:count], own[count:] or [UptakeCurve.zero(times)] * count
        return UptakeParts(times, uniform, axial, patches, sources)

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
        self, problem: Problem, cases: Sequence[Case], own: Sequence[OwnForcings], goal: TimeGoal
    ) -> None:
        self._problem = problem
        self._cases = cases
        times = problem.case.times
        assert times is not None

        def evolved(forcing: Forcing, least_J: float, problem: Problem = problem) -> PiecewiseSolution:
            monitor_for = partial(_uptake_monitor, least_J=least_J, damping=problem.damping)
            return problem.solve_for_uptake(forcing, times, goal, monitor_for)

        self._uniform = self._axial = None
        has_gradient = any(case.background.gradient for case in cases)
        if has_gradient or any(Weights.of(case).uniform or not case._shapes for case in cases):
            self._uniform = evolved(UNIFORM, 0.0)
            if has_gradient:
                uniform_J = self._uniform.uptake(times).J.min()
                least_J = min(_least_axial_J(case, uniform_J) for case in cases if case.background.gradient)
                self._axial = evolved(axial_forcing(problem.case), least_J, problem.for_gradient())
        self._patches: list[PiecewiseSolution | None] = []
        self._sources: list[PiecewiseSolution | None] = []
        for case, (patches, sources) in zip(cases, own, strict=True):
            least_J = float(gross_floor(case))
            self._patches.append(evolved(patches, least_J) if case.patches else None)
            self._sources.append(None if sources.is_zero else evolved(sources, least_J))
        every = self._uniform, self._axial, *self._patches, *self._sources
        # Each part is accurate against its own size, which may be far more than that of their sum.
        self.cancellation = self.parts(times).cancellation(cases)
        errors = [solution.error for solution in every if solution is not None]
        self.time_error = self.cancellation * max(errors, default=0.0)

    def parts(self, times: NDArray) -> UptakeParts:
        def uptake(solution: PiecewiseSolution | None) -> UptakeCurve:
            return UptakeCurve.zero(times) if solution is None else solution.uptake(times)

        return UptakeParts(
            times,
            uniform=uptake(self._uniform),
            axial=uptake(self._axial),
            patches=[uptake(each) for each in self._patches],
            sources=[uptake(each) for each in self._sources],
        )

    def deficit(self) -> PiecewiseSolution:
        end = self._problem.case.last_time
        return self._uniform or coarse_solution(self._problem, [CAPTURE], end, backward_from=end)

    def surface_moments(self, times: NDArray) -> NDArray:
        return np.zeros((0, len(times)))

    def error_shares(self, number: int, quantity: str, times: NDArray) -> list[NDArray]:
        problem = self._problem
        weights = Weights.of(self._cases[number], quantity)
        solutions = self._uniform, self._axial, self._patches[number], self._sources[number]
        parts = zip(weights, solutions, strict=True)
        present = [(weight, solution) for weight, solution in parts if solution is not None]

        def c(times: NDArray) -> NDArray:
            return np.sum([weight * solution.states(times) for weight, solution in present], axis=0)

        return [
            dual_weighted_indicator(
                problem.system(time, reverse=True), c, coarse_dual(problem, quantity, time), time
            )
            for time in times
        ]


def _least_axial_J(case: Case, uniform_J: float) -> float:
    """The least scale of the uptake from b = z. With decay it falls far below J_h, and may be all."""
    if not case.reaction.decay:
        return uniform_J
    of_others = max(abs(Weights.of(case).uniform) * uniform_J, float(gross_floor(case)))
    return min(uniform_J, of_others / abs(case.background.gradient))


def _uptake_monitor(uptake: Functional, least_J: float, damping: float) -> Monitor:
    """Monitor J against its size or the least, and Q against what such a J would add up to."""

    def monitor(candidate: Solution, times: NDArray) -> Monitored:
        curve = evaluate_damped(candidate, uptake, times, damping)
        J_scale = np.maximum(curve_scales(curve.J), least_J)
        Q_scale = np.maximum(np.abs(curve.Q), (least_J if damping else J_scale) * times)
        return Monitored.joined([Monitored(curve.J, J_scale), Monitored(curve.Q, Q_scale)])

    return monitor
