"""One stroke's objective, and what a change of the flow would do to it.

With w the capture probability, adding the flow v at the time t changes Q(T) at the rate

    s(t) = −(Pe/4π) ∫ w(T − t) v·∇c(t) dV.

In the steady state, s is the change of J. Decay is part of w, and a value, a release and sources are part
of c.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.forcing import CAPTURE, BackgroundForcing, Forcing, Source
from femcilia.fem.functionals import Functional, UptakeCurve, evaluate
from femcilia.fem.integration import VALUE
from femcilia.fem.linear_field import LinearField
from femcilia.fem.piecewise import PiecewiseSolution
from femcilia.fem.problem import Problem
from femcilia.fem.time.integrator import TimeGoal
from femcilia.fem.time.monitors import Monitor, Monitored, field_monitor
from femcilia.fem.time.solution import STEADY, Solution
from femcilia.model.flows.velocity import Velocity
from femcilia.quadrature.gauss import unit_gauss
from femcilia.result.measure import scales, uptake_unit
from femcilia.solver.safety import SAFETY

# Gauss nodes crowd at the start, and this many per √T put several into the first passage of a patch.
_NODES_PER_ROOT_TIME, _FEWEST_NODES, _MOST_NODES = 7, 32, 160


def time_rule(end: float) -> tuple[NDArray, NDArray]:
    """Nodes and weights for ∫₀ᵀ dt. The steady state has one node of weight 1."""
    if np.isinf(end):
        return STEADY, STEADY
    nodes, weights = unit_gauss(int(np.clip(_NODES_PER_ROOT_TIME * np.sqrt(end), _FEWEST_NODES, _MOST_NODES)))
    return end * nodes, end * weights


class Evaluation:
    """The problem's case has one time, T, or is steady. c and w are solved for when first needed.

    `sign` multiplies the uptake to give the objective.
    """

    def __init__(
        self,
        problem: Problem,
        patches: Sequence[Forcing],
        sources: Source,
        sign: int,
        instants: NDArray,
        accuracy: float,
    ) -> None:
        case = problem.case
        self._sign = sign
        self._problem = problem
        self._patches = patches
        self._instants = instants
        self._goal = TimeGoal(SAFETY.time_share * accuracy)
        self._end = case.last_time
        self._unit = uptake_unit(case.peclet)
        _, _, slope_along_z = case.background.slope
        self._gradient = LinearField.along_axis(case, slope_along_z)
        self._gradient_decays = bool(slope_along_z and case.reaction.decay)
        # The forcings that are the same at all times.
        self._constant: list[Forcing] = [BackgroundForcing(LinearField.sustained_by(case)), sources]
        if not self._gradient_decays:
            self._constant.append(BackgroundForcing(self._gradient))

    @cached_property
    def objective(self) -> float:
        """Steady J, or Q(T), times the sign."""
        if np.isinf(self._end):
            gross = self._gross_uptake(STEADY).J
        else:
            gross = self._gross_uptake(np.array([self._end])).Q
        return float(self._objective_from(gross).item())

    def sensitivity(self, flows: Sequence[Velocity]) -> NDArray:
        """s for each of the flows at each instant, (flows, instants)."""
        system = self._problem.system(0)
        metric, space = system.metric, system.space
        weighted = -self._sign * self._unit * metric.volume * VALUE.at_points(space, self._probabilities)
        slopes = [
            np.multiply.outer(self._share_left, slope) for slope in self._gradient.gradient(metric.theta)
        ]
        gradients = [
            weighted * (d.at_points(space, self._states) + slopes[k]) for k, d in enumerate(metric.gradient)
        ]
        velocities = np.array([flow(metric.r, metric.theta) for flow in flows])
        return np.tensordot(velocities, np.array(gradients), ([1, 2, 3], [0, 2, 3]))

    def switching_to(self, tail: "Evaluation") -> NDArray:
        """The objective if the constant flow of `tail`, which has the same instants, takes over at each.

        It is what has been eaten by then, and (Pe/4π) ∫ c w dV for the rest.
        """
        eaten = self._gross_uptake(self._instants).Q
        from_disturbance = np.einsum("tn,tn->t", self._states, tail._weighted_probabilities)
        return self._objective_from(eaten + tail._from_forcings + from_disturbance)

    def _objective_from(self, gross: NDArray) -> NDArray:
        case = self._problem.case
        duration = 1.0 if np.isinf(self._end) else self._end
        return self._sign * case.surface._law.net(gross, case.surface._area(case.geometry), duration)

    def _gross_uptake(self, times: NDArray) -> UptakeCurve:
        return sum((part.uptake(times) for part in self._concentration), UptakeCurve.zero(times))

    @property
    def _share_left(self) -> NDArray:
        """Of the gradient, at each instant."""
        return self._problem.case._remaining(self._instants)

    @property
    def _remaining(self) -> NDArray:
        """The times left after the instants, in rising order."""
        return STEADY if np.isinf(self._end) else self._end - self._instants[::-1]

    @cached_property
    def _concentration(self) -> list[PiecewiseSolution]:
        """Solutions that add up to the disturbance. A gradient that decays has its own, the last."""
        parts = [self._evolve(self._problem, [*self._constant, *self._patches])]
        if self._gradient_decays:
            parts.append(self._evolve(self._problem.for_gradient(), [BackgroundForcing(self._gradient)]))
        return parts

    def _evolve(self, problem: Problem, forcings: Sequence[Forcing]) -> PiecewiseSolution:
        case = problem.case

        def monitor_for(uptake: Functional) -> Monitor:
            def monitor(candidate: Solution, times: NDArray) -> Monitored:
                """The field serves only the gradient, and may take all of the accuracy."""
                field = field_monitor()(candidate, times)
                [last] = evaluate(candidate, [uptake], times[-1:])
                loosened = Monitored(field.values, field.scales / SAFETY.time_share)
                return Monitored.joined([loosened, Monitored(last.Q, scales(case, "Q", last.Q))])

            return monitor

        times = None if case.times is None else np.append(self._instants, self._end)
        return problem.solve(forcings, times, self._goal, monitor_for)

    @cached_property
    def _capture(self) -> PiecewiseSolution:
        times = None if np.isinf(self._end) else self._remaining
        monitor = field_monitor(size=lambda w: np.abs(w).max() / SAFETY.time_share)
        return self._problem.solve([CAPTURE], times, self._goal, lambda _: monitor, backward_from=self._end)

    @cached_property
    def _states(self) -> NDArray:
        """The disturbance of c at each instant."""
        return np.sum([part.states(self._instants) for part in self._concentration], axis=0)

    @cached_property
    def _probabilities(self) -> NDArray:
        """w(T − t) at each instant t."""
        return self._capture.states(self._remaining)[::-1]

    @cached_property
    def _weighted_probabilities(self) -> NDArray:
        system = self._problem.system(self._end, reverse=True)
        return self._unit * np.array([system.l2.load(w) for w in self._probabilities])

    @cached_property
    def _from_forcings(self) -> NDArray:
        """The Q that background, sources and release give in the time left after each instant."""
        system = self._problem.system(self._end, reverse=True)
        functionals = [forcing.reciprocal_uptake(system) for forcing in self._constant]
        curves = evaluate(self._capture.single, functionals, self._remaining)
        Q = np.sum([curve.Q[::-1] for curve in curves], axis=0)
        if self._gradient_decays:
            from_gradient = self._concentration[-1].uptake(self._remaining)
            Q += self._share_left * from_gradient.Q[::-1]
        return Q
