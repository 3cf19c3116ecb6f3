"""A table of cases: for each row its labels, and the keys that it sets."""

import logging
import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path
from typing import Any

from femcilia.errors import InputError, errors_at, shown
from femcilia.formats.data_file import DataFile
from femcilia.formats.record_text import Record, Records
from femcilia.formats.records import read_records, records_of
from femcilia.formats.text import parse_number
from femcilia.studies.sweep.entries import DecimalMarks, is_empty, key_value, label_values, plain_cell
from femcilia.studies.sweep.headings import CaseVocabulary, KeyColumn
from femcilia.studies.sweep.key_kinds import kind_of
from femcilia.studies.sweep.values import check_size
from femcilia.studies.table_values import PERFECT_ABSORBER_WITH_RELEASE

_log = logging.getLogger("femcilia.sweep")

_TOTAL = re.compile(r"((grand|sub) ?)?totals?:?|sum:?", re.I)
_NOTE = re.compile(r"[*†]|(notes?|sources?):|[^\W\d_]\S*( \S+){5}", re.I)  # six words are no name
_USUALLY_PLAIN = ("surface.damkohler",)  # even in a case with units


@dataclass(frozen=True)
class CaseRow:
    """A sweep without a table has one, which is empty."""

    place: str = ""
    labels: Mapping[str, Any] = field(default_factory=dict)
    keys: Sequence[str] = ()
    """All that the table has a column for."""
    settings: Mapping[str, Any] = field(default_factory=dict)
    """Of the cells that are not empty."""
    problem: str | None = None
    """Why the row cannot be read."""


def read_cases(table: Any, stated: Mapping[str, Any]) -> list[CaseRow]:
    """The rows of a file or of a table in Python, for the case that has these stated keys."""
    vocabulary = CaseVocabulary(stated)
    if isinstance(table, str | os.PathLike):
        path = Path(table).expanduser()
        source, folder = path.name, path.parent
        records = read_records(DataFile.read(path), vocabulary)
    else:
        source, folder = "cases", Path()
        with errors_at(source):
            records = records_of(table)
    with errors_at(source):
        rows = _rows(_without_totals_and_notes(records, source), vocabulary, source, folder)
    if vocabulary.is_stated("physical") or "physical.speed" in rows[0].keys:
        _tell_of_plain_numbers(rows, source)
    sets_length_alone = "cell.length" in rows[0].keys and "physical.radius" not in rows[0].keys
    if vocabulary.is_stated("physical.radius") and sets_length_alone:
        _log.warning(
            f"{source}: the case's physical.radius is the unit of length in every row. "
            "Leave it out to give each cell its own, that of the sphere of equal volume."
        )
    return rows


def _without_totals_and_notes(records: Records, source: str) -> Records:
    """Those describe no cell. A row with nothing but a short label is the case as it stands."""
    kept = []
    for record in records.rows:
        first, *others = [cell for cell in record.cells if not is_empty(cell)] or [None]
        is_alone = not others and len(records.headings) > 1
        if isinstance(first, str) and (_TOTAL.fullmatch(first.strip()) or (is_alone and _NOTE.match(first))):
            _log.warning(
                f"{source}: {record.place}, {shown(first)}, is left out. If it is a case, rename it."
            )
        else:
            kept.append(record)
    return replace(records, rows=kept)


def _rows(records: Records, vocabulary: CaseVocabulary, source: str, folder: Path) -> list[CaseRow]:
    if not records.rows:
        raise InputError("it has no rows. Give a header that names keys, and below it a row for each case.")
    check_size(len(records.rows))
    headings = records.headings
    columns = [[_cell(record, place) for record in records.rows] for place in range(len(headings))]
    keys = vocabulary.key_columns(headings, columns, source)
    if not keys:
        raise InputError(
            f"no column sets a key. They are {shown(', '.join(headings))}. "
            'Name each by its key, as in "peclet", "flow.mode" or "length (um)".'
        )
    _check_has_scales(headings, keys, vocabulary)
    marks = DecimalMarks.of((cell for place in keys for cell in columns[place]), records.separator)
    labels = _labels(records, columns, keys)
    _tell_of_missing_values(headings, columns, keys, source)
    all_keys = [column.key for column in keys.values()]
    rows = []
    for index, record in enumerate(records.rows):
        cells = {place: cell for place in keys if not is_empty(cell := columns[place][index])}
        settings, problems = {}, _width_problems(record, len(headings), max(keys))
        for place, cell in cells.items():
            key, unit = keys[place]
            try:
                settings[key] = key_value(key, unit, cell, marks, folder)
            except InputError as problem:
                settings[key] = cell
                problems.append(f"{headings[place]}: {problem}")
        problems += _perfect_absorber_problems({keys[k].key: cell for k, cell in cells.items()}, vocabulary)
        of_row = {name: values[index] for name, values in labels.items()}
        rows.append(CaseRow(record.place, of_row, all_keys, settings, next(iter(problems), None)))
    return rows


def _check_has_scales(
    headings: Sequence[str], keys: Mapping[int, KeyColumn], vocabulary: CaseVocabulary
) -> None:
    """One key of [physical] would displace the case's Péclet number, and leave no valid case."""
    of_scales = {
        column.key: headings[place] for place, column in keys.items() if column.key.startswith("physical.")
    }
    if vocabulary.is_stated("physical") or "physical.speed" in of_scales:
        return
    for key, heading in of_scales.items():
        raise InputError(
            f"the column {shown(heading)} sets {key}, but the case has no [physical]. "
            "Add that, or rename the column to carry it along as a label."
        )


def _cell(record: Record, place: int) -> Any:
    return plain_cell(record.cells[place]) if place < len(record.cells) else None


def _width_problems(record: Record, width: int, last_key: int) -> list[str]:
    """A row with a cell too many or too few has its values under the wrong names."""
    cells = record.cells
    if len(cells) <= last_key:
        cure = "Give each column a cell, even an empty one."
    elif any(not is_empty(cell) for cell in cells[width:]):
        cure = "Name every column, and put quotes round a cell that holds the separator."
    else:
        return []
    return [f"it has {len(cells)} cell(s), but the header has {width}. {cure}"]


def _perfect_absorber_problems(cells: Mapping[str, Any], vocabulary: CaseVocabulary) -> list[str]:
    is_perfect = parse_number(str(cells.get("surface.damkohler"))) == math.inf
    releases = "surface.release" in cells or vocabulary.is_stated("surface.release")
    if not (is_perfect and releases) or cells.get("surface.release") == "null":
        return []
    return [PERFECT_ABSORBER_WITH_RELEASE]


def _labels(
    records: Records, columns: Sequence[Sequence[Any]], keys: Mapping[int, KeyColumn]
) -> dict[str, list[Any]]:
    """Under names that differ. A column with neither a name nor a value is left out."""
    marks = DecimalMarks.of((cell for column in columns for cell in column), records.separator)
    labels: dict[str, list[Any]] = {}
    for place, (heading, cells) in enumerate(zip(records.headings, columns, strict=True)):
        if place not in keys and (heading or not all(map(is_empty, cells))):
            name = heading or f"column {place + 1}"
            names = (name if copy == 1 else f"{name} {copy}" for copy in count(1))
            labels[next(each for each in names if each not in labels)] = label_values(cells, marks)
    return labels


def _tell_of_missing_values(
    headings: Sequence[str], columns: Sequence[Sequence[Any]], keys: Mapping[int, KeyColumn], source: str
) -> None:
    for place, column in keys.items():
        if marks := [cell for cell in columns[place] if isinstance(cell, str) and cell and is_empty(cell)]:
            _log.warning(
                f"{source}: {shown(marks[0])} under {shown(headings[place])} counts as an empty cell, "
                f"which leaves {column.key} as the case has it."
            )


def _tell_of_plain_numbers(rows: Sequence[CaseRow], source: str) -> None:
    """Beside [physical], a length of 20 is more likely in µm than in cell radii."""
    for key in rows[0].keys:
        kind = kind_of(key)
        is_plain = any(type(row.settings.get(key)) in (int, float) for row in rows)
        if is_plain and kind and kind.takes_unit and not key.startswith(("physical.", *_USUALLY_PLAIN)):
            _log.warning(
                f"{source}: numbers without a unit are dimensionless for {key}. "
                "If they have a unit, put it in the header, in brackets."
            )
