"""One stroke's objective, and what a change of the flow would do to it.

With w the capture probability, adding the flow v at the time t changes Q(T) at the rate

    s(t) = −(Pe/4π) ∫ w(T − t) v·∇c(t) dV.

In the steady state, s is the change of J.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.course import Course, follow, watch_field
from femcilia.fem.elements import gauss_rule
from femcilia.fem.evolution import Effort, Watch, Window
from femcilia.fem.integration import VALUE, Operator, cell_matrices
from femcilia.fem.problem import CAPTURE, Problem
from femcilia.fem.readings import Reading, background_uptake, read
from femcilia.fem.transport import Backdrop
from femcilia.model.velocity import Velocity
from femcilia.result.measure import scales
from femcilia.solver.estimate import TIME_SHARE
from femcilia.studies.timeline import STEADY, last_time

# Gauss nodes crowd at the start, and this many per √T put several into the first passage of a patch.
_NODES_PER_ROOT_TIME, _FEWEST_NODES, _MOST_NODES = 7, 32, 160


def time_rule(end: float) -> tuple[NDArray, NDArray]:
    """Nodes and weights for ∫₀ᵀ dt. The steady state has one node of weight 1."""
    if np.isinf(end):
        return STEADY, STEADY
    nodes, weights = gauss_rule(int(np.clip(_NODES_PER_ROOT_TIME * np.sqrt(end), _FEWEST_NODES, _MOST_NODES)))
    return end * nodes, end * weights


class Trial:
    """The problem's case has one time, T, or is steady. c and w are solved for when first needed."""

    def __init__(self, problem: Problem, start: NDArray | None, moments: NDArray, accuracy: float) -> None:
        self._problem, self._start, self._moments = problem, start, moments
        self._effort = Effort(TIME_SHARE * accuracy)
        case = problem.case
        self._end = last_time(case)
        self._backdrop = Backdrop(case.background.level, case.background.slope[2])

    @cached_property
    def objective(self) -> float:
        """Steady J, or Q(T)."""
        if np.isinf(self._end):
            return float(self._food.uptake(STEADY)[0, 0])
        return float(self._food.uptake(np.array([self._end]))[1, 0])

    def sensitivity(self, flows: Sequence[Velocity]) -> NDArray:
        """s for each of the flows at each moment, (flows, moments)."""
        system = self._problem.forward(0)[0][0]
        metric, space = system.metric, system.space

        def at_points(operator: Operator, states: NDArray) -> NDArray:
            local = states[:, space.cell_dofs]
            return np.sum(
                [a * (local @ space.element.tables[d].T) for d, a in operator.terms.items()], axis=0
            )

        weighted = -self._unit * metric.volume * at_points(VALUE, self._chances)
        slopes = self._backdrop.slope(metric.theta)
        pulls = [weighted * (at_points(d, self._states) + slopes[k]) for k, d in enumerate(metric.gradient)]
        velocities = np.array([flow(metric.r, metric.theta) for flow in flows])
        return np.tensordot(velocities, np.array(pulls), ([1, 2, 3], [0, 2, 3]))

    def handing_over_to(self, tail: "Trial") -> NDArray:
        """Q(T) if the constant flow of `tail`, a trial with the same moments, takes over at each of them.

        It is what has been eaten by then, and (Pe/4π) ∫ c w dV for the rest.
        """
        eaten = self._food.uptake(self._moments)[1]
        return eaten + tail._from_background + np.einsum("tn,tn->t", self._states, tail._weighted_chances)

    @property
    def _unit(self) -> float:
        return self._problem.case.peclet / (4 * np.pi)

    @property
    def _remaining(self) -> NDArray:
        """The times left after the moments, in rising order."""
        return STEADY if np.isinf(self._end) else self._end - self._moments[::-1]

    @cached_property
    def _food(self) -> Course:
        case = self._problem.case

        def watching(uptake: Reading) -> Watch:
            def watch(window: Window, times: NDArray) -> tuple[NDArray, NDArray]:
                field, size = watch_field()(window, times)
                Q = read(window, [uptake], times[-1:])[1, 0]
                return np.append(field, Q), np.append(size / TIME_SHARE, scales(case, "Q", Q))

            return watch

        times = None if case.times is None else np.append(self._moments, self._end)
        stages = self._problem.forward(self._end)
        return follow(stages, self._backdrop, self._start, times, watching, self._effort)

    @cached_property
    def _capture(self) -> Course:
        times = None if np.isinf(self._end) else self._remaining
        watch = watch_field(size=lambda w: np.abs(w).max() / TIME_SHARE)
        return follow(self._problem.backward(self._end), CAPTURE, None, times, lambda _: watch, self._effort)

    @cached_property
    def _states(self) -> NDArray:
        """The disturbance of c at each moment."""
        return self._food.sample(self._moments)[1]

    @cached_property
    def _chances(self) -> NDArray:
        """w(T − t) at each moment t."""
        return self._capture.sample(self._remaining)[1, ::-1]

    @cached_property
    def _weighted_chances(self) -> NDArray:
        system = self._problem.backward(self._end)[0][0]
        mass = cell_matrices(system.space, system.metric.volume, (VALUE, VALUE))
        return self._unit * np.array([system.space.multiply(mass, w) for w in self._chances])

    @cached_property
    def _from_background(self) -> NDArray:
        reading = background_uptake(self._problem.backward(self._end)[0][0], self._backdrop)
        return read(self._capture.stretches[0].trajectory, [reading], self._remaining)[1, 0, ::-1]
