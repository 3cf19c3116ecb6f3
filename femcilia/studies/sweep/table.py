"""The result of a sweep."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from femcilia.errors import InputError
from femcilia.model import Case
from femcilia.result.folder import OutputFolder
from femcilia.studies.sweep.job import Answer

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_UPTAKES = ("J", "Q", "J_h", "J_tilde")
_VERDICT = ("error", "converged", "dofs", "seconds", "reason")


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
        curves = {name: answer[name] for name in ("t", *_UPTAKES) if answer.get(name)}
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
    outcomes: tuple[Outcome, ...]
    reused: int

    @property
    def failed(self) -> int:
        return sum(outcome.answer is None for outcome in self.outcomes)

    @property
    def unconverged(self) -> int:
        """How many cases have an answer that misses its tolerance."""
        return sum(not outcome.converged for outcome in self.outcomes) - self.failed

    @cached_property
    def rows(self) -> list[dict[str, Any]]:
        """The tidy table: a row for each case and time, all with the same keys. None marks a gap."""
        firsts = (next(outcome.rows()) for outcome in self.outcomes)
        found = dict.fromkeys(name for row in firsts for name in row)
        fixed = [*self.outcomes[0].settings, "t", "J", *(name for name in _UPTAKES if name in found)]
        blank = dict.fromkeys([*fixed, *(name for name in found if name not in _VERDICT), *_VERDICT])
        return [blank | row for outcome in self.outcomes for row in outcome.rows()]

    def to_dict(self) -> dict[str, Any]:
        """The object that `femcilia sweep --json` prints."""
        return {
            "cases": len(self.outcomes),
            "reused": self.reused,
            "failed": self.failed,
            "converged": all(outcome.converged for outcome in self.outcomes),
            "rows": self.rows,
        }

    def plot(self, ax: Axes | None = None, quantity: str = "J") -> Axes:
        """`quantity`, steady or at the last time, against the numeric key with the most values."""
        from femcilia.plots.sweep import plot_sweep

        if quantity not in _UPTAKES:
            raise InputError(f'a sweep cannot plot "{quantity}". Use one of {", ".join(_UPTAKES)}.')
        varied = {key: [each.settings[key] for each in self.outcomes] for key in self.outcomes[0].settings}
        numeric = {key: all(type(value) in (int, float) for value in varied[key]) for key in varied}
        counts = {key: len(set(map(spell, varied[key]))) for key in varied}
        across = max(varied, key=lambda key: (counts[key] > 1, numeric[key], counts[key]))
        ends = {end for each in self.outcomes if (end := each.last("t"))}
        when = "" if not ends else f" at t = {ends.pop():g}" if len(ends) == 1 else " at the last time"
        return plot_sweep(
            varied[across] if numeric[across] else list(map(spell, varied[across])),
            np.array([each.last(quantity) for each in self.outcomes], float),
            ax,
            curves=[each.describe(without=across) for each in self.outcomes],
            converged=[each.converged for each in self.outcomes],
            xlabel=across,
            ylabel=quantity + when,
        )

    def save(self, directory: str | PathLike[str], format: str = "png") -> list[Path]:
        """Write sweep.csv and its figure, in place of an earlier sweep's. Returns the files."""
        from femcilia.plots.canvas import new_figure, save_figure

        columns = {name: [row[name] for row in self.rows] for name in self.rows[0]}
        for key in self.outcomes[0].settings:
            columns[key] = [
                value if isinstance(value, int | float) else spell(value) for value in columns[key]
            ]
        quantities = ["J", "Q"] if "Q" in columns else ["J"]
        figure, panels = new_figure(len(quantities))
        for ax, quantity in zip(panels, quantities, strict=True):
            self.plot(ax, quantity)
        with OutputFolder(directory, "sweep") as folder:
            folder.write_csv("sweep.csv", columns)
            save_figure(figure, folder.path(f"sweep.{format}"))
        return folder.written

    def __repr__(self) -> str:
        keys = ", ".join(self.outcomes[0].settings)
        return f"<Sweep of {self.case.name!r} over {keys}: {len(self.outcomes)} cases, {self.failed} failed>"


def spell(value: Any) -> str:
    """A varied value as text: a name as it is, a number in brief, and a list or a table as JSON."""
    if isinstance(value, float):
        return f"{value:.6g}"
    if isinstance(value, int | list | tuple | dict):
        return json.dumps(value, default=str, ensure_ascii=False)
    return str(value)
