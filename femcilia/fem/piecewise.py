"""A disturbance integrated through the legs of a schedule. A constant flow is a schedule of one leg."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.functionals import Functional, evaluate, own_uptake
from femcilia.fem.time.krylov import KrylovOptions, evolve, steady_state
from femcilia.fem.time.solution import LinearMap, Monitor, Solution, field_monitor, identity, split_times
from femcilia.fem.transport import BackgroundHarmonic, Transport

Stage = tuple[Transport, float]  # a system, and the time until which it holds
MonitorFor = Callable[[Functional], Monitor]  # what must converge, given the functional of a leg's uptake


@dataclass(frozen=True)
class Segment:
    """The solution during one leg, in that leg's own time."""

    begins: float
    ends: float
    solution: Solution
    uptake: Functional


@dataclass(frozen=True)
class PiecewiseSolution:
    segments: Sequence[Segment]

    @property
    def error(self) -> float:
        return sum(segment.solution.error for segment in self.segments)

    def _during(self, times: NDArray) -> Iterator[tuple[Segment, NDArray]]:
        groups = split_times(times, [segment.ends for segment in self.segments[:-1]])
        for segment, group in zip(self.segments, groups, strict=True):
            yield segment, group - segment.begins

    def sample(self, times: NDArray, view: LinearMap = identity) -> NDArray:
        """A view of c′ and c at rising times, as (2, times, numbers)."""
        parts = [segment.solution.sample(own, view, 2) for segment, own in self._during(times) if len(own)]
        return np.concatenate(parts, axis=1)

    def states(self, times: NDArray) -> NDArray:
        return self.sample(times)[1]

    def uptake(self, times: NDArray) -> NDArray:
        """J and Q at rising times, as (2, times)."""
        parts, eaten = [], 0.0
        for segment, own in self._during(times):
            J, Q = evaluate(
                segment.solution, [segment.uptake], np.append(own, segment.ends - segment.begins)
            )[:, 0]
            parts.append([J[:-1], eaten + Q[:-1]])
            eaten += Q[-1]
        return np.concatenate(parts, axis=1)


def _with_final_state(monitor: Monitor, duration: float) -> Monitor:
    """The field at a switch starts the next leg, so all of it must converge."""

    def both(candidate: Solution, times: NDArray) -> NDArray:
        final = [] if times[-1] < duration else [field_monitor()(candidate, times[-1:])]
        return np.hstack([monitor(candidate, times), *final])

    return both


def integrate(
    stages: Sequence[Stage],
    background: BackgroundHarmonic,
    start: NDArray | None,
    times: NDArray | None,
    options: KrylovOptions,
    monitor_for: MonitorFor,
) -> PiecewiseSolution:
    """The disturbance of a background from `start`, accurate at the times; the steady one for None."""
    segments, begins = [], 0.0
    for system, until in stages:
        forcing = system.forcing(background, start)
        uptake = own_uptake(system, background, forcing)
        if times is None:
            return PiecewiseSolution([Segment(0.0, 1.0, steady_state(system, forcing), uptake)])
        ends, is_last = min(until, times[-1]), until >= times[-1]
        own = np.union1d(times[(times > begins) & (times < ends)], [ends]) - begins
        monitor = monitor_for(uptake) if is_last else _with_final_state(monitor_for(uptake), own[-1])
        solution = evolve(system, forcing, own, monitor, options)
        segments.append(Segment(begins, ends, solution, uptake))
        if is_last:
            break
        begins, start = ends, solution.sample(own[-1:], identity)[1, 0]
    return PiecewiseSolution(segments)
