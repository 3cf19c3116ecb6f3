"""J(t) and Q(t) of some cases on one space, with no estimate of the error in space."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.forcing import InitialField
from femcilia.fem.functionals import steady_dual
from femcilia.fem.indicator import dual_weighted_indicator
from femcilia.fem.patch_loads import PatchLoads
from femcilia.fem.problem import Problem
from femcilia.fem.time.integrator import TimeGoal
from femcilia.fem.time.solution import STEADY
from femcilia.model import Case
from femcilia.solver import strategies
from femcilia.solver.estimate import UptakeAtOrder
from femcilia.solver.safety import SAFETY


class Uptake:
    """The cases share the problem's flow, surface and times, and differ in background and patches.

    `patches` and `curves` have an entry for each case.
    """

    def __init__(self, problem: Problem, cases: Sequence[Case], goal: TimeGoal) -> None:
        self.problem = problem
        self._cases = cases
        self._is_steady = problem.case.time is None
        times = problem.case.times
        self._times = STEADY if times is None else times

        loads = [PatchLoads(problem.space, case.patches) for case in cases]
        self.patches = [InitialField(each.mean()) for each in loads]
        self.quadrature_error = max(each.error for each in loads)

        self.strategy = strategies.solved(problem, cases, self.patches, goal)
        self.time_error = max(solution.error for solution in self.strategy.solutions)
        self._parts = self.strategy.parts(self._times)
        self.curves = self._parts.curves(cases)

    @cached_property
    def far_error(self) -> float:
        """An estimate of what the far boundary does to J, from the mean disturbance on it.

        That mean is the chance that a molecule which starts there is caught. Before the steady state, the
        cell's deficit must first get there, with about the same chance, and so the two multiply.
        """
        space, last_time = self.problem.space, self._times[-1:]
        [last_state] = self.strategy.deficit().states(last_time)
        values, weights = space.far_values(last_state)
        chance = float(np.average(np.abs(values), weights=weights))
        return chance if self._is_steady else chance**2

    @cached_property
    def steady_indicator(self) -> NDArray:
        """The dual-weighted error (2, elements) of the steady J from a uniform field."""
        w = self.strategy.deficit()
        system = self.problem.system(reverse=True)
        dual = steady_dual(system)[None]
        return dual_weighted_indicator(system, w.states, lambda _: dual, time=None)

    def for_estimate(self, *, is_answer: bool) -> list[UptakeAtOrder]:
        """For each case, all that the error estimate compares. It keeps no solution alive."""
        flux_moments = self.strategy.flux_moments(self._times)
        indicator = float(self.steady_indicator.sum()) if is_answer and self._is_steady else None
        earlier = self._parts
        if any(case.patches for case in self._cases):
            earlier = self.strategy.parts(_earlier_times(self.problem.case, self._times))
        return [
            UptakeAtOrder(
                order=self.problem.space.order,
                curves=curves,
                uniform_J=self._parts.uniform.J,
                flux_moments=flux_moments,
                steady_indicator=indicator,
                earlier_J=from_patches.J if case.patches else None,
            )
            for case, curves, from_patches in zip(self._cases, self.curves, earlier.patches, strict=True)
        ]


def _earlier_times(case: Case, times: NDArray) -> NDArray:
    """A time shortly before each, or the time itself if the one before it is as near."""
    switches = np.array([0, *(leg.until for leg in case.legs)])
    last_switch = switches[np.searchsorted(switches, times) - 1]
    earlier = last_switch + SAFETY.earlier_share * (times - last_switch)
    previous = np.append(0, times[:-1])
    return np.where(earlier > previous, earlier, times)
