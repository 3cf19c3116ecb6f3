"""The result of a sweep."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from femcilia.errors import InputError
from femcilia.model import Case
from femcilia.model.casefile.writing import detach, tabulate
from femcilia.model.quantities import quantity_text
from femcilia.result.measure import UPTAKE_NAMES
from femcilia.studies.sweep.job import Answer

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_VERDICT = ("error", "converged", "dofs", "seconds", "reason")
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s+(\S.*?)\s*")


@dataclass(frozen=True)
class Outcome:
    """One combination of values, with its answer or else the reason why it has none."""

    settings: Mapping[str, Any]
    answer: Answer | None
    reason: str | None

    def rows(self) -> Iterator[dict[str, Any]]:
        """A row for each time. A steady or a failed case has one."""
        if self.answer is None:
            yield {**self.settings, "converged": False, "reason": self.reason}
            return
        answer = self.answer
        curves = {name: answer[name] for name in ("t", *UPTAKE_NAMES) if answer.get(name)}
        curves |= {f"probe_{n}": c for n, c in enumerate(zip(*answer.get("probes", ()), strict=True), 1)}
        curves |= answer.get("physical", {})
        verdict = {name: answer.get(name) for name in _VERDICT} | {
            "reason": " ".join(answer["warnings"]) or None
        }
        for values in zip(*curves.values(), strict=True):
            yield {**self.settings, **dict(zip(curves, values, strict=True)), **verdict}

    def last(self, quantity: str) -> float | None:
        return self.answer[quantity][-1] if self.answer and self.answer.get(quantity) else None

    def describe(self, without: str | None = None) -> str:
        return ", ".join(f"{key} = {spell(value)}" for key, value in self.settings.items() if key != without)

    @property
    def converged(self) -> bool:
        return self.answer is not None and self.answer["converged"]


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """The cases of a sweep, in the order of its values. `reused` of them came from the folder."""

    case: Case
    reused: int
    _outcomes: tuple[Outcome, ...]

    @property
    def cases(self) -> int:
        return len(self._outcomes)

    @property
    def converged(self) -> bool:
        """Whether every case has an answer that meets its tolerance."""
        return all(outcome.converged for outcome in self._outcomes)

    @property
    def failed(self) -> int:
        return sum(outcome.answer is None for outcome in self._outcomes)

    @property
    def unconverged(self) -> int:
        """How many cases have an answer that misses its tolerance."""
        return sum(not outcome.converged for outcome in self._outcomes) - self.failed

    @cached_property
    def rows(self) -> list[dict[str, Any]]:
        """The tidy table: a row for each case and time, all with the same keys. None marks a gap."""
        firsts = (next(outcome.rows()) for outcome in self._outcomes)
        found = dict.fromkeys(name for row in firsts for name in row)
        fixed = [*self._outcomes[0].settings, "t", "J", *(name for name in UPTAKE_NAMES if name in found)]
        blank = dict.fromkeys([*fixed, *(name for name in found if name not in _VERDICT), *_VERDICT])
        return [blank | row for outcome in self._outcomes for row in outcome.rows()]

    def to_dict(self) -> dict[str, Any]:
        """The object that `femcilia sweep --json` prints."""
        return {
            "cases": self.cases,
            "reused": self.reused,
            "failed": self.failed,
            "converged": self.converged,
            "rows": self._plain_rows(),
        }

    def table(self) -> dict[str, list[Any]]:
        """The rows of `to_dict` as columns, as `pandas.DataFrame` takes them."""
        rows = self._plain_rows()
        return {name: [row[name] for row in rows] for name in rows[0]}

    def _plain_rows(self) -> list[dict[str, Any]]:
        blank, rows = dict.fromkeys(self.rows[0]), []
        for outcome in self._outcomes:
            settings = {key: _plain(value) for key, value in outcome.settings.items()}
            rows += [blank | row | settings for row in outcome.rows()]
        return rows

    def plot(self, ax: Axes | None = None, quantity: str = "J") -> Axes:
        """`quantity`, steady or at the last time, against the numeric key with the most values."""
        from femcilia.plots.sweep import plot_sweep

        held = [name for name in UPTAKE_NAMES if name in self.rows[0]]
        if quantity not in held:
            raise InputError(f'quantity: this sweep has no "{quantity}". Choose from {", ".join(held)}.')
        keys = self._outcomes[0].settings
        axes = {key: _axis(key, [each.settings[key] for each in self._outcomes]) for key in keys}

        def rank(key: str) -> tuple[bool, bool, int]:
            places = axes[key][1]
            return len(set(places)) > 1, not isinstance(places[0], str), len(set(places))

        across = max(axes, key=rank)
        label, places = axes[across]
        ends = {end for each in self._outcomes if (end := each.last("t"))}
        when = "" if not ends else f" at t = {ends.pop():g}" if len(ends) == 1 else " at the last time"
        return plot_sweep(
            places,
            np.array([each.last(quantity) for each in self._outcomes], float),
            ax,
            curves=[each.describe(without=across) for each in self._outcomes],
            converged=[each.converged for each in self._outcomes],
            xlabel=label,
            ylabel=quantity + when,
        )

    def save(self, directory: str | PathLike[str], format: str = "png") -> list[Path]:
        """Write sweep.csv and its figure, in place of an earlier sweep's. Returns the files."""
        from femcilia.plots.canvas import new_figure
        from femcilia.studies.saving import save_study

        columns = self.table()
        for key in self._outcomes[0].settings:
            columns[key] = [
                value if isinstance(value, int | float) else spell(value) for value in columns[key]
            ]
        quantities = ["J", "Q"] if "Q" in columns else ["J"]
        figure, panels = new_figure(len(quantities))
        for ax, quantity in zip(panels, quantities, strict=True):
            self.plot(ax, quantity)
        return save_study(directory, "sweep", self.case, columns, figure, format)

    def __repr__(self) -> str:
        keys = ", ".join(self._outcomes[0].settings)
        return f"<Sweep of {self.case.name!r} over {keys}: {self.cases} cases, {self.failed} failed>"


def _axis(key: str, values: list[Any]) -> tuple[str, list[Any]]:
    """A label and a place for each value: numbers, also from quantities in one unit, or else names."""
    if all(type(value) in (int, float) for value in values):
        return key, values
    names = list(map(spell, values))
    quantities = [found.groups() for name in names if (found := _QUANTITY.fullmatch(name))]
    if len(quantities) == len(names) and len({unit for _, unit in quantities}) == 1:
        return f"{key} ({quantities[0][1]})", [float(number) for number, _ in quantities]
    return key, names


def _plain(value: Any) -> Any:
    """A varied value as JSON can hold it, and as a case file would give it."""
    if hasattr(value, "magnitude"):
        return [*map(_plain, value)] if np.ndim(value.magnitude) else quantity_text(value)
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else detach(tabulate(value, {}), {})
    if isinstance(value, dict):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | range):
        return [*map(_plain, value)]
    return value if value is None or isinstance(value, int | float | str) else str(value)


def spell(value: Any) -> str:
    """A varied value as text: a name as it is, a number in brief, and a list or a table as JSON."""
    value = _plain(value)
    if isinstance(value, float):
        return f"{value:.6g}"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
