"""The sizes of the time steps. Each size costs factorisations, so there are few: a geometric sequence."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import ceil, log
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.nonlinear.iteration import OnSurface
from femcilia.result.measure import PEAK_SHARE


@dataclass(frozen=True)
class StepTuning:
    """These change the cost of a solve. Its error in time comes from a second run, with half the steps."""

    ratio: int = 4
    """Of two neighbouring sizes. A factorisation costs about as much as fifteen steps."""

    smallest: float = 1e-9
    """Of the time to the next result."""

    rejected_above: float = 3.0
    """Times the accuracy. A step is planned for the accuracy itself, and a new size is costly."""

    memory_weight: float = 0.1
    """Between results only the integral of the flux counts, which errs far less than its values."""

    fewest_steps: int = 2
    """To each result, from the start of its leg. Within the first step the polynomial has no start."""

    front_share: float = 0.7
    """The longest step, over the time that a front takes to pass a point."""


TUNING = StepTuning()
_WITHIN_STEP = np.linspace(0, 1, 12)[:, None]  # enough to meet each hump between the stages


class StepMeans(NamedTuple):
    """The means of c and of the net flux at a step's stages, and the flux that would lower that c by 1."""

    times: NDArray
    values: OnSurface
    impedance: float


class StepGoal(NamedTuple):
    """The `accuracy` of the means of c and q above their `floors`. After `most_steps` it is given up.

    The first step is no longer than `first_size`.
    """

    accuracy: float
    floors: OnSurface
    first_size: float
    most_steps: int


class StepSizes(Protocol):
    def begin_leg(self, begins: float, ends: float) -> None: ...

    def next_size(self) -> float | None:
        """None at the end of the leg."""

    def accepts(self, step: StepMeans) -> bool:
        """Whether the step of that size stands. If not, it is taken again with the next size."""


class GivenSizes:
    """Those of an earlier run, leg by leg."""

    def __init__(self, by_leg: Sequence[Sequence[float]]) -> None:
        self._legs = iter(by_leg)

    def begin_leg(self, begins: float, ends: float) -> None:
        self._sizes = iter(next(self._legs))

    def next_size(self) -> float | None:
        return next(self._sizes, None)

    def accepts(self, step: StepMeans) -> bool:
        return True


class AdaptiveSizes:
    """Steps that follow the means of c and q on the surface, for results at these `times`.

    The surface cannot show a front on its way, and once long steps have smeared one, it looks smooth when it
    arrives. So `front_duration`, a function of time, limits the steps from the start.
    """

    def __init__(self, times: NDArray, front_duration: Callable[[float], float], goal: StepGoal) -> None:
        self._times = times
        self._front_duration = front_duration
        self._goal = goal
        self._least = np.maximum(goal.floors, np.finfo(float).tiny)
        self._count = 0

    def begin_leg(self, begins: float, ends: float) -> None:
        self._begins, self._ends = begins, ends
        self._done = Fraction(0)
        self._level = 0  # how often the longest step has been divided
        self._previous: StepMeans | None = None

    def next_size(self) -> float | None:
        if self._done == 1:
            return None
        self._level = max(self._level, self._level_for(self._longest()))
        # A step begins at a multiple of its size, so that the last one ends with the leg.
        while self._done % self._share:
            self._level += 1
        return float(self._share) * self._duration

    def accepts(self, step: StepMeans) -> bool:
        error = self._error(step) / self._goal.accuracy if self._count < self._goal.most_steps else 0.0
        can_shrink = self._level < self._level_for(TUNING.smallest * (self._next_time - self._begins))
        if error > TUNING.rejected_above and can_shrink:
            self._level += 1
            return False
        if self._next_time <= step.times[-1]:
            self._least = np.maximum(self._least, PEAK_SHARE * np.abs(step.values).min(axis=1))
        self._done += self._share
        self._count += 1
        self._previous = step
        if error * TUNING.ratio ** (len(step.times) + 1) < 1 or self._is_singular(error):
            self._level = max(self._level - 1, 0)
        return True

    def _is_singular(self, error: float) -> bool:
        """Just after the start, the error falls with the time and not with the step."""
        return error * TUNING.ratio < 1 and self._done == TUNING.ratio * self._share

    @property
    def _duration(self) -> float:
        return self._ends - self._begins

    @property
    def _share(self) -> Fraction:
        return Fraction(1, TUNING.fewest_steps * TUNING.ratio**self._level)

    @property
    def _now(self) -> float:
        return self._begins + float(self._done) * self._duration

    @property
    def _next_time(self) -> float:
        """Of a result, or the end of the leg."""
        index = min(int(np.searchsorted(self._times, self._now, side="right")), len(self._times) - 1)
        return min(float(self._times[index]), self._ends)

    def _longest(self) -> float:
        for_result = (self._next_time - self._begins) / TUNING.fewest_steps
        for_fronts = TUNING.front_share * self._front_duration(self._now)
        affordable = TUNING.ratio * self._times[-1] / self._goal.most_steps
        for_start = np.inf if self._count else self._goal.first_size
        return min(for_result, for_start, max(for_fronts, affordable))

    def _level_for(self, size: float) -> int:
        """The first whose steps are no longer."""
        return max(ceil(log(self._duration / (TUNING.fewest_steps * size), TUNING.ratio) - 1e-9), 0)

    def _error(self, step: StepMeans) -> float:
        """Relative to the sizes of c and q."""
        of_c, of_q = _interpolation_errors(step, self._previous, self._now)
        size_of_c, size_of_q = np.maximum(np.abs(step.values).max(axis=1), self._least)
        if self._next_time <= step.times[-1] and self._next_time in self._times:
            return float(max(of_c / size_of_c, of_q / size_of_q))
        # If either is smooth, the fluid meets a smooth boundary condition, and the other does it no harm.
        of_flux = min(of_q, step.impedance * of_c)
        lasting_share = (step.times[-1] - self._now) / (self._next_time - self._now)
        return float(TUNING.memory_weight * lasting_share * of_flux / size_of_q)


def _interpolation_errors(step: StepMeans, previous: StepMeans | None, begins: float) -> NDArray:
    """Of the step's polynomials for c and q: what one more, earlier point would add to them."""
    times, values = step.times, np.array(step.values)
    if previous is not None:
        times = np.append(previous.times[-2:], times)
        values = np.hstack([np.array(previous.values)[:, -2:], values])
    fractions = (times - begins) / (step.times[-1] - begins)
    highest_coefficients = np.linalg.solve(np.vander(fractions), values.T)[0]
    return np.abs(highest_coefficients) * np.abs((_WITHIN_STEP - fractions[1:]).prod(axis=1)).max()
