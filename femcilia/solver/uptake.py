"""J(t) and Q(t) of some cases on one space, with no estimate of the error in space."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.forcing import InitialField, Source
from femcilia.fem.functionals import steady_dual
from femcilia.fem.indicator import dual_weighted_indicator
from femcilia.fem.patch_loads import PatchLoads
from femcilia.fem.problem import Problem
from femcilia.fem.time.integrator import TimeGoal
from femcilia.fem.time.solution import STEADY
from femcilia.model import Case
from femcilia.result.measure import gross_scales
from femcilia.solver import strategies
from femcilia.solver.estimate import UptakeAtOrder, earlier_times
from femcilia.solver.far_field import far_error
from femcilia.solver.parts import OwnForcings, Weights


class Uptake:
    """The cases share the problem's flow, surface and times, and differ in background, patches and sources.

    `forcings` and `curves` have an entry for each case. `solve_errors` are named as in a result.
    """

    def __init__(self, problem: Problem, cases: Sequence[Case], goal: TimeGoal) -> None:
        assert not problem.case.surface._saturates
        self.problem = problem
        self._cases = cases
        self._is_steady = problem.case.time is None
        times = problem.case.times
        self._times = STEADY if times is None else times

        self.forcings: list[OwnForcings] = []
        self.quadrature_error = 0.0
        for case in cases:
            patches = PatchLoads(problem.space, case.patches)
            sources = PatchLoads(problem.space, case.sources)
            added = Source(sources.mean(), case.surface.release or 0.0)
            self.forcings.append(OwnForcings(InitialField(patches.mean()), added))
            self.quadrature_error = max(self.quadrature_error, patches.error, sources.error)

        self.strategy = strategies.solved(problem, cases, self.forcings, goal)
        self.solve_errors = {"time": self.strategy.time_error}
        self._parts = self.strategy.parts(self._times)
        self.curves = self._parts.curves(cases)

    @cached_property
    def far_error(self) -> float:
        [deficit] = self.strategy.deficit().states(self._times[-1:])
        return far_error(self.problem.space, self._cases, self.curves, deficit)

    def error_shares(self, number: int, quantity: str, times: NDArray) -> list[NDArray]:
        return self.strategy.error_shares(number, quantity, times)

    @cached_property
    def _uniform_indicator(self) -> NDArray:
        """The dual-weighted error (2, elements) of the steady J from a uniform field, over that J."""
        dual = steady_dual(self.problem.system(reverse=True))
        return self._weighted_error(dual) / abs(self._parts.uniform.J)

    @cached_property
    def _source_indicators(self) -> list[NDArray]:
        return [self._source_indicator(number) for number in range(len(self._cases))]

    def _source_indicator(self, number: int) -> NDArray:
        """The same for that case's sources and release, over the scale of its gross uptake."""
        sources = self.forcings[number].sources
        if sources.is_zero:
            return np.zeros((2, self.problem.space.mesh.elements.shape[1]))
        system = self.problem.system(reverse=True)
        dual = system.shifted(0.0).solve_transposed(sources.row(system))
        return self._weighted_error(dual) / gross_scales(self._cases[number], self.curves[number])

    def _weighted_error(self, dual: NDArray) -> NDArray:
        w = self.strategy.deficit()
        return dual_weighted_indicator(
            self.problem.system(reverse=True), w.states, lambda _: dual[None], None
        )

    def steady_indicator(self, number: int) -> NDArray:
        """Where the error of that steady case arises, (2, elements), in the measure of the tolerance."""
        case = self._cases[number]
        has_background = Weights.of(case).uniform or case.background.gradient
        return self._source_indicators[number] + (self._uniform_indicator if has_background else 0)

    def for_estimate(self, *, is_answer: bool) -> list[UptakeAtOrder]:
        """For each case, all that the error estimate compares. It keeps no solution alive."""
        surface_moments = self.strategy.surface_moments(self._times)
        has_indicator = is_answer and self._is_steady
        earlier = self._parts
        if any(case.patches for case in self._cases):
            earlier = self.strategy.parts(earlier_times(self.problem.case, self._times))
        return [
            UptakeAtOrder(
                order=self.problem.space.order,
                curves=self.curves[number],
                surface_moments=surface_moments,
                steady_indicator=float(self.steady_indicator(number).sum()) if has_indicator else None,
                of_sources=float(self._source_indicators[number].sum())
                if has_indicator and case.sources
                else 0.0,
                earlier_J=earlier.patches[number].J if case.patches else None,
            )
            for number, case in enumerate(self._cases)
        ]
