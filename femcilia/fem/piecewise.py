"""A disturbance integrated through the legs of a schedule. A constant flow is a schedule of one leg."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.forcing import Forcing
from femcilia.fem.functionals import Functional, UptakeCurve, evaluate_damped, forward_uptake
from femcilia.fem.time.integrator import Integrator, TimeGoal
from femcilia.fem.time.monitors import Monitor, Monitored, field_monitor
from femcilia.fem.time.solution import LinearMap, Solution, identity, split_times
from femcilia.fem.transport import RightHandSide, Transport

# So many lifetimes leave 3e-20 of a disturbance. Later times need no solve, and take the values of that one.
_LIFETIMES = 45

MonitorFor = Callable[[Functional], Monitor]
"""What must converge in a leg, given the functional of the cell's uptake in that leg."""


@dataclass(frozen=True)
class LegSystem:
    """The matrices of one leg's flow, and the time until which they hold."""

    system: Transport
    until: float


@dataclass(frozen=True)
class LegSolution:
    """The solution during one leg, with time counted from its beginning."""

    begins: float
    ends: float
    solution: Solution
    uptake: Functional


@dataclass(frozen=True)
class PiecewiseSolution:
    """Times are counted from the start of the first leg, and must rise.

    The legs' solutions are multiplied by exp(−damping·t). That is how a gradient decays, with its source and
    its values on the boundaries.
    """

    legs: Sequence[LegSolution]
    damping: float = 0.0

    @property
    def error(self) -> float:
        """The estimated error in time."""
        return sum(leg.solution.error for leg in self.legs)

    @property
    def steps(self) -> Sequence[int]:
        """Those of each leg."""
        return [leg.solution.steps for leg in self.legs]

    @property
    def single(self) -> Solution:
        """The solution in a flow that never changes."""
        [leg] = self.legs
        return leg.solution

    def states(self, times: NDArray, view: LinearMap = identity) -> NDArray:
        """A view of c, (times, numbers)."""
        times = until_damped(times, self.damping)
        by_leg = [leg.solution.states(own, view) for leg, own in self._during(times) if len(own)]
        states = np.concatenate(by_leg)
        return np.exp(-self.damping * times)[:, None] * states if self.damping else states

    def rates(self, times: NDArray) -> NDArray:
        """∂c/∂t, (times, unknowns)."""
        assert not self.damping
        return np.concatenate([leg.solution.rates(own) for leg, own in self._during(times) if len(own)])

    def uptake(self, times: NDArray) -> UptakeCurve:
        J, Q = [], []
        earlier_Q = 0.0
        for leg, own in self._during(until_damped(times, self.damping)):
            curve = self._uptake_in(leg, np.append(own, leg.ends - leg.begins))
            J.append(curve.J[:-1])
            Q.append(earlier_Q + curve.Q[:-1])
            earlier_Q += curve.Q[-1]
        return UptakeCurve(np.concatenate(J), np.concatenate(Q))

    def _uptake_in(self, leg: LegSolution, own_times: NDArray) -> UptakeCurve:
        remaining = math.exp(-self.damping * leg.begins)
        return remaining * evaluate_damped(leg.solution, leg.uptake, own_times, self.damping)

    def _during(self, times: NDArray) -> Iterator[tuple[LegSolution, NDArray]]:
        """Each leg with those of the times that lie in it, counted from its beginning."""
        switches = [leg.ends for leg in self.legs[:-1]]
        for leg, group in zip(self.legs, split_times(times, switches), strict=True):
            yield leg, group - leg.begins


def until_damped(times: NDArray, damping: float) -> NDArray:
    return np.minimum(times, _LIFETIMES / damping) if damping else times


def integrate(
    integrator: Integrator,
    legs: Sequence[LegSystem],
    forcings: Sequence[Forcing],
    times: NDArray,
    goal: TimeGoal,
    monitor_for: MonitorFor,
    damping: float = 0.0,
) -> PiecewiseSolution:
    """The disturbance that the forcings cause together, accurate at the times."""
    times = np.unique(until_damped(times, damping))
    first = legs[0].system
    initial = sum((forcing.initial_load(first) for forcing in forcings), np.zeros(first.space.size))
    begins = 0.0
    solved = []
    for number, leg in enumerate(legs):
        ends = min(leg.until, times[-1])
        is_last = ends == times[-1]
        within = times[(times > begins) & (times < ends)]
        own_times = np.append(within, ends) - begins

        right_hand_side = replace(_terms(leg.system, forcings), initial=initial)
        uptake = forward_uptake(leg.system, right_hand_side)
        monitor = monitor_for(uptake)
        if not is_last:
            monitor = _with_final_state(monitor, own_times[-1])
        solution = integrator.evolve(leg.system, right_hand_side, own_times, monitor, goal)
        solved.append(LegSolution(begins, ends, solution, uptake))
        if len(legs) > 1:
            leg.system.free_factors()
        if is_last:
            break
        [state] = solution.states(own_times[-1:])
        initial = legs[number + 1].system.start_after(leg.system, state)
        begins = ends
    return PiecewiseSolution(solved, damping)


def _terms(system: Transport, forcings: Sequence[Forcing]) -> RightHandSide:
    return sum((forcing.terms(system) for forcing in forcings), RightHandSide.zero(system.space.size))


def _with_final_state(monitor: Monitor, duration: float) -> Monitor:
    """The field at a switch starts the next leg, so all of it must converge."""

    def both(candidate: Solution, times: NDArray) -> Monitored:
        monitored = monitor(candidate, times)
        if times[-1] < duration:
            return monitored
        return Monitored.joined([monitored, field_monitor()(candidate, times[-1:])])

    return both
