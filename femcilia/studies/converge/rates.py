"""Observed rates of convergence, and whether they are the ones that theory expects."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from femcilia.result.immutable import CopiesArrays

# An error must be this many times the floor before a rate taken from it means anything.
_ABOVE_FLOOR = 3
_BLOWN_UP = 1e3  # a relative error that no stable run has
# An observed order counts as the expected one within this share of it.
ORDER_MARGIN = 0.15
# A rate under this share of an earlier one has stalled.
_STALL = 0.2
_CLEAR_FALL = 10  # of the error, from the first run to the last


@dataclass(frozen=True, eq=False)
class Decay(CopiesArrays):
    """The errors of one quantity as `resolution` rises.

    They should fall as resolution^−expected, or as exp(−rate·resolution) if `expected` is None.
    `floor` estimates the errors that the study does not vary, the reference's own among them.
    """

    resolution: NDArray
    errors: NDArray
    floor: float
    expected: float | None

    @cached_property
    def on_floor(self) -> NDArray:
        return (self.errors <= _ABOVE_FLOOR * self.floor) & ~self.blown_up

    @cached_property
    def blown_up(self) -> NDArray:
        return self.errors > _BLOWN_UP

    @cached_property
    def rates(self) -> NDArray:
        """The order or the rate from each run's predecessor to it; NaN where there is none to take."""
        steps = np.diff(self.resolution if self.expected is None else np.log(self.resolution))
        usable = np.where(self.on_floor | self.blown_up, np.nan, self.errors)
        return np.append(np.nan, -np.diff(np.log(usable)) / steps)

    @property
    def observed(self) -> float | None:
        """The last rate above the floor."""
        known = self.rates[np.isfinite(self.rates)]
        return float(known[-1]) if len(known) else None

    @property
    def _outruns_a_power(self) -> bool:
        """A power keeps its order, and an exponential's rises. As that is uneven, halves are compared."""
        runs = np.flatnonzero(~self.on_floor & ~self.blown_up)
        if len(runs) < 3:
            return True
        marks = runs[[0, (len(runs) - 1) // 2, -1]]
        early, late = -np.diff(np.log(self.errors[marks])) / np.diff(np.log(self.resolution[marks]))
        return bool(late > (1 + ORDER_MARGIN) * early)

    @property
    def status(self) -> str:
        """One of "asymptotic", "slower", "faster" and "stalled", or "floor" if no rate lies above that."""
        known = self.rates[np.isfinite(self.rates)]
        if not len(known):
            return "floor" if self.on_floor[-1] else "slower"
        has_fallen = self.errors[-1] < self.errors[~self.blown_up][0] / _CLEAR_FALL
        if self.expected is None:
            half = max(len(known) // 2, 1)
            early, late = known[:half].mean(), known[-half:].mean()
            if has_fallen and (self.on_floor[-1] or (late >= _STALL * early and self._outruns_a_power)):
                return "asymptotic"
        else:
            early, late = known.max(), known[-1]
            if abs(late - self.expected) <= ORDER_MARGIN * self.expected:
                return "asymptotic"
            if late > self.expected:
                return "faster"
        return "stalled" if has_fallen and abs(late) < _STALL * early else "slower"
