"""Dates that need a `strptime` pattern, and the patterns that are worth offering."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import product
from typing import NoReturn

from gridveil.energy_io.tables.cell_dates import day_readings
from gridveil.energy_io.tables.table import Table
from gridveil.energy_io.tables.table_options import SAMPLE_ROWS

NO_YEAR = 2000
"""Stands in where dates name no year. It is a leap year, so that every day exists."""
_DAYS = (
    *("00%y-%m-%d", "00%y/%m/%d", "%d/%m/00%y", "%m/%d/00%y", "%d.%m.00%y", "%Y-%m-%d", "%y%m%d", "%d%m%y"),
    *("%m/%d", "%d/%m", "%m-%d", "%d-%m", "%d.%m.", "%d.%m", "%b %d", "%b %d,", "%d %b", "%d-%b"),
)
_CLOCKS = ("", " %H:%M", " %H:%M:%S", "T%H:%M:%S", " %I:%M %p", "T%H", " %H", ":%H")
_HOUR_24 = re.compile(r"(?<=[ T])24(?=:00)")


def lacks_year(pattern: str | None) -> bool:
    """Whether a date format is a `strptime` pattern with no year in it."""
    return "%" in (pattern or "") and not re.search("%[YyGcx]", pattern or "")


def may_be_date(cell: str) -> bool:
    """Whether a text may be a date in an unknown spelling: it has four digits, or a day and a month."""
    with_year = f"{cell.upper()}{'' if cell.endswith('.') else '/' if '/' in cell else ' '}{NO_YEAR}"
    return len(re.findall(r"\d", cell)) > 3 or bool(day_readings(with_year))


def by_pattern(cell: str, pattern: str) -> datetime | None:
    """None if the cell does not fit. The time may be 24:00, and one from another column may follow a bare date."""
    year, pattern = (f"{NO_YEAR} ", f"%Y {pattern}") if lacks_year(pattern) else ("", pattern)
    text, is_24 = _HOUR_24.subn("00", cell, count=1)
    for clock in ("", " %H:%M", " %H:%M:%S") if ":" in cell and not re.search("%[HIXc]", pattern) else ("",):
        try:
            moment = datetime.strptime(year + text, pattern + clock)
        except (ValueError, re.error):
            continue
        return moment + timedelta(days=is_24) if 1900 < moment.year < 2200 else None
    return None


def refuse_spelling(table: Table, cells: Sequence[str], columns: Sequence[int], line: int) -> NoReturn:
    """Ask for the format of cells that are no dates, and offer the patterns that fit all of those at the top."""
    problem = f"{cells[0][:60]!r} in {table.listed(columns)} is not a date and time in a known spelling"
    dated = [cell for cell in cells[:SAMPLE_ROWS] if re.search(r"\d", cell)]
    patterns = (day + clock for day, clock in product(_DAYS, _CLOCKS) if clock or ":" not in cells[0])
    if dated and (fitting := [pattern for pattern in patterns if all(by_pattern(cell, pattern) for cell in dated)]):
        problem += ". Its year may lack the century" if "00%y" in fitting[0] else ""
        table.ask(problem, "date_format", fitting, line)
    option = table.options.spell("date_format", "PATTERN")
    advice = f"Set {option}, with %Y, %m, %d, %H and %M for year, month, day, hour and minute."
    table.require(f"{problem}. {advice}", "date_format", line)
