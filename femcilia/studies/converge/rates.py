"""Observed rates of convergence, and whether they are the ones that theory expects."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

# An error must be this many times the floor before a rate taken from it means anything.
_ABOVE_FLOOR = 3
# An observed order counts as the expected one within this share of it.
ORDER_MARGIN = 0.15
# A rate under this share of the best before it has stalled.
_STALL = 0.2
# An exponential decay keeps at least this share of its mean rate in its last step.
_KEPT_RATE = 0.5


@dataclass(frozen=True, eq=False)
class Decay:
    """The errors of one quantity as `resolution` rises.

    They should fall as resolution^−expected, or as exp(−rate·resolution) if `expected` is None.
    `floor` bounds the errors that the study does not vary, the reference's own among them.
    """

    resolution: NDArray
    errors: NDArray
    floor: float
    expected: float | None

    @cached_property
    def on_floor(self) -> NDArray:
        return self.errors <= _ABOVE_FLOOR * self.floor

    @cached_property
    def rates(self) -> NDArray:
        """The order or the rate from each run's predecessor to it; NaN where there is none to take."""
        steps = np.diff(self.resolution if self.expected is None else np.log(self.resolution))
        usable = np.where(self.on_floor | np.isinf(self.errors), np.nan, self.errors)
        return np.append(np.nan, -np.diff(np.log(usable)) / steps)

    @property
    def observed(self) -> float | None:
        """The last rate above the floor."""
        known = self.rates[np.isfinite(self.rates)]
        return float(known[-1]) if len(known) else None

    @property
    def status(self) -> str:
        """ "asymptotic", "slower", "faster", "stalled", or "floor" if no rate can be taken above that."""
        known = self.rates[np.isfinite(self.rates)]
        if not len(known):
            return "floor" if self.on_floor[-1] else "slower"
        last, best = known[-1], known.max()
        if self.expected is None:
            # A plunge to the floor is a step whose rate cannot be measured, but it is no slow one.
            steady = last > 0 and last >= _KEPT_RATE * known.mean()
            if steady or self.on_floor[-1]:
                return "asymptotic"
            return (
                "stalled"
                if abs(last) < _STALL * best and self.errors[-1] < self.errors[0] / 100
                else "slower"
            )
        if abs(last - self.expected) <= ORDER_MARGIN * self.expected:
            return "asymptotic"
        if last > self.expected:
            return "faster"
        return "stalled" if best > self.expected / 2 and abs(last) < _STALL * best else "slower"
