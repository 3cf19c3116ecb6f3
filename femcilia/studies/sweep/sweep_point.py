"""One case of a sweep, with its answer, as rows and as text."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from femcilia.model import Case
from femcilia.model.casefile.writing import detach, tabulate
from femcilia.model.units import quantity_text
from femcilia.result.measure import UPTAKE_NAMES
from femcilia.studies.sweep.job import ResultData

CURVE_NAMES = (*UPTAKE_NAMES, "enhancement")
VERDICT = ("error", "converged", "dofs", "seconds", "reason")


@dataclass(frozen=True)
class SweepPoint:
    """One combination of values, with its case if it is valid, and its answer or else why it has none."""

    settings: Mapping[str, Any]
    case: Case | None
    answer: ResultData | None
    reason: str | None

    @cached_property
    def columns(self) -> dict[str, Sequence[Any]]:
        """The answer's numbers, with an entry for each time. Those in SI units come last."""
        answer = self.answer or {}
        columns = {name: answer[name] for name in ("t", *CURVE_NAMES) if answer.get(name)}
        columns |= {f"probe_{n}": c for n, c in enumerate(zip(*answer.get("probes", ()), strict=True), 1)}
        in_si = dict(answer.get("physical", {}))
        plume_in_si = in_si.pop("plume", ())
        return columns | _plume_columns(answer.get("plume", ())) | in_si | _plume_columns(plume_in_si)

    def rows(self) -> Iterator[dict[str, Any]]:
        """A row for each time. A steady or a failed case has one."""
        if self.answer is None:
            yield {**self.settings, "converged": False, "reason": self.reason}
            return
        answer, curves = self.answer, self.columns
        verdict = {name: answer.get(name) for name in VERDICT} | {
            "reason": " ".join(answer["warnings"]) or None
        }
        for values in zip(*curves.values(), strict=True):
            yield {**self.settings, **dict(zip(curves, values, strict=True)), **verdict}

    def last(self, quantity: str) -> float | None:
        return self.columns[quantity][-1] if quantity in self.columns else None

    def describe(self) -> str:
        return ", ".join(f"{key} = {spell(value)}" for key, value in self.settings.items())

    @property
    def converged(self) -> bool:
        return self.answer is not None and self.answer["converged"]


def _plume_columns(plume: Sequence[Mapping[str, float | None]]) -> dict[str, Sequence[Any]]:
    """Such as plume_1_volume, for the first threshold. A plume is steady, so each has one entry."""
    return {
        f"plume_{number}_{measure}": [value]
        for number, region in enumerate(plume, 1)
        for measure, value in region.items()
    }


def main_quantities(points: Sequence[SweepPoint]) -> list[str]:
    """Those that a summary shows: no J that is given, and no mean of c that just follows J."""
    cases = [point.case for point in points if point.case]
    is_shown = {
        "J": not all(case.surface._has_given_flux for case in cases),
        "surface_concentration": any(case.surface.release is not None for case in cases),
    }
    is_shown["Q"] = is_shown["J"]
    names = ("J", "Q", "surface_concentration", "enhancement")
    held = [name for name in names if any(name in point.columns for point in points)]
    return [name for name in held if is_shown.get(name, True)] or ["J"]


def plume_volumes(points: Sequence[SweepPoint]) -> list[str]:
    """The names of their columns, one for each threshold."""
    count = max(len((point.answer or {}).get("plume", ())) for point in points)
    return [f"plume_{number}_volume" for number in range(1, count + 1)]


def plain_value(value: Any) -> Any:
    """A varied value as JSON can hold it, and as a case file would give it."""
    if hasattr(value, "magnitude"):
        return [*map(plain_value, value)] if np.ndim(value.magnitude) else quantity_text(value)
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else detach(tabulate(value, {}), {})
    if isinstance(value, dict):
        return {key: plain_value(entry) for key, entry in value.items()}
    if isinstance(value, list | range):
        return [*map(plain_value, value)]
    return value if value is None or isinstance(value, int | float | str) else str(value)


def spell(value: Any) -> str:
    """A varied value as text: a name as it is, a number in brief, and a list or a table as JSON."""
    value = plain_value(value)
    if isinstance(value, float):
        return f"{value:.6g}"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
