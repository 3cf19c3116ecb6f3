"""The sheets of an Excel workbook as text, so that titles, units and remarks are found as in a CSV file."""

import io
import re
from contextlib import closing
from typing import Any
from zipfile import ZipFile

from femcilia.errors import InputError
from femcilia.formats.unpacking import check_unpacked, parsing
from femcilia.limits import MAX_TABLE_COLUMNS

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")

_OLE = b"\xd0\xcf\x11\xe0"
"""The container of Excel 97's files, and of any workbook with a password."""


def sheet_texts(content: bytes) -> dict[str, str]:
    """For each sheet that is not empty, a line for each row, with tabs between the cells."""
    import openpyxl

    if content.startswith(_OLE):
        raise InputError("it has a password, or is in the old XLS format. Save it as plain XLSX, or as CSV.")
    with parsing("XLSX"):
        check_unpacked(sum(member.file_size for member in ZipFile(io.BytesIO(content)).infolist()))
        with closing(openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)) as book:
            texts = {sheet.title: _text(sheet) for sheet in book.worksheets}
    return {title: text for title, text in texts.items() if text.strip()}


def _text(sheet: Any) -> str:
    # Some programs state the size of a sheet wrongly, and openpyxl would stop there.
    sheet.reset_dimensions()
    rows, width = [], 0
    for row in sheet.iter_rows(values_only=True):
        line = "\t".join("" if cell is None else re.sub(r'[\s"]+', " ", str(cell)) for cell in row)
        rows.append(line.rstrip("\t"))
        width = max(width, rows[-1].count("\t"))
        # Eight bytes are what a row or a cell costs at the least, once it is split.
        check_unpacked(8 * len(rows) * (1 + min(width, MAX_TABLE_COLUMNS)))
    return "\n".join(line and line + "\t" * (width - line.count("\t")) for line in rows)
