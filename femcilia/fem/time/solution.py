"""All that other code knows of a solution in time, whatever integrator made it."""

from collections.abc import Callable, Iterator, Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

LinearMap = Callable[[NDArray], NDArray]  # from rows of unknowns to rows of numbers
STEADY = np.ones(1)  # the times at which to sample a steady solution, which is the same at all
DECAYED = 1e-6  # of its start: a smaller field is mostly that start's round-off, and needs no digits
_MONITORED_TIMES = 24  # enough to judge a smooth curve by


class Solution(Protocol):
    @property
    def error(self) -> float:
        """The estimated error in time, in the measure of the monitor that it was made with."""

    @property
    def steps(self) -> int:
        """The most linear solves that one range of times took."""

    def sample(self, times: NDArray, view: LinearMap, levels: int = 3) -> NDArray:
        """A view of the first few of c′, c, ∫c and ∫∫c at rising times, as (levels, times, numbers)."""

    def factors(self, times: NDArray) -> Iterator[tuple[NDArray, NDArray]]:
        """c′ and c in runs of the rising times, as weights (2, times, n) and states (n, unknowns)."""


# Two rows: what must converge in a solution at some times, and the sizes against which its changes count.
Monitor = Callable[[Solution, NDArray], NDArray]


def split_times(times: NDArray, switches: Sequence[float]) -> list[NDArray]:
    """Rising times by the interval that they lie in. A switch belongs to the earlier one."""
    return np.split(times, np.searchsorted(times, switches, side="right"))


def some_of(times: NDArray) -> NDArray:
    """A spread of the times, the first and the last among them."""
    return times[np.unique(np.linspace(0, len(times) - 1, _MONITORED_TIMES).round().astype(int))]


def identity(vectors: NDArray) -> NDArray:
    return vectors


def largest(values: NDArray) -> float:
    return max(float(np.abs(values).max()), float(np.finfo(float).tiny))


def field_monitor(view: LinearMap = identity, size: Callable[[NDArray], float] = largest) -> Monitor:
    """Monitor a view of the field, against one size for all its values."""

    def monitor(candidate: Solution, times: NDArray) -> NDArray:
        start, values = np.split(candidate.sample(np.append(0, times), view, 2)[1], [1])
        return np.array(np.broadcast_arrays(values.ravel(), max(size(values), DECAYED * size(start))))

    return monitor
