"""The wanted columns in the text of a table, as numbers."""

import logging
import math
import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError, errors_at, shown
from femcilia.formats.columns import Wanted
from femcilia.formats.table_text import RawTable, Row, is_numeric, split_cells
from femcilia.formats.text import parse_number

_log = logging.getLogger(__name__)

GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
"""A number whose mark could as well group thousands."""

MISSING = re.compile(r"|[+-]?(nan(\(\w+\))?|1\.#(ind|qnan)0*)|#?n/?a|null|none|-+", re.I)

_TOP_CHARACTERS = 10_000


def locate(text: str, wanted: Wanted, source: str) -> tuple[RawTable, dict[str, int], list[str]]:
    """The rows, the place of each wanted column, and all headings. `source` leads a notice."""
    raw = split_cells(text, wanted.is_header)
    if raw.header and not wanted.is_header(cells := raw.header.cells):
        # Only under a header that it knows does the splitter look for a row of units.
        raw = split_cells(text, lambda each: each == cells)
    if wanted.value and not raw.header and not raw.above:
        raw = _under_own_name(text, wanted) or raw
    if not raw.data:
        raise InputError(f"there are no rows of numbers in the columns {wanted}. Is this the right file?")
    width = len(raw.first.cells)
    comments = [row for row in raw.above if len(row.cells) == width]
    header = raw.header or (comments[-1] if comments else None)
    if header:
        with errors_at(f"line {header.line}"):
            places = wanted.by_name(header.cells, source)
        if places is not None:
            return raw, places, header.cells
    if raw.header:
        raise InputError(
            f"line {raw.header.line}: the header {shown(', '.join(raw.header.cells))} lacks a column. "
            + wanted.cure(raw.header.cells)
        )
    places = _by_position(raw, wanted, comments)
    if raw.above and set(places) - set(wanted.chosen):
        row = header or raw.above[-1]
        _log.warning(
            f"{source}: line {row.line}: {shown(', '.join(row.cells))} does not name the columns {wanted}, "
            f"so they are read by position as {', '.join(sorted(places, key=places.__getitem__))}."
        )
    return raw, places, header.cells if header else [""] * width


def _under_own_name(text: str, wanted: Wanted) -> RawTable | None:
    """The table under a header that has its own name for the value, where the rows are not all numbers."""
    is_header = partial(wanted.is_header, spared=wanted.value)
    # A look at the top spares a long table without a header a second pass.
    if not split_cells(text[:_TOP_CHARACTERS], is_header).header:
        return None
    raw = split_cells(text, is_header)
    return raw if raw.header and raw.data and len(raw.header.cells) == len(raw.first.cells) else None


def _by_position(raw: RawTable, wanted: Wanted, comments: Sequence[Row]) -> dict[str, int]:
    first = raw.first
    filled = [place for place, cell in enumerate(first.cells) if cell]
    if (places := wanted.by_position(filled, len(first.cells))) is None:
        if comments:
            header = comments[-1]
            raise InputError(
                f"line {header.line}: the header {shown(', '.join(header.cells))} lacks a column. "
                + wanted.cure(header.cells)
            )
        raise InputError(
            f"line {first.line}: there is no header, and it is not clear what {len(filled)} column(s) hold. "
            f"Add a line that names the columns {wanted}."
        )
    for row in comments:
        if wanted.contradicts(row.cells, places):
            raise InputError(
                f"line {row.line} names some of the columns, and not as they are expected. "
                + wanted.cure(row.cells)
            )
    return places


def without_zeros(raw: RawTable, name: str, place: int) -> RawTable:
    values = (parse_number(cell.replace(",", ".")) for cell in raw.column(place))
    data = [line for line, value in zip(raw.data, values, strict=True) if value != 0]
    if not data:
        raise InputError(f"there are no rows but for {name} = 0, which is not used. Add others.")
    return replace(raw, data=data)


def numbers_in(
    raw: RawTable, places: dict[str, int], optional: Collection[str], gaps: Collection[str]
) -> dict[str, NDArray]:
    """The columns at these places, without optional ones that are empty. Those in `gaps` may hold NaN."""
    if (numbers := raw.plain_numbers()) is not None:
        columns = {name: numbers[:, place].copy() for name, place in places.items()}
        if all((np.isfinite(each) | np.isnan(each) & (name in gaps)).all() for name, each in columns.items()):
            return columns
    _check_widths(raw, max(places.values()))
    cells = {name: raw.column(place) for name, place in places.items()}
    cells = {name: column for name, column in cells.items() if name not in optional or any(column)}
    _check_decimal_marks(raw, list(cells.values()))
    return {name: _numbers(name, column, raw, name in gaps) for name, column in cells.items()}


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
    if marked[","] and raw.separator != ";" and all(GROUPED.fullmatch(cell) for _, cell in marked[","]):
        line, cell = marked[","][0]
        raise InputError(
            f"line {line}: {shown(cell)} may be {cell.replace(',', '.')} or {cell.replace(',', '')}. "
            "Use a decimal point, and no thousands separators."
        )


def _numbers(name: str, cells: Sequence[str], raw: RawTable, gaps: bool) -> NDArray:
    values = np.full(len(cells), np.nan)
    for index, cell in enumerate(cells):
        value = parse_number(cell.replace(",", "."))
        if value is not None and math.isfinite(value):
            values[index] = value
        elif not (gaps and MISSING.fullmatch(cell)):
            cause = f"{name} is {shown(cell)}, which is not a finite number" if cell else f"{name} is empty"
            raise InputError(
                f"line {raw.data[index][0]}: {cause}. Correct the row, or make it a comment with #."
            )
    return values
