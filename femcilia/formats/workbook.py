"""The sheets of an Excel workbook as text, so that titles, units and remarks are found as in a CSV file."""

import io
import logging
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple
from zipfile import ZipFile

from femcilia.errors import InputError, shown
from femcilia.formats.unpacking import check_unpacked, parsing
from femcilia.limits import MAX_TABLE_COLUMNS

_log = logging.getLogger(__name__)

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")

_OLE = b"\xd0\xcf\x11\xe0"
"""The container of Excel 97's files, and of any workbook with a password."""

_FORMULA_TAG = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGED = re.compile(rb"""mergeCell ref=["']([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})""")
_CALCULATE_ON_LOAD = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
"""A library that writes formulas cannot calculate them. It stores 0 or nothing, and sets this flag."""

UNCALCULATED = "=formula"
"""Stands for such a formula in the text. It is no number, so it is refused only in a column that is read."""

CALCULATE = "Open the workbook in a spreadsheet, recalculate all formulas, and save it."


class _Position(NamedTuple):
    """Counted from 1."""

    row: int
    column: int


class Merged(NamedTuple):
    """Cells that were merged down a column, counted from 1. Only the top one holds their value."""

    column: int
    top: int
    bottom: int


@dataclass(frozen=True)
class Sheet:
    text: str = ""
    """A line for each row, with tabs between the cells."""
    uncalculated: str = ""
    """The first cell, such as "E2", with a formula that no spreadsheet has calculated."""
    merged: Sequence[Merged] = ()

    @contextmanager
    def explaining_formulas(self) -> Iterator[None]:
        """Add to an InputError from this block that formulas lack their values, if any do."""
        try:
            yield
        except InputError as error:
            if not self.uncalculated:
                raise
            cause = f"formulas such as that in {self.uncalculated} have never been calculated. {CALCULATE}"
            raise InputError(cause if UNCALCULATED in str(error) else f"{error} Also, {cause}") from None


def read_sheets(content: bytes, source: str) -> dict[str, Sheet]:
    """The sheets that are not empty, by their titles. `source` leads a notice."""
    if content.startswith(_OLE):
        raise InputError("it has a password, or is in the old XLS format. Save it as plain XLSX, or as CSV.")
    with parsing("XLSX"):
        archive = ZipFile(io.BytesIO(content))
        check_unpacked(sum(member.file_size for member in archive.infolist()))
        formulas = _formulas(content) if _mentions(archive, _FORMULA_TAG) else {}
        zeros_are_blanks = bool(formulas) and _mentions(archive, _CALCULATE_ON_LOAD)
        sheets = {}
        for sheet in _worksheets(content, data_only=True):
            uncalculated = _uncalculated(sheet, formulas.get(sheet.title, ()), zeros_are_blanks, source)
            first = _coordinate(min(uncalculated)) if uncalculated else ""
            sheets[sheet.title] = Sheet(_text(sheet, uncalculated), first, _merged(sheet))
    return {title: sheet for title, sheet in sheets.items() if sheet.text.strip()}


def _mentions(archive: ZipFile, pattern: re.Pattern[bytes]) -> bool:
    return any(pattern.search(archive.read(name)) for name in archive.namelist() if name.endswith(".xml"))


def _worksheets(content: bytes, data_only: bool) -> Iterator[Any]:
    """With `data_only` a formula's cell has its stored value, and without it the formula."""
    import openpyxl

    with closing(openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)) as book:
        for sheet in book.worksheets:
            # Some programs state the size of a sheet wrongly, and openpyxl would stop there.
            sheet.reset_dimensions()
            yield sheet


def _rows(sheet: Any) -> Iterator[dict[_Position, Any]]:
    """The cells that the file lists in each row, by their positions."""
    from openpyxl.cell.read_only import EMPTY_CELL

    width = 0
    for row, cells in enumerate(sheet.iter_rows(), 1):
        by_position = {_Position(row, k): cell for k, cell in enumerate(cells, 1) if cell is not EMPTY_CELL}
        width = max([width, *(place.column for place, cell in by_position.items() if cell.value is not None)])
        # Eight bytes are what a row or a cell costs at the least, once it is split.
        check_unpacked(8 * row * max(min(width, MAX_TABLE_COLUMNS), 1))
        yield by_position


def _formulas(content: bytes) -> dict[str, set[_Position]]:
    return {
        sheet.title: {place for row in _rows(sheet) for place, cell in row.items() if cell.data_type == "f"}
        for sheet in _worksheets(content, data_only=False)
    }


def _uncalculated(
    sheet: Any, formulas: Collection[_Position], zeros_are_blanks: bool, source: str
) -> set[_Position]:
    """The formulas that store no value, and with `zeros_are_blanks` each column of them that is all 0."""
    if not formulas:
        return set()
    cells = {place: cell for row in _rows(sheet) for place, cell in row.items() if place in formulas}
    # A formula whose result is the empty text has the type "str".
    blank = {place for place, cell in cells.items() if cell.value is None and cell.data_type != "str"}
    by_column = defaultdict(list)
    for place in cells.keys() - blank:
        by_column[place.column].append(place)
    zero_columns = [places for places in by_column.values() if all(cells[each].value == 0 for each in places)]
    if zeros_are_blanks:
        return blank.union(*zero_columns)
    if zero_columns and len(zero_columns) == len(by_column):
        # LibreOffice keeps a library's zeros when it saves, and drops the flag.
        _log.warning(
            f"{source}: every formula in the sheet {shown(sheet.title)} has the value 0, so perhaps none has "
            f"been calculated. {CALCULATE}"
        )
    return blank


def _merged(sheet: Any) -> list[Merged]:
    """openpyxl tells of them only if it loads every cell that they cover."""
    from openpyxl.utils import column_index_from_string

    with sheet._get_source() as source:
        ranges = _MERGED.findall(source.read())
    return [
        Merged(column_index_from_string(name.decode()), int(top), int(bottom)) for name, top, bottom in ranges
    ]


def _coordinate(place: _Position) -> str:
    from openpyxl.utils import get_column_letter

    return f"{get_column_letter(place.column)}{place.row}"


def _text(sheet: Any, uncalculated: Collection[_Position]) -> str:
    lines, width = [], 0
    for row in _rows(sheet):
        values = {place.column: cell.value for place, cell in row.items() if cell.value is not None}
        values |= {place.column: UNCALCULATED for place in row if place in uncalculated}
        cells = [str(values.get(column, "")) for column in range(1, max(values, default=0) + 1)]
        lines.append("\t".join(re.sub(r'[\s"]+', " ", cell) for cell in cells).rstrip("\t"))
        width = max(width, lines[-1].count("\t"))
    return "\n".join(line and line + "\t" * (width - line.count("\t")) for line in lines)
