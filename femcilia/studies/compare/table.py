"""Someone else's table as rows of cases, times and points, with its values in the case's units."""

import logging
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError, errors_at, shown, suggestion
from femcilia.formats.columns import ColumnChoice, find_column, name_and_unit
from femcilia.formats.data_file import DataFile
from femcilia.formats.tables import Table, read_table
from femcilia.formats.text import decode, parse_number
from femcilia.limits import MAX_FIELD_VALUES, MAX_SWEEP_CASES, MAX_TIME, MAX_TIMES, MIN_TIME
from femcilia.model import Case
from femcilia.result.measure import UPTAKE_NAMES
from femcilia.studies.compare.digits import relative_rounding
from femcilia.studies.compare.keys import (
    check_finite_uptake,
    find_keys,
    is_later_key,
    key_for,
    setting,
    states_later_key,
)
from femcilia.studies.compare.points import with_points
from femcilia.studies.compare.rows import Rows, Side, distinct_points, take
from femcilia.studies.compare.units import in_case_units

_log = logging.getLogger("femcilia.compare")

_FIELDS = [("x", "y", "z", "c"), ("r", "theta", "phi", "c"), ("r", "theta", "c"), ("rho", "z", "c")]
_FLUX_NAMES = tuple(name for name in UPTAKE_NAMES if name != "surface_concentration")
_NAMES = list(dict.fromkeys(["t", *UPTAKE_NAMES, *(name for layout in _FIELDS for name in layout)]))


def read_rows(
    file: DataFile, case: Case, columns: ColumnChoice, from_time: float | None
) -> tuple[Rows, Side]:
    """The rows in the order of their cases and times, and the values that the table gives for them."""
    chosen, keys = _split_choice(columns, case)
    table = _read(file, case, chosen, keys)
    with errors_at(file.name):
        rows = _cases(table, keys, case, file.name)
        values = in_case_units(table, rows, file.name)
        rows = replace(rows, t=_times(table, rows, values.pop("t", None), file.name))
        rounding = {name: relative_rounding(table.columns[name]) for name in values}
        kept = _from(rows, from_time)
        if "c" in values:
            rows, is_fluid = with_points(rows, values, rounding, file.name)
            kept = kept[is_fluid[kept]]
            values = {"c": values["c"]}
        order = kept[np.lexsort((rows.which[kept],) if rows.t is None else (rows.t[kept], rows.which[kept]))]
        rows = rows.take(order)
        _check_size(rows)
    rounding = {name: rounding[name][order] for name in values}
    return rows, Side(file.name, take(values, order), _rounding=rounding)


def _split_choice(columns: ColumnChoice, case: Case) -> tuple[dict[str, int | str], dict[str, int | str]]:
    """The user's columns for values and coordinates, and those for keys of the case."""
    chosen: dict[str, int | str] = {}
    keys: dict[str, int | str] = {}
    for given, column in columns.items():
        names = [_NAMES[k] for k in find_column(given, _NAMES)] or [
            n for n in _NAMES if find_column(n, [given])
        ]
        if not (name := names[0] if names else key_for(given, case)):
            raise InputError(f"columns: unknown key {shown(given)}. {suggestion(given, [*_NAMES, 'peclet'])}")
        if name in chosen | keys:
            raise InputError(f'columns: "{name}" is given twice. Remove one.')
        (chosen if names else keys)[name] = column
    if "r" in chosen and "z" in chosen:
        chosen["rho"] = chosen.pop("r")
    return chosen, keys


def _read(file: DataFile, case: Case, chosen: ColumnChoice, keys: ColumnChoice) -> Table:
    """With any column surface_concentration, unless the table and its case have a meaning without it.

    Tables were read before that quantity existed, and they keep their verdicts.
    """
    read = partial(_read_quantities, file, case, chosen, keys)
    if "surface_concentration" in chosen or states_later_key(case) or any(map(is_later_key, keys)):
        return read(UPTAKE_NAMES)
    try:
        table = read(_FLUX_NAMES)
    except InputError:
        with suppress(InputError):
            return read(UPTAKE_NAMES)
        raise
    sets_later_key = any(is_later_key(name_and_unit(heading)[0]) for heading in table.others())
    return read(UPTAKE_NAMES) if sets_later_key else table


def _read_quantities(
    file: DataFile, case: Case, chosen: ColumnChoice, keys: ColumnChoice, quantities: Sequence[str]
) -> Table:
    """For a steady case, a single row is its J whatever time it has, and so are rows at t = inf."""
    numbered = {key: column for key, column in keys.items() if isinstance(column, int)}
    columns = {**chosen, **numbered}
    field = not set(chosen) <= {"t", *UPTAKE_NAMES}
    layouts = _FIELDS if field else [*((name,) for name in quantities), *_FIELDS]
    optional = [*numbered, *(() if field else quantities)]

    def read(timed: bool) -> Table:
        given = [name for name in columns if name != "t"] + ([] if field or set(chosen) - {"t"} else ["J"])
        unnamed = [["t"] * (timed and ("t" in chosen or not field)) + given]
        return read_table(
            file, layouts, ["t"] * timed + optional, "t", columns=columns, gaps=("c",), unnamed=unnamed
        )

    if case.times is None and "t" not in chosen:
        if (alone := _single_number(file)) is not None:
            return Table({"J": np.array([alone])}, np.array([1]), {"J": ""}, dict)
        # Whatever is wrong with the file is found again below.
        with suppress(InputError):
            table = read(timed=False)
            others = table.others()
            times = [others.pop(heading) for heading in _headings("t", others)]
            one_J = len(table.lines) == 1 and bool({"J", "surface_concentration"} & table.columns.keys())
            if one_J and table.columns.pop("Q", None) is not None:
                _log.warning(f"{file.name}: Q is not compared, as the case is steady.")
            if not times or one_J or all(parse_number(cell) in (None, np.inf) for cell in times[0]):
                return replace(table, others=lambda: others)
    try:
        table = read(timed=True)
    except InputError:
        if columns or (curve := _curve_by_position(file)) is None:
            raise
        return curve
    timeless = "t" not in table.columns and "J" in table.columns and not (chosen or keys)
    if timeless and not any(key_for(heading, case) for heading in table.others()):
        return _curve_by_position(file) or table
    return table


def _curve_by_position(file: DataFile) -> Table | None:
    """Two columns of t and J, under a comment that only seems to be their header because it mentions J."""
    with suppress(InputError):
        return read_table(file, [("t", "J")], skip_zero="t")
    return None


def _headings(name: str, others: Collection[str]) -> list[str]:
    return [[*others][place] for place in find_column(name, [*others])]


def _single_number(file: DataFile) -> float | None:
    try:
        alone = parse_number(decode(file.content, file.name).replace(",", "."))
    except InputError:
        return None
    if alone is not None and not np.isfinite(alone):
        raise InputError(f"{file.name}: J is {alone}, which is not a finite number. Correct it.")
    return alone


def _cases(table: Table, keys: ColumnChoice, case: Case, source: str) -> Rows:
    others, chosen = table.others(), {}
    for key, column in keys.items():
        if isinstance(column, int):
            others = {**others, f"{key} ({table.units[key]})": [*map(str, table.columns.pop(key).tolist())]}
            chosen[[*others][-1]] = key
        elif found := [column] if column in others else _headings(column, others):
            chosen[found[0]] = key
        else:
            raise InputError(
                f"columns.{key}: there is no column {shown(column)}. {suggestion(column, others)}"
            )
    headings = find_keys(others, chosen, case, source)
    if not headings:
        return Rows((case,), np.zeros(len(table.lines), int), lines=table.lines)
    by_cells: dict[tuple[str, ...], int] = {}
    by_values: dict[str, int] = {}
    cases: list[Case] = []
    settings: dict[str, list[Any]] = {key: [] for key in headings}
    all_cells = list(zip(*(others[heading] for heading in headings.values()), strict=True))
    if len(set(all_cells)) > MAX_SWEEP_CASES:
        raise InputError(f"its rows are more than the limit of {MAX_SWEEP_CASES:,} cases. Keep fewer.")
    for row, cells in enumerate(all_cells):
        if cells in by_cells:
            continue
        try:
            pairs = zip(headings.items(), cells, strict=True)
            changes = {key: setting(key, heading, cell) for (key, heading), cell in pairs}
            by_cells[cells] = by_values.setdefault(repr(changes), len(cases))
            if by_cells[cells] == len(cases):
                cases.append(case.with_settings(changes))
                for key, value in changes.items():
                    settings[key].append(value)
            check_finite_uptake(dict(zip(headings, cells, strict=True)), cases[by_cells[cells]])
        except InputError as error:
            raise InputError(f"{table.place(row)}: {str(error).removeprefix(f'{case.name}: ')}") from None
    which = np.array([by_cells[cells] for cells in all_cells])
    return Rows(tuple(cases), which, lines=table.lines, settings=settings)


def _times(table: Table, rows: Rows, t: NDArray | None, source: str) -> NDArray | None:
    if t is None:
        return _times_of_cases(table, rows)
    if any(case.times is None for case in rows.cases):
        _log.warning(f"{source} has times, so the case is solved at those and not as steady.")
    for row in np.flatnonzero((t < MIN_TIME) | (t > MAX_TIME))[:1]:
        raise InputError(
            f"{table.place(row)}: t = {t[row]:g} is not between {MIN_TIME:g} and {MAX_TIME:g}. "
            "Correct the row, or make it a comment with #."
        )
    return t


def _times_of_cases(table: Table, rows: Rows) -> NDArray | None:
    """Without a column of times, each row's case must leave no doubt about its time."""
    name = "c" if "c" in table.columns else next(iter(table.columns))
    if name != "c" and not rows.settings and len(rows) > 1:
        raise InputError(
            f"there are {len(rows)} values of {name} and no times. Keep the one steady value, "
            'or add a column "t" or one for a key of the case, such as "Pe".'
        )
    ends = [case.times for case in rows.cases if case.times is not None]
    if not ends and "Q" not in table.columns:
        return None
    if len(ends) < len(rows.cases):
        raise InputError('Q has no steady value. Add a column "t", or remove Q.')
    if "time.end" not in rows.settings and any(len(times) > 1 for times in ends):
        raise InputError(
            'it has no times, and the case has several. Add a column "t", or for steady values remove [time] '
            "(--set time=null)."
        )
    return np.array([times[-1] for times in ends])[rows.which]


def _from(rows: Rows, from_time: float | None) -> NDArray:
    if from_time is None:
        return np.arange(len(rows))
    if rows.t is None:
        raise InputError("it has no times, so there are no early rows to leave out. Remove --from.")
    # The time that a diagnosis prints has six digits.
    if not len(kept := np.flatnonzero(rows.t >= from_time * (1 - 1e-5))):
        raise InputError(f"its last time is {rows.t.max():g}, before {from_time:g}. Give an earlier --from.")
    return kept


def _check_size(rows: Rows) -> None:
    if not len(rows):
        raise InputError("none of its points from that time on lies in the fluid. Give an earlier --from.")
    for _, index in rows.groups():
        times = 1 if rows.t is None else len(np.unique(rows.t[index]))
        if times > MAX_TIMES:
            raise InputError(f"it has more than the limit of {MAX_TIMES:,} times. Keep fewer rows.")
        if rows.points is not None and times * len(distinct_points(rows.points[index])[0]) > MAX_FIELD_VALUES:
            raise InputError(
                f"its points times its times are more than the limit of {MAX_FIELD_VALUES:,}. Keep fewer."
            )
