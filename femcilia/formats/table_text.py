"""The text of a table as rows of cells: its separator, its header, and what is not data."""

import csv
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.formats.text import parse_number
from femcilia.limits import MAX_TABLE_COLUMNS, MAX_TABLE_ROWS

SEPARATORS = (";", "\t", ",", "|", " ")
"""In order of precedence: where semicolons or tabs separate, a comma may be a decimal mark."""

_EMPTY = " \t,;|\"'"
_BEFORE_NAMES = re.compile(
    r"^\s*(?:[#%!/]+ *(?:(?:columns?|fields|variables) *[:=] *)?|variables *= *)", re.I
)
"""A comment's mark, or the keyword of Tecplot."""

_COLUMN_NUMBER = re.compile(
    r"(?<![^\s,;|])(?:(\d{1,4}) ?[:=]|\[(\d{1,4})\][:=]?|\(?(\d{1,4})\)) ?(?=[^\W\d])"
)
"""As in Basilisk's "1:x 2:y", or in "[1]=x [2]=y" and "(1) x (2) y"."""

_COMMENT_HASH = r"#(?!N/A|[A-Z/0]+[!?])"
"""Not that of "#N/A" and "#DIV/0!", which are a spreadsheet's failed values."""

_REMARK = re.compile(rf'[\s"]*(?:{_COMMENT_HASH}|[%!]|//)|[-=+|:\s]+$')
"""A comment, or a rule drawn under a header."""

_TRAILING_COMMENT = re.compile(rf'\s(?:{_COMMENT_HASH}|!)[^"]*$')
_ALIGNED_CELL = re.compile(
    r'"([^"]*)"|([(\[][^()\[\]]*[)\]](?!\S)|\S+(?: [(\[][^()\[\]]*[)\]])?(?: @ \S+(?:(?<=,) \S+)*)?)'
)
"""A unit in brackets; or a word, with its unit and the time or parameters that COMSOL adds after an @."""

_SURELY_A_UNIT = re.compile(r"\[.*\]|\(.*\)|[nuµμmc]?m|microns?|m?s|deg|rad")
_STARTS_AS_NUMBER = re.compile(r"[+−.-]*\d(?!/)")
_LONGEST_LINE = 100 * MAX_TABLE_COLUMNS
_LONGEST_PREAMBLE = 1000
"""Lines above the data. It keeps the search for a header short in a file that is no table."""


Line = tuple[int, str]
HeaderTest = Callable[[list[str]], bool]


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class RawTable:
    header: Row | None
    data: list[Line]
    separator: str
    above: Sequence[Row] = ()
    """The titles and comments over a table without a header."""

    @property
    def first(self) -> Row:
        return split_line(self.data[0], self.separator)

    @cached_property
    def rows(self) -> list[Row]:
        return [split_line(line, self.separator) for line in self.data]

    def column(self, place: int) -> list[str]:
        return [row.cells[place] if place < len(row.cells) else "" for row in self.rows]

    def plain_numbers(self) -> NDArray | None:
        """All cells at once, if all are numbers as NumPy writes them: ten times faster than `rows`."""
        delimiter = None if self.aligned else self.separator
        try:
            numbers = np.loadtxt([text for _, text in self.data], delimiter=delimiter, comments=None, ndmin=2)
        except ValueError:
            return None
        shape = len(self.data), len((self.header or self.first).cells)
        return numbers if numbers.shape == shape else None

    @property
    def aligned(self) -> bool:
        """Whether spaces separate the cells, so that an empty one cannot be seen."""
        return self.separator == " "


def is_numeric(cell: str) -> bool:
    return parse_number(cell.replace(",", ".")) is not None


def is_remark(text: str) -> bool:
    return _REMARK.match(text) is not None


def split_cells(text: str, is_header: HeaderTest) -> RawTable:
    """The header, if there is one, and the rows of data below it."""
    lines = filled_lines(text)
    return _below_header(lines, is_header) or _without_known_header(lines)


def filled_lines(text: str) -> list[Line]:
    """Those that hold more than separators, with their numbers."""
    if text.count("\n") > 2 * MAX_TABLE_ROWS:
        raise _too_many_rows()
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip(_EMPTY)]
    if len(lines) > MAX_TABLE_ROWS + 1:
        raise _too_many_rows()
    for number, line in lines:
        if len(line) > _LONGEST_LINE:
            raise InputError(
                f"line {number} has over {_LONGEST_LINE:,} characters. Put each row on its own line."
            )
    return lines


def _too_many_rows() -> InputError:
    return InputError(f"the table is beyond the limit of {MAX_TABLE_ROWS:,} rows. Use a coarser one.")


def split_line(line: Line, separator: str) -> Row:
    number, text = line
    if "#" in text or "!" in text:
        text = _TRAILING_COMMENT.sub("", text)
    if separator == " ":
        plain = not any(mark in text for mark in '"([@')
        cells = text.split() if plain else [quoted or bare for quoted, bare in _ALIGNED_CELL.findall(text)]
    elif '"' in text:
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    else:
        cells = text.split(separator)
    if len(cells) > MAX_TABLE_COLUMNS:
        raise InputError(f"line {number} is beyond the limit of {MAX_TABLE_COLUMNS:,} columns. Remove some.")
    return Row(number, [cell.strip().strip("'") for cell in cells])


def _data_separator(line: Line) -> str | None:
    """The separator that splits a line into numbers only, if one does."""
    for separator in SEPARATORS:
        cells = [cell for cell in split_line(line, separator).cells if cell]
        if len(cells) > 1 and all(map(is_numeric, cells)):
            return separator
    return None


def _below_header(lines: list[Line], is_header: HeaderTest) -> RawTable | None:
    """The table under the line that names the columns, which may be a comment, as NumPy writes it."""
    found: list[tuple[bool, int, int, Row, str]] = []
    for index, (number, text) in enumerate(lines[:_LONGEST_PREAMBLE]):
        remark = is_remark(text)
        if found and not remark and _data_separator((number, text)):
            break
        for separator in SEPARATORS:
            header = split_line((number, names_in(text)), separator)
            if is_header(header.cells):
                found.append((not remark, separator != " ", index, header, separator))
                break
    if not found:
        return None
    # A title or a comment can mention the names too. The true header is plain, and nearest the data.
    plain, _, index, header, separator = max(found, key=lambda each: each[:3])
    # Files that were joined repeat their header.
    data = [line for line in lines[index + 1 :] if line[1] != lines[index][1] and not is_remark(line[1])]
    if data and _has_only_words(words := split_line(data[0], separator)):
        # Under a comment, a line of words is the true header. Under a header, it gives the units.
        if not plain:
            return None
        header, data = with_units(header, words.cells), data[1:]
    elif data and (units := _units_in_comment(lines[index + 1], separator, len(header.cells))):
        header = with_units(header, units)
    _refuse_data_above(lines[:index], header)
    if data:
        separator = _separator_below(header, separator, data[0])
    header = _aligned(header) if separator == " " else header
    if data and _has_row_names(header, data[0], separator):
        header = Row(header.line, ["index", *header.cells])
    return RawTable(header, data, separator)


def _has_row_names(header: Row, first: Line, separator: str) -> bool:
    """R's write.table starts each row with its name in quotes, and gives that column no heading."""
    _, text = first
    is_one_longer = len(split_line(first, separator).cells) == len(header.cells) + 1
    return is_one_longer and text.startswith('"') and text.count('"') == 2


def with_units(header: Row, units: Sequence[str]) -> Row:
    pairs = zip_longest(header.cells, units[: len(header.cells)], fillvalue="")
    names = [
        f"{name} ({unit.strip('()[]')})" if name and unit and name[-1] not in ")]" else name
        for name, unit in pairs
    ]
    return Row(header.line, names)


def _units_in_comment(line: Line, separator: str, width: int) -> list[str]:
    """The cells of a comment under the header, if it has one for each column and they look like units."""
    number, text = line
    cells = split_line((number, names_in(text)), separator).cells if is_remark(text) else []
    return cells if len(cells) == width and _SURELY_A_UNIT.fullmatch(cells[0]) else []


def names_in(text: str) -> str:
    """A line that may be a header, without what leads it and without the numbers of its columns."""
    text = _BEFORE_NAMES.sub("", text)
    numbers = [int("".join(groups)) for groups in _COLUMN_NUMBER.findall(text)]
    counts_columns = len(numbers) > 1 and numbers[0] <= 1 and set(np.diff(numbers)) == {1}
    return _COLUMN_NUMBER.sub("", text) if counts_columns else text


def _has_only_words(row: Row) -> bool:
    return not any(is_numeric(cell) or _STARTS_AS_NUMBER.match(cell) for cell in row.cells)


def _refuse_data_above(lines: list[Line], header: Row) -> None:
    for line in lines:
        separator = None if is_remark(line[1]) else _data_separator(line)
        if separator and len(split_line(line, separator).cells) == len(header.cells):
            raise InputError(
                f"line {line[0]} looks like data, but the header is on line {header.line}. "
                "Move the header up, or make the line a comment with #."
            )


def _separator_below(header: Row, separator: str, first: Line) -> str:
    """A header that was typed by hand may be separated differently from the rows that a program wrote."""
    cells = split_line(first, separator).cells
    if len(cells) == len(header.cells):
        return separator
    # Several tabs in a row line up columns.
    if separator == "\t" and len(split_line(first, " ").cells) == len(_aligned(header).cells):
        return " "
    return separator if any(map(is_numeric, cells)) else _data_separator(first) or separator


def _aligned(header: Row) -> Row:
    return Row(header.line, [cell for cell in header.cells if cell])


def _without_known_header(lines: list[Line]) -> RawTable:
    """The table from its first row of numbers on. A line of as many words above that is a header."""
    plain = [line for line in lines if not is_remark(line[1])]
    for index, line in enumerate(plain[:_LONGEST_PREAMBLE]):
        if separator := _data_separator(line):
            titles = [split_line((number, names_in(text)), separator) for number, text in plain[:index]]
            # A first row with a typing error must not pass for a title.
            if titles and any(map(is_numeric, titles[-1].cells[: 1 if separator == " " else None])):
                return RawTable(None, plain[index - 1 :], separator)
            width = sum(map(bool, split_line(line, separator).cells))
            header = next((row for row in titles if sum(map(bool, row.cells)) == width), None)
            preamble = [(number, names_in(text)) for number, text in lines[: lines.index(line)]]
            above = [_split_like(each, separator, width) for each in preamble[-_LONGEST_PREAMBLE:]]
            return RawTable(header, plain[index:], separator, above)
    return RawTable(None, [], ",")


def _split_like(line: Line, separator: str, width: int) -> Row:
    """A comment in as many cells as the rows have, if any separator gives that."""
    rows = [split_line(line, each) for each in (separator, *SEPARATORS)]
    return next((row for row in rows if sum(map(bool, row.cells)) == width), rows[0])
