"""Rows of an xlsx workbook's sheets, as text."""

import io
import warnings
import zipfile
from collections.abc import Callable, Iterator
from datetime import date, datetime, time, timedelta
from functools import cache, partial
from typing import Any

from gridveil.energy_io.tables.cell_numbers import StoredNumber
from gridveil.energy_io.tables.delimited import BrokenRow
from gridveil.energy_io.tables.table_options import MAX_ROWS, MAX_UNPACKED_BYTES, SAMPLE_ROWS, Row

_EXCEL_ROWS = 2**20
_CELL_BREAK, _NUMBER_MARK = "\x1f", "\x1e"
"""Characters that XML cannot hold."""
_SAVE_AGAIN = "Save it again as xlsx or CSV."


def workbook_sheets(raw: bytes) -> dict[str, Callable[[], Iterator[Row]]]:
    """Each visible sheet's rows, read only when they are asked for. Raises ValueError."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            excess = _excess(archive)
        if not excess:
            with warnings.catch_warnings(action="ignore"):
                book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
    except Exception:  # A damaged archive surfaces as an error of any of several libraries.
        raise ValueError(f"is a damaged workbook, or an archive of another kind. {_SAVE_AGAIN}") from None
    if excess:
        raise ValueError(f"{excess}. Export a shorter range.")
    return {sheet.title: _read_once(sheet) for sheet in book.worksheets if sheet.sheet_state == "visible"}


def _excess(archive: zipfile.ZipFile) -> str | None:
    """The limit that a workbook passes, found without parsing it."""
    if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
        return f"unpacks to more than {MAX_UNPACKED_BYTES // 2**20} MiB"
    for entry in archive.infolist():
        if "worksheets/" in entry.filename and entry.file_size > MAX_ROWS:
            with archive.open(entry) as sheet:
                rows = sum(chunk.count(b"</row>") for chunk in iter(partial(sheet.read, 2**20), b""))
            if rows > MAX_ROWS + SAMPLE_ROWS:
                return f"has more than {MAX_ROWS:,} rows"
    return None


def _read_once(sheet: Any) -> Callable[[], Iterator[Row]]:
    """Parsing a sheet is slow, so its rows are kept between passes, each as one string."""

    @cache
    def packed() -> list[tuple[int, str]]:
        return [
            (line, _CELL_BREAK.join(_NUMBER_MARK + cell if isinstance(cell, StoredNumber) else cell for cell in cells))
            for line, cells in _rows(sheet)
        ]

    def rows() -> Iterator[Row]:
        for line, text in packed():
            cells = text.split(_CELL_BREAK)
            yield line, [StoredNumber(cell[1:]) if cell.startswith(_NUMBER_MARK) else cell for cell in cells]

    return rows


def _rows(sheet: Any) -> Iterator[Row]:
    # Exporters often state a wrong size, which would cut the table short.
    sheet.reset_dimensions()
    rows = sheet.iter_rows(values_only=True)
    for line in range(1, _EXCEL_ROWS + 2):
        try:
            with warnings.catch_warnings(action="ignore"):
                values = next(rows, None)
        except Exception:
            raise BrokenRow(line, f"the sheet is damaged. {_SAVE_AGAIN}") from None
        if values is None:
            return
        cells = ["" if value is None else _text(value) for value in values]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield line, cells
    raise BrokenRow(line, f"the sheet has more than {MAX_ROWS:,} rows. Export a shorter range.")


def _text(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return StoredNumber(value)
    if isinstance(value, datetime):
        # Times are stored as fractions of a day, so 01:00 can come back as 00:59:59.997.
        if value.year < 9999:
            value = (value + timedelta(milliseconds=500)).replace(microsecond=0)
        return _text(value - datetime(1899, 12, 31)) if value.year <= 1900 else value.isoformat()
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(value).strip()
