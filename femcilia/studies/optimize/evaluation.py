"""One stroke's objective, and what a change of the flow would do to it.

With w the capture probability, adding the flow v at the time t changes Q(T) at the rate

    s(t) = −(Pe/4π) ∫ w(T − t) v·∇c(t) dV.

In the steady state, s is the change of J.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.forcing import CAPTURE, BackgroundForcing, Forcing
from femcilia.fem.functionals import Functional, evaluate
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
    """The problem's case has one time, T, or is steady. c and w are solved for when first needed."""

    def __init__(
        self, problem: Problem, patches: Sequence[Forcing], instants: NDArray, accuracy: float
    ) -> None:
        self._problem = problem
        self._patches = patches
        self._instants = instants
        self._goal = TimeGoal(SAFETY.time_share * accuracy)
        self._end = problem.case.last_time
        self._unit = uptake_unit(problem.case.peclet)
        self._background = LinearField.mean_of(problem.case.background)

    @cached_property
    def objective(self) -> float:
        """Steady J, or Q(T)."""
        if np.isinf(self._end):
            return float(self._concentration.uptake(STEADY).J.item())
        return float(self._concentration.uptake(np.array([self._end])).Q.item())

    def sensitivity(self, flows: Sequence[Velocity]) -> NDArray:
        """s for each of the flows at each instant, (flows, instants)."""
        system = self._problem.system(0)
        metric, space = system.metric, system.space
        weighted = -self._unit * metric.volume * VALUE.at_points(space, self._probabilities)
        slopes = self._background.gradient(metric.theta)
        gradients = [
            weighted * (d.at_points(space, self._states) + slopes[k]) for k, d in enumerate(metric.gradient)
        ]
        velocities = np.array([flow(metric.r, metric.theta) for flow in flows])
        return np.tensordot(velocities, np.array(gradients), ([1, 2, 3], [0, 2, 3]))

    def switching_to(self, tail: "Evaluation") -> NDArray:
        """Q(T) if the constant flow of `tail`, which has the same instants, takes over at each of them.

        It is what has been eaten by then, and (Pe/4π) ∫ c w dV for the rest.
        """
        eaten = self._concentration.uptake(self._instants).Q
        return (
            eaten + tail._from_background + np.einsum("tn,tn->t", self._states, tail._weighted_probabilities)
        )

    @property
    def _remaining(self) -> NDArray:
        """The times left after the instants, in rising order."""
        return STEADY if np.isinf(self._end) else self._end - self._instants[::-1]

    @cached_property
    def _concentration(self) -> PiecewiseSolution:
        case = self._problem.case

        def monitor_for(uptake: Functional) -> Monitor:
            def monitor(candidate: Solution, times: NDArray) -> Monitored:
                """The field serves only the gradient, and may take all of the accuracy."""
                field = field_monitor()(candidate, times)
                [last] = evaluate(candidate, [uptake], times[-1:])
                loosened = Monitored(field.values, field.scales / SAFETY.time_share)
                return Monitored.joined([loosened, Monitored(last.Q, scales(case, "Q", last.Q))])

            return monitor

        times = None if case.times is None else np.append(self._instants, self._end)
        forcings = [BackgroundForcing(self._background), *self._patches]
        return self._problem.solve(forcings, times, self._goal, monitor_for)

    @cached_property
    def _capture(self) -> PiecewiseSolution:
        times = None if np.isinf(self._end) else self._remaining
        monitor = field_monitor(size=lambda w: np.abs(w).max() / SAFETY.time_share)
        return self._problem.solve([CAPTURE], times, self._goal, lambda _: monitor, backward_from=self._end)

    @cached_property
    def _states(self) -> NDArray:
        """The disturbance of c at each instant."""
        return self._concentration.states(self._instants)

    @cached_property
    def _probabilities(self) -> NDArray:
        """w(T − t) at each instant t."""
        return self._capture.states(self._remaining)[::-1]

    @cached_property
    def _weighted_probabilities(self) -> NDArray:
        system = self._problem.system(self._end, reverse=True)
        return self._unit * np.array([system.l2.load(w) for w in self._probabilities])

    @cached_property
    def _from_background(self) -> NDArray:
        """The Q that the background gives in the time left after each instant."""
        system = self._problem.system(self._end, reverse=True)
        functional = BackgroundForcing(self._background).reciprocal_uptake(system)
        [curve] = evaluate(self._capture.single, [functional], self._remaining)
        return curve.Q[::-1]
