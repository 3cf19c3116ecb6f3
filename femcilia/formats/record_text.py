"""The text of a table whose cells may hold anything, so that only its header's names tell where it starts."""

import csv
import logging
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple, Protocol

from femcilia.errors import InputError, shown
from femcilia.formats.table_text import (
    SEPARATORS,
    Line,
    Row,
    filled_lines,
    is_numeric,
    is_remark,
    names_in,
    split_line,
    with_units,
)

_log = logging.getLogger(__name__)

LONGEST_PREAMBLE = 100  # lines above the header
_SAMPLE_ROWS = 10  # under a header, whose usual number of cells it must have
_LINES_OF_ROW = 50  # a quoted cell may hold line breaks
_NO_UNIT = ("", "-", "–")
_BRACKETED = re.compile(r"\[.+\]|\(.+\)")


class Vocabulary(Protocol):
    """What the caller expects of a header."""

    def is_name(self, heading: str) -> bool: ...

    def is_unit(self, text: str) -> bool: ...


class Record(NamedTuple):
    place: str
    """Such as "line 4"."""
    cells: Sequence[Any]
    """As the row has them, so there may be too many or too few."""


@dataclass(frozen=True)
class Records:
    headings: Sequence[str]
    rows: Sequence[Record]
    separator: str = ""
    """Of a file of text with several columns."""


class _Merit(NamedTuple):
    """Of a line as the header. Each field outweighs those after it."""

    has_names: bool
    fits_rows: bool
    has_no_numbers: bool
    is_no_remark: bool
    has_separator: bool
    names: int
    width: int

    @property
    def is_convincing(self) -> bool:
        return self.has_names and self.fits_rows and self.has_no_numbers


class _Header(NamedTuple):
    merit: _Merit
    position: int
    """Among the lines that are not empty."""
    row: Row
    separator: str


def split_records(
    text: str, vocabulary: Vocabulary, source: str, separators: Sequence[str] = SEPARATORS, word: str = "line"
) -> Records:
    """The header with its units, and the rows below it. `source` leads a notice, and `word` a place."""
    lines = filled_lines(text)
    header = _find_header(lines, vocabulary, separators)
    if header is None:
        return Records([], [])
    separator, names, texts = header.separator, header.row, dict(lines)
    if sum(map(is_numeric, names.cells)) == sum(map(bool, names.cells)) - 1 > 0:
        raise InputError(
            f"{word} {names.line} has a name and then numbers. "
            "Put the names in a row at the top, and each case in a row below it."
        )
    _tell_of_numbers_above(lines[: header.position], separator, f"{source}: {word}")
    rows = list(_rows(lines[header.position :], separator))[1:]
    # Files that were joined repeat their header, and their units.
    rows = [row for row in rows if row.cells != names.cells and any(row.cells)]
    if rows and (units := _units_in(rows[0], names, vocabulary)):
        rows = [row for row in rows if row.cells != rows[0].cells]
        names = with_units(names, ["" if unit in _NO_UNIT else unit for unit in units])
    rows = _without_remarks(rows, texts, len(names.cells), f"{source}: {word}")
    if separator == " ":
        rows = [_with_spaces_in_cells(row, texts[row.line], len(names.cells)) for row in rows]
    headings = ["", *names.cells] if _have_row_names(rows, names, texts) else names.cells
    records = [Record(f"{word} {row.line}", row.cells) for row in rows]
    return Records(headings, records, separator if len(headings) > 1 else "")


def _find_header(lines: Sequence[Line], vocabulary: Vocabulary, separators: Sequence[str]) -> _Header | None:
    """A title may mention the names too, and a cell far below may happen to be one."""
    best = None
    for position, (number, text) in enumerate(lines[:LONGEST_PREAMBLE]):
        if best and best.merit.is_convincing and _holds_numbers(text, best.separator):
            break
        top = [(number, names_in(text)), *lines[position + 1 : position + _LINES_OF_ROW]]
        below = [top[0], *(line for line in top[1:] if not is_remark(line[1]))]
        is_split = False
        for separator in separators:
            row, *sample = islice(_rows(below, separator), 1 + _SAMPLE_ROWS)
            fits = _fits(row, sample)
            if separator == " " and (is_split or not fits):
                # These are the words of a title, or of headings that another separator keeps apart.
                continue
            is_split |= fits and len(row.cells) > 1
            names = sum(map(vocabulary.is_name, row.cells))
            merit = _Merit(
                has_names=names > 0,
                fits_rows=fits,
                has_no_numbers=not any(map(is_numeric, row.cells)),
                is_no_remark=not is_remark(text),
                has_separator=separator != " ",
                names=names,
                width=sum(map(bool, row.cells)),
            )
            if best is None or merit > best.merit:
                best = _Header(merit, position, row, separator)
    return best


def _holds_numbers(text: str, separator: str) -> bool:
    return not is_remark(text) and any(map(is_numeric, _cells(text, separator)))


def _fits(header: Row, rows: Sequence[Row]) -> bool:
    """Whether most rows have as many cells, or one more for a name or after a last separator."""
    widths = Counter(len(row.cells) for row in rows)
    return bool(rows) and max(widths, key=widths.__getitem__) - len(header.cells) in (0, 1)


def _rows(lines: Sequence[Line], separator: str) -> Iterator[Row]:
    """A row whose quotes do not close ends with its line, and takes no other row with it."""
    position = 0
    while position < len(lines):
        number, text = lines[position]
        cells, taken = _cells(text, separator), 1
        if separator != " " and text.count('"') % 2:
            following = (f"{each}\n" for _, each in lines[position : position + _LINES_OF_ROW])
            reader = csv.reader(following, delimiter=separator, skipinitialspace=True, strict=True)
            with suppress(csv.Error):
                cells, taken = _tidied(next(reader)), reader.line_num
        yield Row(number, cells)
        position += taken


def _cells(text: str, separator: str) -> list[str]:
    if separator == " ":
        return split_line((0, text), separator).cells
    return _tidied(next(csv.reader([text], delimiter=separator, skipinitialspace=True), []))


def _tidied(cells: Sequence[str]) -> list[str]:
    return [" ".join(cell.split()) for cell in cells]


def _tell_of_numbers_above(lines: Sequence[Line], separator: str, place: str) -> None:
    """Such as "temperature, 15" over the table, which sets nothing."""
    for number, text in lines:
        if separator != " " and _holds_numbers(text, separator):
            _log.warning(f"{place} {number} is above the header, and is not read: {shown(text.strip())}.")


def _units_in(row: Row, header: Row, vocabulary: Vocabulary) -> list[str]:
    """The cells of the row under the header, if they are its units."""
    cells = [names_in(row.cells[0]), *row.cells[1:]]
    under_names = [cell for name, cell in zip(header.cells, cells, strict=False) if vocabulary.is_name(name)]
    has_number = any(is_numeric(cell.strip("()[]").split(",")[0]) and cell != "[1]" for cell in under_names)
    has_unit = any(vocabulary.is_unit(cell) or _BRACKETED.fullmatch(cell) for cell in under_names)
    has_only_dashes = all(cell in _NO_UNIT for cell in cells)
    is_aligned = len(cells) <= len(header.cells) or not any(cells[len(header.cells) :])
    return cells if (has_unit or has_only_dashes) and is_aligned and not has_number else []


def _without_remarks(rows: Sequence[Row], lines: dict[int, str], width: int, place: str) -> list[Row]:
    """A row that was made a comment cannot be told from one labelled "#1", unless all are like that."""
    remarks = {row.line for row in rows if is_remark(lines[row.line])}
    like_data = {
        row.line
        for row in rows
        if row.line in remarks and len(row.cells) == width and any(map(is_numeric, row.cells))
    }
    if len(remarks) == len(rows):
        return [row for row in rows if row.line in like_data]
    for number in sorted(like_data):
        _log.warning(f"{place} {number} starts as a comment does, and is left out.")
    return [row for row in rows if row.line not in remarks]


def _with_spaces_in_cells(row: Row, text: str, width: int) -> Row:
    """In aligned columns, a single space may lie within a cell, as in a species' name."""
    cells = re.split(r"\s{2,}", text.strip())
    return Row(row.line, cells) if len(row.cells) > width == len(cells) else row


def _have_row_names(rows: Sequence[Row], header: Row, lines: dict[int, str]) -> bool:
    """R's write.table starts each row with its name in quotes, and gives that column no heading."""
    return bool(rows) and all(
        len(row.cells) == len(header.cells) + 1 and row.cells[-1] and lines[row.line].startswith('"')
        for row in rows
    )
