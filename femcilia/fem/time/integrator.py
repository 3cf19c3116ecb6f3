"""The interface of a time integrator, and what one is asked for."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from numpy.typing import NDArray

from femcilia.fem.time.monitors import Monitor
from femcilia.fem.time.solution import Solution
from femcilia.fem.transport import RightHandSide, Transport

MOST_STEPS = 400
"""Each leaves a vector to be kept. That is 800 MB at the limit on unknowns."""


class Front(NamedTuple):
    """The steep part of a solution in a patch: how long it takes to pass a point, and when it is past."""

    duration: float
    passed: float


@dataclass(frozen=True)
class TimeGoal:
    """To what `accuracy` the monitored values must converge, in at most so many linear solves.

    An accuracy of 0 asks for exactly `most_steps`. The other fields tell how fast the values can change.
    `fronts` are those that they depend on, and None stands for any that the flow can make. Any other front
    counts as if its sharpness, in the sense of `Transport.front_sharpness`, were `other_sharpness` at most.
    """

    accuracy: float
    most_steps: int = MOST_STEPS
    fronts: Sequence[Front] | None = None
    other_sharpness: float = 0.0


class Integrator(Protocol):
    """A method for M c′ + A c = f. `Problem.solve` picks one."""

    def evolve(
        self,
        system: Transport,
        right_hand_side: RightHandSide,
        times: NDArray,
        monitor: Monitor,
        goal: TimeGoal,
    ) -> Solution:
        """The solution, accurate at these rising, positive times."""
