"""A table whose cells may hold text as well as numbers, from a file or from Python."""

import logging
from collections.abc import Iterable, Mapping, Sequence, Sized
from dataclasses import replace
from typing import Any

import numpy as np

from femcilia.errors import InputError, errors_at, shown
from femcilia.formats.array_file import ARRAY_SUFFIXES, read_arrays
from femcilia.formats.data_file import DataFile
from femcilia.formats.record_text import LONGEST_PREAMBLE, Record, Records, Vocabulary, split_records
from femcilia.formats.tables import table_text
from femcilia.formats.tecplot import is_tecplot, read_tecplot
from femcilia.formats.workbook import WORKBOOK_SUFFIXES, Merged, read_sheets

_log = logging.getLogger(__name__)

_PYTHON_TABLES = "Give a file's path, a DataFrame, a dict of columns or a list of rows that are dicts."


def read_records(file: DataFile, vocabulary: Vocabulary) -> Records:
    """The headings and rows of text, Tecplot's zones, a workbook, or named arrays."""
    if file.suffix in ARRAY_SUFFIXES:
        with errors_at(file.name):
            arrays = read_arrays(file)
            return _from_columns([(name, np.squeeze(load())) for name, load in arrays.items()])
    if file.suffix in WORKBOOK_SUFFIXES:
        with errors_at(file.name):
            return _from_workbook(file, vocabulary)
    text = table_text(file)
    with errors_at(file.name):
        if is_tecplot(text):
            tecplot = read_tecplot(text, file.name)
            columns = tecplot.columns(range(len(tecplot.names)), file.name)
            return _from_columns([(tecplot.names[place], column) for place, column in columns.items()])
        return split_records(text, vocabulary, file.name)


def _from_workbook(file: DataFile, vocabulary: Vocabulary) -> Records:
    """From the first sheet of those that have the most known names."""
    sheets = read_sheets(file.content, file.name)
    if not sheets:
        return Records([], [])
    texts = {title: sheet.text for title, sheet in sheets.items()}
    title = max(texts, key=lambda each: _most_names(texts[each], vocabulary))
    if rest := [each for each in texts if each != title and _most_names(texts[each], vocabulary)]:
        _log.warning(
            f"{file.name}: the sheet {shown(title)} is read, and not {shown(', '.join(rest))}. "
            "To read another, save it as a file of its own."
        )
    with errors_at(f"sheet {shown(title)}"):
        records = split_records(texts[title], vocabulary, file.name, separators=["\t"], word="row")
    return _with_merged_cells(records, sheets[title].merged)


def _with_merged_cells(records: Records, merged: Sequence[Merged]) -> Records:
    """A cell that spans several rows gives each its value."""
    cells = {int(record.place.removeprefix("row ")): list(record.cells) for record in records.rows}
    last_row = max(cells, default=0)
    for column, top, bottom in merged:
        if top in cells and column <= len(cells[top]):
            for row in cells.keys() & range(top + 1, min(bottom, last_row) + 1):
                cells[row][column - 1 : column] = [cells[top][column - 1]]
    return replace(records, rows=[Record(f"row {row}", each) for row, each in cells.items()])


def _most_names(sheet: str, vocabulary: Vocabulary) -> int:
    """In any one of a sheet's first rows."""
    rows = sheet.split("\n", LONGEST_PREAMBLE)[:LONGEST_PREAMBLE]
    return max(sum(map(vocabulary.is_name, row.split("\t"))) for row in rows)


def records_of(table: Any) -> Records:
    """A DataFrame, a dict of columns, an array with named fields, or a list of rows."""
    if isinstance(table, np.ndarray) and table.dtype.names:
        return _from_columns([(name, table[name]) for name in table.dtype.names])
    if hasattr(table, "reset_index") and hasattr(table, "columns"):
        # An index that only counts the rows says nothing.
        is_telling = any(table.index.names) or table.index.dtype.kind not in "iu"
        table = table.reset_index(allow_duplicates=True) if is_telling else table
    if hasattr(table, "items"):
        return _from_columns(list(table.items()))
    if isinstance(table, bytes) or not isinstance(table, Iterable):
        raise InputError(f"expected a table, not a {type(table).__name__}. {_PYTHON_TABLES}")
    return _from_rows([row._asdict() if hasattr(row, "_asdict") else row for row in table])


def _from_columns(columns: Sequence[tuple[Any, Any]]) -> Records:
    """A single value fills its column."""
    lengths = {_heading(name): len(values) for name, values in columns if _is_column(values)}
    if len(set(lengths.values())) > 1:
        listed = ", ".join(f"{shown(name)} has {length}" for name, length in lengths.items())
        raise InputError(f"its columns differ in length: {listed}. Give each a value for every row.")
    count = max(lengths.values(), default=1)
    filled = [list(values) if _is_column(values) else [values] * count for _, values in columns]
    rows = [Record(f"row {number}", cells) for number, cells in enumerate(zip(*filled, strict=True), 1)]
    return Records([_heading(name) for name, _ in columns], rows)


def _is_column(values: Any) -> bool:
    if isinstance(values, dict):
        raise InputError("a column is a dict. Give each as a list, as DataFrame.to_dict('list') does.")
    is_single = isinstance(values, str | bytes | set) or getattr(values, "ndim", None) == 0
    return isinstance(values, Sized) and not is_single


def _heading(name: Any) -> str:
    """pandas gives the names and the units of a header of two rows as pairs."""
    if isinstance(name, tuple) and len(name) == 2:
        name, unit = map(str, name)
        has_unit = unit.strip() and not unit.startswith("Unnamed:")
        name = f"{name} ({unit.strip('()[]')})" if has_unit else name
    return " ".join(str(name).split())


def _from_rows(rows: Sequence[Any]) -> Records:
    """Dicts, which need not all have the same keys, or lists under a list of names."""
    if all(isinstance(row, Mapping) for row in rows):
        names = list(dict.fromkeys(name for row in rows for name in row))
        rows = [[row.get(name) for name in names] for row in rows]
    elif all(isinstance(row, list | tuple) for row in rows) and all(isinstance(n, str) for n in rows[0]):
        names, *rows = rows
    else:
        raise InputError(f"its rows have no names for their values. {_PYTHON_TABLES}")
    numbered = [Record(f"row {number}", cells) for number, cells in enumerate(rows, 1)]
    return Records(list(map(_heading, names)), numbered)
