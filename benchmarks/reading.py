"""Time and memory of reading a year of quarter-hours, and ten: python benchmarks/reading.py"""

import json
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta
from functools import partial
from itertools import accumulate
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl

from gridveil.charging_logs.log import read_log
from gridveil.charging_logs.request import ImportRequest
from gridveil.energy_io.series.series_file import read_series
from gridveil.energy_io.series.spec import SeriesSpec

ZONE = ZoneInfo("Europe/Berlin")
FIRST = datetime(2015, 1, 1, tzinfo=UTC)
ROWS_PER_YEAR = 365 * 96


def quarter_hours(rows: int) -> Iterator[tuple[datetime, datetime, float]]:
    """Local times, so that every clock change is in the file."""
    for row, value in enumerate(np.random.default_rng(0).uniform(1, 90, rows).round(2).tolist()):
        start, end = ((FIRST + timedelta(minutes=15 * n)).astimezone(ZONE) for n in (row, row + 1))
        yield start.replace(tzinfo=None), end.replace(tzinfo=None), value


def write_csv(path: Path, rows: int) -> None:
    """German spelling, with a start and an end. It serves as a series and as a log."""
    lines = (
        f"{start:%d.%m.%Y %H:%M};{end:%d.%m.%Y %H:%M};{str(value).replace('.', ',')}\n"
        for start, end, value in quarter_hours(rows)
    )
    path.write_text("Start;End;Energy [kWh]\n" + "".join(lines))


def write_calendar(path: Path, rows: int) -> None:
    """A meter's readings, with the time in five columns."""
    readings = accumulate(value for _, _, value in quarter_hours(rows))
    lines = (
        f"{start:%Y,%m,%d,%H,%M},{reading:.2f}\n"
        for (start, _, _), reading in zip(quarter_hours(rows), readings, strict=True)
    )
    path.write_text("Year,Month,Day,Hour,Minute,Meter [kWh]\n" + "".join(lines))


def write_json(path: Path, rows: int) -> None:
    """Nested records."""
    records = [{"start": start.isoformat(), "values": {"kWh": value}} for start, _, value in quarter_hours(rows)]
    path.write_text(json.dumps({"data": records}))


def write_workbook(path: Path, rows: int) -> None:
    """One sheet, with dates and numbers stored as such."""
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.append(["Start", "Energy [kWh]"])
    for start, _, value in quarter_hours(rows):
        sheet.append([start, value])
    book.save(path)


def as_series(path: Path, energy: str | None = None) -> object:
    """The file's first day."""
    return read_series(SeriesSpec(path, energy=energy), FIRST.timestamp() + 900 * np.arange(97.0), ZONE, "power")


def as_log(path: Path) -> object:
    """Each row as a session."""
    return read_log(ImportRequest(path, path.parent), ZONE)


def measure(read: Callable[[], object]) -> tuple[float, float]:
    """Processor seconds, and peak MiB from a second reading, because tracing slows it."""
    began = time.process_time()
    read()
    seconds = time.process_time() - began
    tracemalloc.start()
    read()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 2**20


def main() -> None:
    """Print a Markdown table."""
    print("| file | 1 year | 10 years | time ratio | memory ratio |\n| --- | --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table"
        for name, write, read in (
            ("series, CSV", write_csv, as_series),
            ("meter, time in five columns", write_calendar, partial(as_series, energy="meter")),
            ("series, JSON", write_json, as_series),
            ("series, xlsx", write_workbook, as_series),
            ("log, CSV", write_csv, as_log),
        ):
            write(path, 200)
            read(path)  # Imports are paid here.
            figures = []
            for years in (1, 10):
                write(path, years * ROWS_PER_YEAR)
                figures.append(measure(partial(read, path)))
            cells = [f"{seconds:.2f} s, {mebibytes:.0f} MiB" for seconds, mebibytes in figures]
            ratios = [f"{ten / one:.1f}" for one, ten in zip(*figures, strict=True)]
            print("|", " | ".join([name, *cells, *ratios]), "|", flush=True)


if __name__ == "__main__":
    main()
