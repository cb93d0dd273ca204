"""Excel and OpenDocument workbooks. Each sheet is read as if it had been saved as text."""

import datetime
import zipfile
from dataclasses import replace
from pathlib import Path

from python_calamine import CalamineWorkbook

from livecal_drivers.readers.errors import FileError
from livecal_drivers.readers.table import Table
from livecal_drivers.readers.text.delimited import TextOptions, TextTable
from livecal_drivers.readers.text.layout import NoTableError
from livecal_drivers.readers.text.sources import LinesInMemory

MAX_UNPACKED_BYTES = 400_000_000
_FEWEST_ROWS = 16  # beside a longer sheet, a shorter one holds notes


def open_sheets(path: Path, options: TextOptions) -> list[Table]:
    if _unpacked_size(path) > MAX_UNPACKED_BYTES:
        raise FileError(
            f"unpacks to over {MAX_UNPACKED_BYTES / 1e6:g} MB, the limit for a workbook; "
            "save the sheet as CSV, which has no limit"
        )
    tables = []
    with path.open("rb") as file:
        workbook = CalamineWorkbook.from_filelike(file)
    for name in workbook.sheet_names:
        rows = workbook.get_sheet_by_name(name).to_python(skip_empty_area=True)
        try:
            table = TextTable(
                LinesInMemory(["\t".join(map(_text, row)) for row in rows]), options, "\t"
            )
        except NoTableError:
            continue
        table.fields = [replace(field, parent=name) for field in table.fields]
        tables.append(table)
    if not tables:
        raise FileError("has no sheet with columns of numbers")
    return [*([t for t in tables if t.fields[0].length >= _FEWEST_ROWS] or tables)]


def _unpacked_size(path: Path) -> int:
    if not zipfile.is_zipfile(path):
        return path.stat().st_size
    with zipfile.ZipFile(path) as archive:
        return sum(info.file_size for info in archive.infolist())


def _text(cell: object) -> str:
    if isinstance(cell, float):
        # With an exponent, 1.234 cannot be taken for a thousand among cells with decimal commas.
        text = repr(cell)
        return text if "e" in text else text + "e0"
    if isinstance(cell, datetime.timedelta):
        return f"{cell.total_seconds()!r} s"
    if type(cell) is datetime.date:  # a date-time that falls on midnight
        return f"{cell} 00:00:00"
    return " ".join(str(cell).replace('"', "").split())
