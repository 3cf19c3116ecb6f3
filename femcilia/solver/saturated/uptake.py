"""J(t), Q(t) and the mean c on a saturating cell, on one space."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.forcing import CAPTURE
from femcilia.fem.nonlinear.history import History, Recording
from femcilia.fem.piecewise import PiecewiseSolution
from femcilia.fem.problem import Problem
from femcilia.fem.time.integrator import TimeGoal
from femcilia.fem.time.solution import STEADY
from femcilia.result.measure import active_area, deviation, scales, uptake_unit
from femcilia.solver.curves import Curves
from femcilia.solver.duals import coarse_dual, coarse_solution, dual_from_capture
from femcilia.solver.estimate import UptakeAtOrder, earlier_times
from femcilia.solver.far_field import far_error
from femcilia.solver.saturated import indicator
from femcilia.solver.saturated.resolution import Resolved, repeated, resolved
from femcilia.solver.saturated.runs import Runs, indicator_times
from femcilia.solver.saturated.tuning import TUNING


class SaturatedUptake:
    """It has the members of `Uptake`, for the problem's own case.

    Finding the steps and harmonics takes several runs. With `like` they are known already.
    """

    def __init__(self, problem: Problem, goal: TimeGoal, like: Resolved | None = None) -> None:
        self.problem = problem
        self._case = case = problem.case
        self._goal = goal
        self._times = STEADY if case.times is None else case.times
        runs = Runs(problem, case.times, goal, Recording(indicator_times(self._times)), for_uptake=True)
        self._resolved = resolved(runs, self._difference) if like is None else repeated(runs, like)
        self._history = self._resolved.history
        self.curves = [self._curves(self._history)]
        self.quadrature_error = runs.loads.quadrature_error

    def repeated_on(self, problem: Problem) -> "SaturatedUptake":
        """At another order on this mesh."""
        return SaturatedUptake(problem, self._goal, self._resolved)

    @property
    def solve_errors(self) -> dict[str, float]:
        return self._resolved.errors

    @cached_property
    def far_error(self) -> float:
        if self._case.time is None:
            of_J = scales(self._case, "J", self.curves[0]["J"]) / uptake_unit(self._case.peclet)
            deficits = [of_J * dual for dual in self._steady_duals]
        else:
            deficits = list(self._capture.states(self._times[-1:]))
        return max(far_error(self.problem.space, [self._case], self.curves, each) for each in deficits)

    def steady_indicator(self, number: int) -> NDArray:
        system = self.problem.system(reverse=True)
        return indicator.in_steady_state(system, self._history, self._steady_duals)

    def error_shares(self, number: int, quantity: str, times: NDArray) -> list[NDArray]:
        shares = []
        for time in times:
            if self._case._flow_changes:
                dual = coarse_dual(self._linearised, quantity, time)
            else:
                dual = dual_from_capture(quantity, self._capture)
            system = self.problem.system(time, reverse=True)
            shares.append(indicator.at_time(system, self._history, dual, time))
        return shares

    def for_estimate(self, *, is_answer: bool) -> list[UptakeAtOrder]:
        case, history = self._case, self._history
        has_indicator = is_answer and case.time is None
        total = float(self.steady_indicator(0).sum()) if has_indicator else None
        earlier_J = None
        if case.patches:
            earlier_J = self._gross_J(history.mean_q(earlier_times(case, self._times)))
        at_order = UptakeAtOrder(
            order=self.problem.space.order,
            curves=self.curves[0],
            surface_moments=np.zeros((0, len(self._times))),
            steady_indicator=total,
            of_sources=total if total and case.sources else 0.0,  # the causes cannot be told apart
            earlier_J=earlier_J,
        )
        return [at_order]

    def _gross_J(self, mean_q: NDArray) -> NDArray:
        return mean_q * active_area(self._case)

    @property
    def _area(self) -> float:
        return self._case.surface._area(self._case.geometry)

    def _curves(self, history: History) -> Curves:
        law, times = self._case.surface._law, self._times
        curves = law.reported(self._gross_J(history.mean_q(times)), self._area)
        curves["surface_concentration"] = history.mean_c(times)
        if self._case.time is not None:
            curves["Q"] = law.net(self._gross_Q(history, times), self._area, times)
        return curves

    def _difference(self, coarse: History, fine: History) -> float:
        """In what is reported, and in Q on the way there, since few numbers can agree by chance."""
        case, curves = self._case, self._curves(fine)
        in_results = max(deviation(case, self._curves(coarse), curves).values())
        if case.time is None:
            return in_results
        times = indicator_times(self._times)
        times = times[times >= min(TUNING.singular_steps * coarse.step_sizes[0][0], times[-1])]
        changes = self._gross_Q(coarse, times) - self._gross_Q(fine, times)
        of_next_result = scales(case, "Q", curves["Q"])[np.searchsorted(self._times, times)]
        return max(in_results, TUNING.on_the_way * float(np.max(np.abs(changes) / of_next_result)))

    def _gross_Q(self, history: History, times: NDArray) -> NDArray:
        return self._gross_J(history.mean_q.antiderivative()(times))

    @cached_property
    def _steady_duals(self) -> list[NDArray]:
        """Of J and of the mean c, each in the measure of the tolerance."""
        of_q, of_c = indicator.steady_duals(self._history)
        if not self._history.last.states.any():
            return [0 * of_q, 0 * of_c]  # an empty fluid has no scales, and no error
        [J_scale], [c_scale] = (
            scales(self._case, name, self.curves[0][name]) for name in ("J", "surface_concentration")
        )
        return [self._gross_J(of_q) / J_scale, of_c / c_scale]

    @cached_property
    def _linearised(self) -> Problem:
        """With the linear law that takes up as much on the whole. Its duals go where the true ones do."""
        law, times = self._case.surface._law, indicator_times(self._times)
        c, q = np.abs(self._history.mean_c(times)).sum(), np.abs(self._history.mean_q(times)).sum()
        return self.problem.linearised(min(q / c, law.reactivity) if c and q else law.reactivity)

    @cached_property
    def _capture(self) -> PiecewiseSolution:
        end = self._case.last_time
        return coarse_solution(self._linearised, [CAPTURE], end, backward_from=end, fronts=self._goal.fronts)
