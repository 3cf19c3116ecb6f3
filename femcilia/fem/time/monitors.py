"""What an integrator watches to decide that a solution has converged in time."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.time.solution import LinearMap, Solution, identity

DECAYED = 1e-6
"""Of its start: a smaller field is mostly that start's round-off, and needs no digits."""

_MONITORED_TIMES = 24  # enough to judge a smooth curve by


class Monitored(NamedTuple):
    """Numbers that must converge, and for each the size against which its change counts."""

    values: NDArray
    scales: NDArray

    @classmethod
    def joined(cls, parts: "Iterable[Monitored]") -> "Monitored":
        values, scales = zip(*parts, strict=True)
        return cls(np.concatenate(values), np.concatenate(scales))


Monitor = Callable[[Solution, NDArray], Monitored]
"""From a candidate solution and some of its times."""


def some_of(times: NDArray) -> NDArray:
    """A spread of the times, the first and the last among them."""
    places = np.linspace(0, len(times) - 1, _MONITORED_TIMES).round().astype(int)
    return times[np.unique(places)]


def largest(values: NDArray) -> float:
    """The largest magnitude, but never 0, so that it can divide."""
    return max(float(np.abs(values).max()), float(np.finfo(float).tiny))


def field_monitor(view: LinearMap = identity, size: Callable[[NDArray], float] = largest) -> Monitor:
    """Monitor a view of the field, against one size for all its values."""

    def monitor(candidate: Solution, times: NDArray) -> Monitored:
        states = candidate.states(np.append(0, times), view)
        start, values = states[:1], states[1:]
        scale = max(size(values), DECAYED * size(start))
        return Monitored(values.ravel(), np.full(values.size, scale))

    return monitor
