"""One case of a sweep, with its answer, as rows and as text."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from femcilia.model import Case
from femcilia.model.casefile.settings import split_key
from femcilia.model.casefile.writing import detach, tabulate
from femcilia.model.units import quantity_text
from femcilia.result.curves import si_mechanics, si_scales
from femcilia.result.measure import UPTAKE_NAMES
from femcilia.studies.sweep.case_table import CaseRow
from femcilia.studies.sweep.job import ResultData

CURVE_NAMES = (*UPTAKE_NAMES, "enhancement")
VERDICT = ("error", "converged", "dofs", "seconds", "reason")
CLEARANCE = "clearance_m3_per_s"
_ATTRIBUTES = {"patch": "patches", "source": "sources"}


@dataclass(frozen=True)
class SweepPoint:
    """One combination of values, with its case if it is valid, and its answer or else why it has none."""

    settings: Mapping[str, Any]
    """Those of its row, and then the varied ones. For an empty cell, the value that the case has."""
    case: Case | None
    answer: ResultData | None
    reason: str | None
    row: CaseRow

    @property
    def varied(self) -> list[str]:
        """The keys that are not those of a table."""
        return [key for key in self.settings if key not in self.row.keys]

    @property
    def given(self) -> dict[str, Any]:
        return {**self.row.labels, **self.settings}

    @cached_property
    def curves(self) -> dict[str, Sequence[Any]]:
        """The answer's numbers that have an entry for each time. Those in SI units come last."""
        answer = self.answer or {}
        curves = {name: answer[name] for name in ("t", *CURVE_NAMES) if answer.get(name)}
        curves |= {f"probe_{n}": c for n, c in enumerate(zip(*answer.get("probes", ()), strict=True), 1)}
        in_si = answer.get("physical", {})
        units = self.case.physical if self.case else None
        curves_in_si = {name: in_si[name] for name in si_scales(units) if name in in_si}
        plume, plume_in_si = _plume_columns(answer.get("plume", ())), _plume_columns(in_si.get("plume", ()))
        return curves | plume | curves_in_si | plume_in_si

    @cached_property
    def columns(self) -> dict[str, Sequence[Any]]:
        """The curves, and then the numbers that are the same at each time."""
        count = len(self.curves.get("J", ()))
        return self.curves | {name: [value] * count for name, value in self._constants().items()}

    def _constants(self) -> dict[str, Any]:
        if not (self.case and self.answer):
            return {}
        constants: dict[str, Any] = {}
        if units := self.case.physical:
            # From the dimensionless values, which the answers of earlier releases have too.
            constants |= si_mechanics(units, self.answer)
            constants |= {"radius_m": units.length} if units._radius_is_derived else {}
            constants |= {} if "peclet" in self.settings else {"peclet": self.case.peclet}
        if self.answer.get("outline_error"):
            constants["outline_error"] = self.answer["outline_error"]
        return constants

    @cached_property
    def verdict(self) -> dict[str, Any]:
        if self.answer is None:
            return {"converged": False, "reason": self.reason}
        warnings = " ".join(self.answer["warnings"])
        return {name: self.answer.get(name) for name in VERDICT} | {"reason": warnings or None}

    def rows(self) -> Iterator[dict[str, Any]]:
        """A row for each time. A steady or a failed case has one."""
        if self.answer is None:
            yield self.given | self.verdict
        for values in zip(*self.columns.values(), strict=True):
            yield self.given | dict(zip(self.columns, values, strict=True)) | self.verdict

    def last(self, column: str) -> Any:
        """Of a result, or None."""
        return self.columns[column][-1] if column in self.columns else self.verdict.get(column)

    def describe(self) -> str:
        """A row of a table goes by its place and its first label."""
        names = [label for label in self.row.labels.values() if isinstance(label, str)]
        row = f"{self.row.place} ({names[0]})" if names else self.row.place
        varied = (f"{key} = {spell(self.settings[key])}" for key in self.varied)
        return ", ".join(filter(None, [row, *varied]))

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
    # Larger prey diffuse more slowly, which raises their J even where fewer are caught.
    of_prey = {case.physical.clearance for case in cases if case.physical and not case.physical.diffusivity}
    prey_differ = len(of_prey) > 1
    # J is relative to the concentration, so where it saturates J falls as the uptake rises.
    with_units = [case.physical for case in cases if case.physical]
    concentrations_differ = len({units._per_volume for units in with_units}) > 1
    shows_amount = concentrations_differ and any(case.surface._saturates for case in cases)
    amounts = list(dict.fromkeys(f"uptake_{units.amount_unit}_per_s" for units in with_units))
    shows_uptake = not (prey_differ or shows_amount or all(case.surface._has_given_flux for case in cases))
    # Cells may differ in size, which J does not show.
    sizes_may_differ = bool(points[0].row.keys) or len({units.length for units in with_units}) > 1
    are_feeders = not any(case.surface._can_release for case in cases)
    is_shown = {
        "J": shows_uptake,
        "Q": shows_uptake,
        CLEARANCE: prey_differ or (sizes_may_differ and are_feeders),
        "surface_concentration": any(case.surface.release is not None for case in cases),
        **dict.fromkeys(amounts, shows_amount),
    }
    names = ("J", "Q", *amounts, CLEARANCE, "surface_concentration", "enhancement")
    held = [name for name in names if any(name in point.columns for point in points)]
    return [name for name in held if is_shown.get(name, True)] or ["J"]


def plume_volumes(points: Sequence[SweepPoint]) -> list[str]:
    """The names of their columns, one for each threshold."""
    count = max(len((point.answer or {}).get("plume", ())) for point in points)
    return [f"plume_{number}_volume" for number in range(1, count + 1)]


def name_column(points: Sequence[SweepPoint]) -> str | None:
    """The first label whose text tells the rows of a table apart, as that of a species does."""
    rows = list({point.row.place: point.row for point in points}.values())
    for column in rows[0].labels:
        names = [row.labels[column] for row in rows]
        if all(isinstance(name, str | None) for name in names) and len(set(names)) == len(rows):
            return column
    return None


def value_in(case: Case, key: str) -> Any:
    """That of a dotted key, as a case file would give it, or None."""
    first, *rest = split_key(key)
    part = getattr(case, _ATTRIBUTES.get(first, first), None)
    for name in rest:
        if isinstance(part, tuple | Mapping):
            entries = part if isinstance(part, Mapping) else dict(enumerate(part))
            part = entries.get(int(name) if name.isdecimal() else name)
        else:
            part = getattr(part, name, None)
    return None if part == () else plain_value(tabulate(part, case._scales))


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
