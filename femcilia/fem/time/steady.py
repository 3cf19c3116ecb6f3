"""The steady state, as a solution that does not move."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.time.integrator import TimeGoal
from femcilia.fem.time.monitors import Monitor
from femcilia.fem.time.solution import (
    DampedIntegrals,
    LinearMap,
    LowRank,
    Solution,
    constant_levels,
    damped_time,
)
from femcilia.fem.transport import RightHandSide, Transport


@dataclass(frozen=True)
class Stationary(Solution):
    """The same state at all times."""

    state: NDArray
    error = 0.0
    steps = 0

    def sample(self, times: NDArray, view: LinearMap, levels: int) -> NDArray:
        return constant_levels(times, levels)[..., None] * view(self.state[None])

    def damped_integrals(self, times: NDArray, view: LinearMap, rate: float) -> DampedIntegrals:
        states = self.states(times, view)
        return DampedIntegrals(states, damped_time(times, rate)[:, None] * states)

    def low_rank(self, times: NDArray) -> Iterator[LowRank]:
        ones = np.ones((len(times), 1))
        yield LowRank(rate_weights=0 * ones, state_weights=ones, basis=self.state[None])


def steady_state(system: Transport, right_hand_side: RightHandSide) -> Stationary:
    """A c = f. There is no start, so an initial field acts as a constant source."""
    load = right_hand_side.source + right_hand_side.law_source + right_hand_side.initial
    return Stationary(system.solve_shifted(0.0, load, right_hand_side.fixed_values))


class SteadyState:
    """The integrator of a steady case."""

    def evolve(
        self,
        system: Transport,
        right_hand_side: RightHandSide,
        times: NDArray,
        monitor: Monitor,
        goal: TimeGoal,
    ) -> Solution:
        return steady_state(system, right_hand_side)
