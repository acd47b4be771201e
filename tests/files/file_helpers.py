"""Small files and horizons for the tests of reading."""

from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl

from gridveil.energy_io.series.series_file import read_series
from gridveil.energy_io.series.spec import SeriesSpec


def saved(folder, content, name="table.csv"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def saved_workbook(folder, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / "table.xlsx")
    return folder / "table.xlsx"


def series(path, start="2026-06-15T12:00", periods=3, minutes=60, quantity="power", zone="Europe/Berlin", **options):
    first_s = datetime.fromisoformat(start).replace(tzinfo=ZoneInfo(zone)).timestamp()
    edges = first_s + 60 * minutes * np.arange(periods + 1.0)
    return read_series(SeriesSpec(path, **options), edges, ZoneInfo(zone), quantity)


def rows(*lines):
    return "\n".join(lines) + "\n"
