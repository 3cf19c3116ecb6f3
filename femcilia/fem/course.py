"""A disturbance followed through the legs of a schedule. A constant flow is a schedule of one leg."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.evolution import Effort, Trajectory, View, Watch, Window, evolve, settle, whole
from femcilia.fem.readings import Reading, own_uptake, read
from femcilia.fem.transport import Backdrop, Drive, Transport

Stage = tuple[Transport, float]  # a system, and the time until which it holds


@dataclass(frozen=True)
class Stretch:
    """The solution during one leg, in that leg's own time."""

    begins: float
    ends: float
    trajectory: Trajectory
    uptake: Reading


@dataclass(frozen=True)
class Course:
    stretches: Sequence[Stretch]

    @property
    def error(self) -> float:
        return sum(stretch.trajectory.error for stretch in self.stretches)

    def _during(self, times: NDArray) -> Iterator[tuple[Stretch, NDArray]]:
        switches = [stretch.ends for stretch in self.stretches[:-1]]
        groups = np.split(times, np.searchsorted(times, switches, side="right"))
        return (
            (stretch, group - stretch.begins) for stretch, group in zip(self.stretches, groups, strict=True)
        )

    def sample(self, times: NDArray, view: View = whole) -> NDArray:
        """A view of c′ and c at rising times, as (2, times, numbers)."""
        parts = [stretch.trajectory.sample(own, view, 2) for stretch, own in self._during(times) if len(own)]
        return np.concatenate(parts, axis=1)

    def states(self, times: NDArray) -> NDArray:
        return self.sample(times)[1]

    def uptake(self, times: NDArray) -> NDArray:
        """J and Q at rising times, as (2, times)."""
        parts, eaten = [], 0.0
        for stretch, own in self._during(times):
            J, Q = read(stretch.trajectory, [stretch.uptake], np.append(own, stretch.ends - stretch.begins))[
                :, 0
            ]
            parts.append([J[:-1], eaten + Q[:-1]])
            eaten += Q[-1]
        return np.concatenate(parts, axis=1)


def largest(values: NDArray) -> float:
    return max(float(np.abs(values).max()), float(np.finfo(float).tiny))


def watch_field(view: View = whole, size: Callable[[NDArray], float] = largest) -> Watch:
    """Watch a view of the field, against one size for all its values."""

    def watch(window: Window, times: NDArray) -> tuple[NDArray, NDArray]:
        values = window.sample(times, view, 2)[1]
        return values.ravel(), np.full(values.size, size(values))

    return watch


def _watch_handover_too(watch: Watch, duration: float) -> Watch:
    """The field at a switch starts the next leg, so all of it must converge."""

    def both(window: Window, times: NDArray) -> tuple[NDArray, NDArray]:
        if times[-1] < duration:
            return watch(window, times)
        values, sizes = zip(watch(window, times), watch_field()(window, times[-1:]), strict=True)
        return np.concatenate(values), np.concatenate(sizes)

    return both


def follow(
    stages: Sequence[Stage],
    backdrop: Backdrop,
    start: NDArray | None,
    times: NDArray | None,
    watching: Callable[[Reading], Watch],
    effort: Effort,
) -> Course:
    """The disturbance of a background from `start`, accurate at the times; the steady one for None.

    `watching` says what must converge, given the reading of a leg's uptake.
    """
    stretches, begins = [], 0.0
    for system, until in stages:
        drive: Drive = system.drive(backdrop, start)
        uptake = own_uptake(system, backdrop, drive)
        if times is None:
            return Course([Stretch(0.0, 1.0, settle(system, drive), uptake)])
        ends, is_last = min(until, times[-1]), until >= times[-1]
        own = np.union1d(times[(times > begins) & (times < ends)], [ends]) - begins
        watch = watching(uptake) if is_last else _watch_handover_too(watching(uptake), own[-1])
        trajectory = evolve(system, drive, own, watch, effort)
        stretches.append(Stretch(begins, ends, trajectory, uptake))
        if is_last:
            break
        begins, start = ends, trajectory.sample(own[-1:], whole)[1, 0]
    return Course(stretches)
