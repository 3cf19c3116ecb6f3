"""What is kept of the steps of a saturating case. All their states would not fit in memory."""

import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import PPoly

from femcilia.fem.nonlinear.evolution import Step
from femcilia.fem.nonlinear.nodes import SurfaceNodes
from femcilia.fem.time.solution import LinearMap, identity

_ROUNDING = 1e-9  # of a step: a time that the sum of the steps has just missed still belongs to the last


class Instant(NamedTuple):
    """The disturbance (harmonics, phases, size) and the surface's c (angles, nodes) after a step."""

    time: float
    states: NDArray
    c: NDArray
    impedance: float


@dataclass(frozen=True)
class Recording:
    """A `view` of the states at some `times`, and the whole of them at about the `indicator_times`."""

    indicator_times: NDArray
    times: NDArray | None = None
    view: LinearMap = identity


class History:
    """`mean_c` and `mean_q` on the surface are functions of time. `step_sizes` has a list for each leg.

    `viewed` is (times, harmonics, phases, numbers), and `last` the last step. `spectrum` has the integral
    over time of the mean square of each harmonic of q.
    """

    def __init__(self, steps: Iterable[Step], nodes: SurfaceNodes, recording: Recording) -> None:
        self.nodes = nodes
        self._recording = recording
        self.step_sizes: list[list[float]] = []
        self.instants: list[Instant] = []
        self.iteration_error = 0.0
        self.spectrum = np.zeros(1)
        self.viewed = np.zeros(0)
        self._viewed_count = 0
        breaks, pieces = [0.0], []
        start: NDArray | None = None
        for step in steps:
            if step.leg == len(self.step_sizes):
                self.step_sizes.append([])
            self.step_sizes[-1].append(step.size)
            self.iteration_error = max(self.iteration_error, step.surface.error)
            means = np.column_stack([nodes.mean(values) for values in step.surface.values])
            pieces.append(_polynomial(step, means[0] if start is None else start, means))
            breaks.append(step.ends)
            start = means[-1]
            amplitudes = np.abs(np.fft.rfft(step.surface.values.q[-1], axis=0))
            self.spectrum = self.spectrum + step.size * amplitudes**2 @ nodes.areas
            self._keep_view(step)
            self._keep_instant(step)
        self.last = step
        coefficients = np.stack(pieces, axis=1)
        self.mean_c = PPoly(coefficients[..., 0], breaks)
        self.mean_q = PPoly(coefficients[..., 1], breaks)

    @property
    def harmonics(self) -> int:
        """The highest."""
        return self.last.states.shape[1] - 1

    def nearest_instants(self, times: NDArray) -> list[Instant]:
        known = np.array([instant.time for instant in self.instants])
        return [self.instants[index] for index in np.abs(times[:, None] - known).argmin(axis=1)]

    def solution(self, m: int, phase: int) -> "RecordedSolution":
        return RecordedSolution(self, self._recording, m, phase)

    def _keep_view(self, step: Step) -> None:
        times, view = self._recording.times, self._recording.view
        if times is None:
            return
        reached = int(np.searchsorted(times, step.ends + _ROUNDING * step.size))
        if reached == self._viewed_count:
            return
        at_nodes = view(step.states)
        if not self._viewed_count:
            self.viewed = _on_disk((len(times), *at_nodes.shape[1:]))
        for index in range(self._viewed_count, reached):
            [weights] = step.method.weights(np.array([times[index] - step.begins]) / step.size)
            self.viewed[index] = np.tensordot(weights, at_nodes, 1)
        self._viewed_count = reached

    def _keep_instant(self, step: Step) -> None:
        times = self._recording.indicator_times
        if np.any((step.begins < times) & (times <= step.ends + _ROUNDING * step.size)):
            c = step.surface.values.c[-1]
            self.instants.append(Instant(step.ends, step.states[-1].copy(), c, step.solver.uniform_impedance))


@dataclass(frozen=True)
class RecordedSolution:
    """One wave of a history. Beyond its `recording`, it only shows where the field is rough."""

    history: History
    recording: Recording
    m: int
    phase: int
    error = 0.0  # the harmonics share theirs
    steps = ()

    def states(self, times: NDArray, view: LinearMap = identity) -> NDArray:
        recording = self.recording
        if recording.times is not None and recording.view in (view, identity):
            rows = self.history.viewed[np.searchsorted(recording.times, times), self.m, self.phase]
            return rows if recording.view is view else view(rows)
        instants = self.history.nearest_instants(times)
        return view(np.array([instant.states[self.m, self.phase] for instant in instants]))


def _polynomial(step: Step, start: NDArray, at_stages: NDArray) -> NDArray:
    """Its coefficients in the time since the step's start, the highest first."""
    in_fractions = step.method.to_powers @ np.vstack([start, at_stages])
    in_time = in_fractions / step.size ** np.arange(len(in_fractions))[:, None]
    return in_time[::-1]


def _on_disk(shape: tuple[int, ...]) -> NDArray:
    """The frames of an animation, with all their harmonics, can take gigabytes."""
    with tempfile.TemporaryFile() as file:
        return np.memmap(file, float, "w+", shape=shape)
