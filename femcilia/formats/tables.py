"""The one reader of tables of numbers: patch data, a measured slip, someone else's uptake curve."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError, shown
from femcilia.formats.data_file import DataFile
from femcilia.formats.table_text import RawTable, Row, is_numeric, split_cells
from femcilia.formats.text import decode, parse_number

_UNIT = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]")
_SPELLINGS = {"θ": "theta", "ρ": "rho", "time": "t", "concentration": "c", "utheta": "u", "uθ": "u"}
_COORDINATES = {"x", "y", "z", "rho", "theta", "phi", "mu", "φ", "μ"}
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
"""A number whose mark could as well group thousands."""


@dataclass(frozen=True)
class Table:
    columns: dict[str, NDArray]
    """Finite values, under the names that were asked for."""
    lines: NDArray
    """The line of the file that each row came from, counted from 1."""
    units: dict[str, str]
    """What the header gave in brackets after a name. It is not applied to the values."""


def read_table(
    file: DataFile, layouts: Sequence[Sequence[str]], optional: Sequence[str] = (), skip_zero: str = ""
) -> Table:
    """The columns of the first layout that the header has, and those of `optional` that it has too.

    Without a header, the number of columns must be that of exactly one layout. Rows with a 0 in the column
    `skip_zero` are left out, whatever else they hold.
    """
    text = decode(file.content, file.name)
    try:
        return _read(text, layouts, optional, skip_zero)
    except InputError as error:
        raise InputError(f"{file.name}: {error}") from None


def _read(text: str, layouts: Sequence[Sequence[str]], optional: Sequence[str], skip_zero: str) -> Table:
    raw = split_cells(text, is_header=lambda cells: _layout_of(cells, layouts) is not None)
    if not raw.data:
        raise InputError(
            f"there are no rows of numbers in the columns {_wanted(layouts)}. Is this the right file?"
        )
    places, units = (
        _named_places(raw.header, layouts, optional) if raw.header else (_unnamed_places(raw, layouts), {})
    )
    if skip_zero in places:
        raw = _without_zeros(raw, skip_zero, places[skip_zero])
    lines = np.array([number for number, _ in raw.data])
    if (numbers := raw.plain_numbers()) is not None:
        return Table({name: numbers[:, place].copy() for name, place in places.items()}, lines, units)
    _check_widths(raw, max(places.values()))
    required = {name for layout in layouts for name in layout}
    cells = {
        name: [row.cells[place] if place < len(row.cells) else "" for row in raw.rows]
        for name, place in places.items()
    }
    cells = {name: column for name, column in cells.items() if name in required or any(column)}
    _check_decimal_marks(raw, list(cells.values()))
    return Table({name: _numbers(name, column, lines) for name, column in cells.items()}, lines, units)


def _without_zeros(raw: RawTable, name: str, place: int) -> RawTable:
    values = (parse_number("".join(row.cells[place : place + 1]).replace(",", ".")) for row in raw.rows)
    data = [line for line, value in zip(raw.data, values, strict=True) if value != 0]
    if not data:
        raise InputError(f"there are no rows but for {name} = 0, which is not used. Add others.")
    return replace(raw, data=data)


def _name_and_unit(cell: str) -> tuple[str, str]:
    name, unit = match.groups() if (match := _UNIT.fullmatch(cell[:200])) else (cell, "")
    name = re.sub(r"[\s_-]", "", name.lower())
    return name, unit.strip()


def _find(name: str, cells: Sequence[str]) -> list[int]:
    """Where a header has this column: spelt exactly, else in another letter case, else by another name."""
    wanted, names = _name_and_unit(name)[0], [_name_and_unit(cell)[0] for cell in cells]
    alike = [place for place, each in enumerate(names) if each == wanted]
    exact = [place for place in alike if cells[place].startswith(name)]
    return exact or alike or [place for place, each in enumerate(names) if _SPELLINGS.get(each) == wanted]


def _layout_of(cells: Sequence[str], layouts: Sequence[Sequence[str]]) -> Sequence[str] | None:
    return next((layout for layout in layouts if all(_find(name, cells) for name in layout)), None)


def _wanted(layouts: Sequence[Sequence[str]]) -> str:
    return " or ".join(f'"{", ".join(layout)}"' for layout in layouts)


def _named_places(
    header: Row, layouts: Sequence[Sequence[str]], optional: Sequence[str]
) -> tuple[dict[str, int], dict[str, str]]:
    if (layout := _layout_of(header.cells, layouts)) is None:
        raise InputError(
            f"line {header.line}: the header {shown(', '.join(header.cells))} lacks a column. "
            f"Name the columns {_wanted(layouts)}."
        )
    places = {}
    for name in (*layout, *optional):
        found = _find(name, header.cells)
        if len(found) > 1:
            raise InputError(f'line {header.line}: two columns are named "{name}". Rename or remove one.')
        if found:
            places[name] = found[0]
    return places, {name: _name_and_unit(header.cells[place])[1] for name, place in places.items()}


def _unnamed_places(raw: RawTable, layouts: Sequence[Sequence[str]]) -> dict[str, int]:
    first = raw.first
    filled = [place for place, cell in enumerate(first.cells) if cell]
    fitting = [layout for layout in layouts if len(layout) == len(filled)]
    if len(fitting) != 1:
        raise InputError(
            f"line {first.line}: there is no header, and it is not clear what {len(filled)} column(s) hold. "
            f"Add a line that names the columns {_wanted(layouts)}."
        )
    places = dict(zip(fitting[0], filled, strict=True))
    for row in raw.above:
        if len(row.cells) == len(first.cells) and _contradicts(row.cells, places):
            raise InputError(
                f"line {row.line} names some of the columns, and not as they are expected. "
                f"Name them all: {_wanted(layouts)}."
            )
    return places


def _contradicts(cells: Sequence[str], places: dict[str, int]) -> bool:
    """Whether a title or a comment has a name in another place, or beside another coordinate."""
    found = {place: _find(name, cells) for name, place in places.items()}
    if any(where not in ([], [place]) for place, where in found.items()):
        return True
    others = (_name_and_unit(cells[place])[0] for place, where in found.items() if not where)
    return any(found.values()) and any(_SPELLINGS.get(name, name) in _COORDINATES for name in others)


def _check_widths(raw: RawTable, last_place: int) -> None:
    """A row with a cell too many or too few has its values under the wrong names."""
    model = raw.header or raw.first
    width = len(model.cells)
    numeric_end = None
    for row in raw.rows:
        if len(row.cells) == width:
            continue
        count = len(row.cells)
        while count > width and not row.cells[count - 1]:
            count -= 1
        numeric_end = numeric_end or max(_numeric_end(each, width) for each in raw.rows)
        # Notes after the last column of numbers may come and go: they cannot be taken for values.
        beside = count > width and not any(map(is_numeric, row.cells[width:])) and not raw.aligned
        short = max(last_place + 1, numeric_end) <= count < width
        if count != width and not (beside or short):
            cure = "Give each column one name and one value"
            cure += "; with decimal commas, separate columns by semicolons." if count > width else "."
            raise InputError(
                f"line {row.line}: {count} value(s), but line {model.line} has {width} columns. {cure}"
            )


def _numeric_end(row: Row, width: int) -> int:
    """How many of the first `width` cells it takes to hold all their numbers; at least one."""
    return next(
        (end for end in range(min(width, len(row.cells)), 1, -1) if is_numeric(row.cells[end - 1])), 1
    )


def _check_decimal_marks(raw: RawTable, columns: Sequence[Sequence[str]]) -> None:
    """Refuse commas and points that may group thousands."""
    if not any("," in "".join(column) for column in columns):
        return
    marked: dict[str, list[tuple[int, str]]] = {",": [], ".": []}
    for column in columns:
        for row, cell in zip(raw.rows, column, strict=True):
            for mark, found in marked.items():
                if mark in cell and is_numeric(cell):
                    found.append((row.line, cell))
    if marked[","] and marked["."]:
        (line, comma), (other, point) = marked[","][0], marked["."][0]
        raise InputError(
            f"line {line}: {shown(comma)} has a comma, but {shown(point)} on line {other} has a point. "
            "Use one decimal mark throughout, and no thousands separators."
        )
    # Semicolons between columns are themselves the sign of a decimal comma.
    if marked[","] and raw.separator != ";" and all(_GROUPED.fullmatch(cell) for _, cell in marked[","]):
        line, cell = marked[","][0]
        raise InputError(
            f"line {line}: {shown(cell)} may be {cell.replace(',', '.')} or {cell.replace(',', '')}. "
            "Use a decimal point, and no thousands separators."
        )


def _numbers(name: str, cells: Sequence[str], lines: NDArray) -> NDArray:
    values = np.empty(len(cells))
    for index, cell in enumerate(cells):
        value = parse_number(cell.replace(",", "."))
        if value is None or not math.isfinite(value):
            cause = f"{name} is {shown(cell)}, which is not a finite number" if cell else f"{name} is empty"
            raise InputError(f"line {lines[index]}: {cause}. Correct the row, or make it a comment with #.")
        values[index] = value
    return values
