"""All that other code knows of a solution in time, whatever integrator made it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

LinearMap = Callable[[NDArray], NDArray]
"""A view of a solution: from rows of unknowns to rows of numbers, such as its values at some points."""

STEADY = np.ones(1)
"""The times at which to sample a steady solution, which is the same at all."""


def identity(vectors: NDArray) -> NDArray:
    return vectors


class LowRank(NamedTuple):
    """c′ = rate_weights @ basis and c = state_weights @ basis, with a row of weights for each time."""

    rate_weights: NDArray
    state_weights: NDArray
    basis: NDArray


class DampedIntegrals(NamedTuple):
    """c(0) + ∫ exp(−rate·t) c′ dt and ∫ exp(−rate·t) c dt from 0, each as (times, numbers)."""

    of_rates: NDArray
    of_states: NDArray


class Solution(ABC):
    """c(t), to be sampled at any rising times."""

    @property
    @abstractmethod
    def error(self) -> float:
        """The estimated error in time, in the measure of the monitor that it was made with."""

    @property
    @abstractmethod
    def steps(self) -> int:
        """The most linear solves that one range of times took."""

    @abstractmethod
    def sample(self, times: NDArray, view: LinearMap, levels: int) -> NDArray:
        """A view of the first `levels` of c′, c, ∫c and ∫∫c, as (levels, times, numbers)."""

    @abstractmethod
    def damped_integrals(self, times: NDArray, view: LinearMap, rate: float) -> DampedIntegrals:
        """A view of them. They give the Q of a disturbance that decays as a whole."""

    @abstractmethod
    def low_rank(self, times: NDArray) -> Iterator[LowRank]:
        """The solution in consecutive runs of the times, each as combinations of a few states."""

    def states(self, times: NDArray, view: LinearMap = identity) -> NDArray:
        """A view of c, (times, numbers)."""
        _, states = self.sample(times, view, levels=2)
        return states

    def rates(self, times: NDArray) -> NDArray:
        """c′, (times, unknowns)."""
        [rates] = self.sample(times, identity, levels=1)
        return rates


def split_times(times: NDArray, switches: Sequence[float]) -> list[NDArray]:
    """Rising times by the interval that they lie in. A switch belongs to the earlier one."""
    return np.split(times, np.searchsorted(times, switches, side="right"))


def damped_time(times: NDArray, rate: float) -> NDArray:
    """∫ exp(−rate·t) dt from 0."""
    return -np.expm1(-rate * times) / rate


def constant_levels(times: NDArray, levels: int) -> NDArray:
    """The first few of c′, c, ∫c and ∫∫c for the constant c = 1, as (levels, times)."""
    return np.array([np.zeros_like(times), np.ones_like(times), times, times**2 / 2])[:levels]
