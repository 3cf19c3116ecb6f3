"""What another code's runs tend to, judged from every row of every quantity, and said in words."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from femcilia.studies.compare.rows import Rows
from femcilia.studies.converge.richardson import observed_order
from femcilia.studies.converge.shared_rows import SharedQuantity
from femcilia.studies.converge.tendency import Tendency, tendency

# The first steps spoil this share of a curve's time, but no larger share of its rows, which may be spaced
# logarithmically. They also spoil this many of its times, if it has enough of them.
_START_UP, _FIRST_STEPS, _ENOUGH_STEPS = 0.1, 2, 8
_NAMED_ROWS = 4


@dataclass(frozen=True, eq=False)
class Verdict:
    """`floor` is the relative error of femcilia's values, which meet their tolerance if `converged`."""

    rows: Rows
    quantities: Mapping[str, SharedQuantity]
    resolution: NDArray
    floor: float
    converged: bool

    @cached_property
    def _is_early(self) -> NDArray:
        is_early = np.zeros(len(self.rows), bool)
        if self.rows.t is not None:
            for _, index in self.rows.groups():
                times = np.unique(self.rows.t[index])
                settled = min(_START_UP * times[-1], times[int(_START_UP * len(times))])
                if len(times) >= _ENOUGH_STEPS:
                    settled = max(settled, times[_FIRST_STEPS])
                is_early[index] = self.rows.t[index] < settled
        return is_early

    @cached_property
    def _tendencies(self) -> dict[str, Tendency]:
        is_continuous = len(self.rows) > self.rows.case_count
        return {
            name: tendency(
                self.resolution, each.errors, self.floor, each.rounding, self._is_early, is_continuous
            )
            for name, each in self.quantities.items()
        }

    @property
    def tends_to(self) -> str:
        tendencies = self._tendencies.values()
        if any(each.is_another.any() for each in tendencies):
            return "another"
        return "ours" if self.converged and all(each.is_ours.all() for each in tendencies) else "undecided"

    def worst_elsewhere(self, name: str) -> int | None:
        """Of the rows in which this quantity tends to another value, the farthest from ours."""
        found = self._tendencies[name]
        return _worst(found.gap, found.is_another) if found.is_another.any() else None

    def rows_elsewhere(self) -> dict[str, Any]:
        """For each quantity, the lines of the first run in which it tends to another value."""
        assert self.rows.lines is not None
        return {
            name: self.rows.lines[each.is_another].tolist()
            for name, each in self._tendencies.items()
            if each.is_another.any()
        }

    def notes(self, order: float | None) -> list[str]:
        """`order` is that of the row that is shown."""
        if self.tends_to == "ours":
            return [self._ours(order)]
        if self.tends_to == "another":
            notes = [self._another(name) for name in self.rows_elsewhere()]
            notes[-1] += (
                " More of the same refinement will not close the gap. Check what your runs leave unrefined, "
                "or let `femcilia compare --against` look for a cause in the finest."
            )
            return notes
        if len(self.resolution) < 3:
            return ["Two runs do not show what they tend to. Add a third."]
        if not self.converged:
            return [
                "Undecided: femcilia's own values miss their tolerance. Loosen it, or leave out early times."
            ]
        name = next(name for name, each in self._tendencies.items() if not each.is_ours.all())
        return [self._undecided(name)]

    def _ours(self, order: float | None) -> str:
        pace = "" if order is None else f", at order {order:.2f}"
        gap = max(np.abs(each.gap[~self._is_early]).max() for each in self._tendencies.values())
        start = f"Your runs tend to our {' and '.join(self.quantities)}{pace}"
        if len(self.rows) == 1 and len(self.quantities) == 1:
            return f"{start}: their limit differs from it by {gap:.1e}."
        rows = "every row"
        if self.rows.t is not None and self._is_early.any():
            rows += f" after t = {self.rows.t[self._is_early].max():.6g}"
        return f"{start}: in {rows}, their limit is within {gap:.1e} of ours."

    def _another(self, name: str) -> str:
        found, quantity = self._tendencies[name], self.quantities[name]
        row = _worst(found.gap, found.is_another)
        gap, order = found.gap[row], self._order(name, row)
        pace = "" if order is None else f", at order {order:.2f}"
        return (
            f"Your runs tend to another value{self._count(found.is_another)}{pace}: "
            f"{name} = {quantity.values(gap, row):.6g}{self._place(row)}, "
            f"which is {100 * abs(gap):.3g}% {'above' if gap > 0 else 'below'} ours."
            f"{self._listed(found.is_another)}"
        )

    def _undecided(self, name: str) -> str:
        found, quantity = self._tendencies[name], self.quantities[name]
        row = _worst(found.gap, ~found.is_ours)
        why, cure = "do not approach a limit from one side", "Add a finer run."
        if self._order(name, row) is not None:
            limit = quantity.values(found.gap[row], row)
            why = f"still change too much to tell their limit, {name} = {limit:.6g}, from ours"
        if found.is_blurred[row]:
            cure = "They differ by little more than their rounding, so print more digits."
        if (np.diff(np.abs(quantity.errors).max(axis=1)) > 0).all():
            cure = "Each is farther from ours than the last. Check that they go from coarse to fine."
        return f"Undecided{self._count(~found.is_ours)}:{self._place(row)} your last three runs {why}. {cure}"

    def _order(self, name: str, row: int) -> float | None:
        return observed_order(self.resolution[-3:], self.quantities[name].errors[-3:, row])

    def _count(self, chosen: NDArray) -> str:
        return f" in {chosen.sum():,} of {len(chosen):,} rows" if len(chosen) > 1 else ""

    def _place(self, row: int) -> str:
        place = self.rows.place_text(row)
        return f" at {place}" if place else ""

    def _listed(self, chosen: NDArray) -> str:
        rows = np.flatnonzero(chosen).tolist()
        if len(rows) in (1, len(chosen)):
            return ""
        if len(rows) > _NAMED_ROWS:
            first, last = self.rows.place_text(rows[0]), self.rows.place_text(rows[-1])
            return f" The first of those rows is at {first}, and the last at {last}."
        return f" Those rows are at {'; '.join(map(self.rows.place_text, rows))}."


def _worst(gap: NDArray, chosen: NDArray) -> int:
    return int(np.where(chosen, np.abs(gap), -1).argmax())
