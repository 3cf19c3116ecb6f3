"""The text of a table as rows of cells: which separator it uses, where its header is, and what is not data."""

import csv
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from femcilia.errors import InputError
from femcilia.model.limits import MAX_TABLE_COLUMNS, MAX_TABLE_ROWS
from femcilia.model.text import parse_number

_SEPARATORS = (";", "\t", ",", "|", " ")
"""In order of precedence: where semicolons or tabs separate, a comma may be a decimal mark."""

_COMMENT_MARKS = "#%!"
_EMPTY = " \t,;|\"'"
_RULE = re.compile(r"[-=+|:\s]+")
_TRAILING_COMMENT = re.compile(r'\s[#!][^"]*$')
_ALIGNED_CELL = re.compile(r'"([^"]*)"|(\S+(?: [(\[][^()\[\]]*[)\]])?)')
_BRACKETED = re.compile(r"[(\[].*[)\]]")
_LONGEST_LINE = 100 * MAX_TABLE_COLUMNS
_LONGEST_PREAMBLE = 1000
"""Lines above the data. It keeps the search for a header short in a file that is no table."""


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Grid:
    header: Row | None
    rows: list[Row]
    separator: str

    @property
    def aligned(self) -> bool:
        """Whether spaces separate the cells, so that an empty one cannot be seen."""
        return self.separator == " "


Line = tuple[int, str]
HeaderTest = Callable[[list[str]], bool]


def is_numeric(cell: str) -> bool:
    return parse_number(cell.replace(",", ".")) is not None


def split_cells(text: str, is_header: HeaderTest) -> Grid:
    """The header, if there is one, and the rows of data below it."""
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
    grid = _below_header(lines, is_header) or _without_known_header(lines)
    if not grid.rows:
        raise InputError("there are no rows of numbers. Check that this is the right file, saved as text.")
    return grid


def _too_many_rows() -> InputError:
    return InputError(f"the table is beyond the limit of {MAX_TABLE_ROWS:,} rows. Use a coarser one.")


def _is_remark(line: str) -> bool:
    """A comment, or a rule drawn under a header. "#N/A" is a spreadsheet's failed value, and so is data."""
    line = line.lstrip(' \t"')
    if re.match(r"#(N/A|[A-Z/0]+[!?])", line):
        return False
    return line.startswith((*_COMMENT_MARKS, "//")) or bool(_RULE.fullmatch(line))


def _split(line: Line, separator: str) -> Row:
    number, text = line
    if "#" in text or "!" in text:
        text = _TRAILING_COMMENT.sub("", text)
    if separator == " ":
        plain = not any(mark in text for mark in '"([')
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
    for separator in _SEPARATORS:
        cells = [cell for cell in _split(line, separator).cells if cell]
        if len(cells) > 1 and all(map(is_numeric, cells)):
            return separator
    return None


def _below_header(lines: list[Line], is_header: HeaderTest) -> Grid | None:
    """The table under the line that names the columns, which may be a comment, as NumPy writes it."""
    found: list[tuple[bool, int, int, Row, str]] = []
    for index, (number, text) in enumerate(lines[:_LONGEST_PREAMBLE]):
        remark = _is_remark(text)
        if found and not remark and _data_separator((number, text)):
            break
        bare = (
            re.sub(rf"^\s*[{_COMMENT_MARKS}/]+ *(?:columns? *: *)?", "", text, flags=re.I) if remark else text
        )
        for separator in _SEPARATORS:
            header = _split((number, bare), separator)
            if is_header(header.cells):
                found.append((not remark, separator != " ", index, header, separator))
                break
    if not found:
        return None
    # A title or a comment can mention the names too. The true header is plain, and nearest the data.
    plain, _, index, header, separator = max(found, key=lambda each: each[:3])
    data = [line for line in lines[index + 1 :] if not _is_remark(line[1])]
    if data and not any(map(is_numeric, cells := _split(data[0], separator).cells)) and _are_units(cells):
        names = [f"{name} {unit}".strip() for name, unit in zip(header.cells, cells, strict=False)]
        header, data = Row(header.line, names + header.cells[len(names) :]), data[1:]
    if not plain and data and not any(map(is_numeric, re.split(r"[\s,;|]+", data[0][1]))):
        return None
    _refuse_data_above(lines[:index], header)
    if data:
        separator = _separator_below(header, separator, data[0])
    return Grid(_aligned(header) if separator == " " else header, _rows(data, separator, header), separator)


def _are_units(cells: list[str]) -> bool:
    return all(_BRACKETED.fullmatch(cell) for cell in cells if cell)


def _refuse_data_above(lines: list[Line], header: Row) -> None:
    for line in lines:
        separator = None if _is_remark(line[1]) else _data_separator(line)
        if separator and len(_split(line, separator).cells) == len(header.cells):
            raise InputError(
                f"line {line[0]} looks like data, but the header is on line {header.line}. "
                "Move the header up, or make the line a comment with #."
            )


def _separator_below(header: Row, separator: str, first: Line) -> str:
    """A header that was typed by hand may be separated differently from the rows that a program wrote."""
    cells = _split(first, separator).cells
    if len(cells) == len(header.cells):
        return separator
    # Several tabs in a row line up columns.
    if separator == "\t" and len(_split(first, " ").cells) == len(_aligned(header).cells):
        return " "
    return separator if any(map(is_numeric, cells)) else _data_separator(first) or separator


def _aligned(header: Row) -> Row:
    return Row(header.line, [cell for cell in header.cells if cell])


def _rows(lines: list[Line], separator: str, header: Row | None = None) -> list[Row]:
    rows = (_split(line, separator) for line in lines)
    return [row for row in rows if any(row.cells) and (header is None or row.cells != header.cells)]


def _without_known_header(lines: list[Line]) -> Grid:
    """The table from its first row of numbers on. A line of as many words above that is a header."""
    lines = [line for line in lines if not _is_remark(line[1])]
    for index, line in enumerate(lines[:_LONGEST_PREAMBLE]):
        if separator := _data_separator(line):
            rows = _rows(lines[index:], separator)
            above = [_split(each, separator) for each in lines[:index]]
            width = sum(map(bool, rows[0].cells))
            headers = [row for row in above if sum(map(bool, row.cells)) == width]
            # A first row with a slip of the pen must not pass for a title.
            if above and above[-1].cells and is_numeric(above[-1].cells[0]):
                return Grid(None, [above[-1], *rows], separator)
            return Grid(headers[0] if headers else None, rows, separator)
    return Grid(None, [], ",")
