"""The one reader of tables of numbers: patch data, a measured slip, someone else's uptake curve."""

import logging
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError, errors_at, shown
from femcilia.formats.array_file import ARRAY_SUFFIXES, Arrays, read_arrays
from femcilia.formats.array_table import pick_arrays
from femcilia.formats.columns import ColumnChoice, Wanted, unit_of
from femcilia.formats.data_file import DataFile
from femcilia.formats.fill_values import without_fill_values
from femcilia.formats.table_numbers import locate, numbers_in, without_zeros
from femcilia.formats.table_text import split_cells
from femcilia.formats.tecplot import is_tecplot, read_tecplot
from femcilia.formats.text import decode
from femcilia.formats.workbook import WORKBOOK_SUFFIXES, Sheet, read_sheets
from femcilia.limits import MAX_TABLE_ROWS

_log = logging.getLogger(__name__)

_LENGTHS = ("x", "y", "z", "rho")
_LENGTH_UNIT = re.compile(r'^[%#"\t ]*Length unit[:,;"\t ]+([^\s,;"]+)', re.I | re.M)
"""The line above COMSOL's exports."""

_COMSOL_SECTION = re.compile(r"^% (Grid|Coordinates)$", re.M)
"""What opens the numbers in COMSOL's data formats Grid and Sectionwise."""

_PREAMBLE_CHARACTERS = 100_000
_OTHER_FORMATS = (
    ".xls",
    ".xlsb",
    ".ods",
    ".numbers",
    ".h5",
    ".hdf5",
    ".nc",
    ".parquet",
    ".mph",
    ".plt",
    ".szplt",
    ".gz",
    ".zip",
)


@dataclass(frozen=True)
class Table:
    columns: dict[str, NDArray]
    """Under the names that were asked for, in their order. Finite, but for NaN where gaps were allowed."""
    lines: NDArray
    """The line of text, or the row of a sheet or an array, that each row came from, counted from 1."""
    units: dict[str, str]
    """What the file states for each of the columns, or "". It is not applied to the values."""
    others: Callable[[], dict[str, list[str]]]
    """The cells of the remaining columns as text, by their headings, or else by their numbers.

    Among arrays a single value fills its column, and one of another length has no cells.
    """
    line_word: str = "line"

    def place(self, row: int) -> str:
        return f"{self.line_word} {self.lines[row]}"


def read_table(
    file: DataFile,
    layouts: Sequence[Sequence[str]],
    optional: Sequence[str] = (),
    skip_zero: str = "",
    *,
    columns: ColumnChoice | None = None,
    value: str = "",
    gaps: Collection[str] = (),
    unnamed: Sequence[Sequence[str]] = (),
) -> Table:
    """The columns of the first layout that the file has, and those of `optional` that it has too.

    The file is text, Tecplot's zones, a workbook, or arrays. Without a header, the number of columns must be
    that of exactly one layout, of `unnamed` if given. Rows with a 0 in the column `skip_zero` are left out,
    whatever else they hold. `columns` is the user's choice among the columns. The name `value` falls to the
    only column left over, if none bears it. The columns in `gaps` may have missing values, and a fill value
    such as 1e30 is one.
    """
    text = "" if file.suffix in (*ARRAY_SUFFIXES, *WORKBOOK_SUFFIXES) else table_text(file)
    with errors_at(file.name):
        wanted = replace(Wanted.of(layouts, optional, columns, value), unnamed=unnamed)
        if file.suffix in ARRAY_SUFFIXES:
            picked, units, rest = pick_arrays(read_arrays(file), wanted, file.name)
            table = _from_vectors(picked, units, rest, skip_zero, gaps)
        elif file.suffix in WORKBOOK_SUFFIXES:
            table = _from_workbook(file, wanted, skip_zero, gaps)
        else:
            from_text = _from_tecplot if is_tecplot(text) else _from_text
            table = from_text(text, file.name, wanted, skip_zero, gaps)
    for name in table.columns.keys() & gaps:
        table.columns[name] = without_fill_values(name, table.columns[name], file.name)
    return table


def table_text(file: DataFile) -> str:
    """Of a file that is neither arrays nor a workbook. Some instruments call their text files .xls."""
    try:
        return decode(file.content, file.name)
    except InputError:
        if file.suffix not in _OTHER_FORMATS:
            raise
    kind = file.suffix[1:].upper()
    raise InputError(f"{file.name}: {kind} files cannot be read. Save the table as CSV, XLSX, NPZ or MAT.")


def _from_text(text: str, source: str, wanted: Wanted, skip_zero: str, gaps: Collection[str]) -> Table:
    if text.startswith("%") and (layout := _COMSOL_SECTION.search(text)) and "\n% Data" in text:
        raise InputError(
            f'it is in sections, from "% {layout[1]}" on. In COMSOL, export it as a Spreadsheet.'
        )
    raw, places, headings = locate(text, wanted, source)
    if skip_zero in places:
        raw = without_zeros(raw, skip_zero, places[skip_zero])
    required = {name for layout in wanted.layouts for name in layout}
    columns = numbers_in(raw, places, set(places) - required, gaps)
    length = stated[1] if (stated := _LENGTH_UNIT.search(text, 0, _PREAMBLE_CHARACTERS)) else ""
    units = {
        name: unit_of(headings[places[name]]) or (length if name in _LENGTHS else "") for name in columns
    }

    def others() -> dict[str, list[str]]:
        rest = (place for place in range(len(headings)) if place not in places.values())
        return {headings[place] or str(place + 1): cells for place in rest if any(cells := raw.column(place))}

    return Table(columns, np.array([number for number, _ in raw.data]), units, others)


def _from_workbook(file: DataFile, wanted: Wanted, skip_zero: str, gaps: Collection[str]) -> Table:
    """From the first sheet that names the columns, or else the first with any numbers."""
    sheets = read_sheets(file.content, file.name)
    tables = {title: split_cells(sheet.text, wanted.is_header) for title, sheet in sheets.items()}
    tables = {title: raw for title, raw in tables.items() if raw.data}
    named = [title for title, raw in tables.items() if raw.header and wanted.is_header(raw.header.cells)]
    title, *rest = named or [*tables] or [*sheets] or [""]
    if rest and tables:
        _log.warning(
            f"{file.name}: the sheet {shown(title)} is read, and not {shown(', '.join(rest))}. "
            "To read another, move it to the front."
        )
    sheet = sheets.get(title, Sheet())
    with errors_at(f"sheet {shown(title)}"), sheet.explaining_formulas():
        return _from_text(sheet.text, file.name, wanted, skip_zero, gaps)


def _from_tecplot(text: str, source: str, wanted: Wanted, skip_zero: str, gaps: Collection[str]) -> Table:
    tecplot = read_tecplot(text, source)
    names = tecplot.names
    places = wanted.by_name(names, source)
    if places is None:
        places = wanted.by_position(range(len(names)), len(names))
        if places is None or wanted.contradicts(names, places):
            raise InputError(f"its variables {shown(', '.join(names))} lack a column. {wanted.cure(names)}")
        order = ", ".join(sorted(places, key=places.__getitem__))
        _log.warning(f"{source}: its variables {shown(', '.join(names))} are read by position as {order}.")
    columns = tecplot.columns(places.values(), source)
    picked = {name: columns.pop(place) for name, place in places.items()}
    units = {name: unit_of(names[place]) for name, place in places.items()}
    rest = {names[place]: partial(np.asarray, column) for place, column in columns.items()}
    return replace(_from_vectors(picked, units, rest, skip_zero, gaps), line_word="point")


def _from_vectors(
    picked: dict[str, NDArray], units: dict[str, str], rest: Arrays, skip_zero: str, gaps: Collection[str]
) -> Table:
    count = next(iter(picked.values())).size
    if any(each.size != count or max(each.shape) != count for each in picked.values()):
        shapes = ", ".join(f"{name} {each.shape}" for name, each in picked.items())
        raise InputError(f"the shapes {shapes} are not those of columns. Give vectors of one length.")
    if count > MAX_TABLE_ROWS:
        raise InputError(f"the table is beyond the limit of {MAX_TABLE_ROWS:,} rows. Use a coarser one.")
    (rows,) = picked.get(skip_zero, np.ones(count)).ravel().nonzero()
    if not len(rows):
        raise InputError(f"there are no rows but for {skip_zero} = 0, which is not used. Add others.")
    columns = {name: each.ravel()[rows] for name, each in picked.items()}
    for name, column in columns.items():
        for row in rows[np.isinf(column) if name in gaps else ~np.isfinite(column)][:1]:
            raise InputError(f"row {row + 1}: {name} is not a finite number. Correct it.")

    def others() -> dict[str, list[str]]:
        arrays = {name: load().ravel() for name, load in rest.items()}
        arrays = {name: each.repeat(count) if len(each) == 1 else each for name, each in arrays.items()}
        return {
            name: [*map(str, each[rows].tolist())] if len(each) == count else []
            for name, each in arrays.items()
        }

    return Table(columns, rows + 1, units, others, "row")
