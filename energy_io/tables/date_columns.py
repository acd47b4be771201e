"""Whole columns of dates, which tell what one cell cannot: whether the day or the month comes first."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo

import numpy as np

from gridveil.energy_io.arrays import Floats
from gridveil.energy_io.tables.cell_dates import DAY_S, EPOCH, ORDERS, day_readings, split
from gridveil.energy_io.tables.date_patterns import by_pattern
from gridveil.energy_io.tables.table import Table
from gridveil.energy_io.tables.zones import fixed_offset_s, instants

_SHORT_ORDERS = dict(zip(("dmy", "mdy", "ymd"), ORDERS, strict=True))
_COUNT = re.compile(r"\d{5}([.,]\d+)?|1\d{9}(\.\d+)?|1\d{9}(\d{3}){1,3}")
"""A spreadsheet's serial date, or a Unix time in seconds down to nanoseconds."""
_SERIAL_OF_1970 = 25569
_SERIALS = (32874, 73051)
"""1990 to 2100. Any other number is more likely a measurement than a date."""
_FEWEST_DECIMALS = 4
"""A serial date with fewer is taken to be exact, and not rounded."""
_CLEAR_MAJORITY = 3
"""An order of day and month is ruled out if it makes this many times as many dates impossible as the best one."""
_ORDER_IN_HEADING = {"day-first": r"\b(dd|tt|jj)\Wmm\W(yy|jj|aa)", "month-first": r"\bmm\Wdd\Wyy"}


@dataclass
class Stamps:
    """A column of times, before a time zone is applied."""

    wall_s: Floats
    """What the clock showed, in seconds since 1970. NaN where a cell is no possible date."""
    offset_s: Floats
    """NaN where a cell names no offset."""

    def instants(self, zone: tzinfo) -> tuple[Floats, Floats]:
        """As `zones.instants`, for the cells without an offset of their own."""
        is_local = np.isnan(self.offset_s)
        before, after = instants(np.where(is_local, self.wall_s, np.nan), zone)
        stated = self.wall_s - self.offset_s
        return np.where(is_local, before, stated), np.where(is_local, after, stated)


def is_day_count(cell: str) -> bool:
    """Whether a number could be a spreadsheet's serial date or a Unix time."""
    return not math.isnan(_from_count(cell)[0])


def joined(day_cell: str, clock_cell: str) -> str:
    """A date and a time of day from two columns, as one cell."""
    if not day_cell or not clock_cell:
        return ""
    day, clock = split(day_cell), split(clock_cell)
    if day:
        day_cell = day.day
    elif is_day_count(day_cell):
        day_cell = f"{EPOCH + timedelta(seconds=_from_count(day_cell)[0]):%Y-%m-%d}"
    return clock_cell if clock and clock.day else f"{day_cell} {clock_cell}"


def read_stamps(
    table: Table,
    lines: Sequence[int],
    columns: Sequence[Sequence[str]],
    zone: tzinfo,
    *,
    usual_order: str | None = None,
    is_continuous: bool = False,
) -> list[Stamps]:
    """Columns that share one spelling. In a continuous series, days that follow each other settle it too."""
    pattern = table.options.date_format or ""
    if "%" in pattern:
        return [_by_pattern(cells, pattern) for cells in columns]
    stated = [order for order, form in _ORDER_IN_HEADING.items() if re.search(form, " ".join(table.names), re.I)]
    usual_order = stated[0] if len(stated) == 1 else usual_order
    days: dict[str, int] = {}
    parsed = [_without_days(cells, days, zone) for cells in columns]
    rows_per_day = sum(np.bincount(day_of[day_of >= 0], minlength=len(days)) for _, day_of in parsed)
    counts = Counter(dict(zip(days, np.atleast_1d(rows_per_day).tolist(), strict=False)))
    orders = _named_order(table, pattern) if pattern else _possible_orders(counts, usual_order, is_continuous)
    for day, index in days.items():
        found = day_readings(day) or {}
        if len({found.get(order) for order in orders}) > 1:
            column = next(n for n, (_, day_of) in enumerate(parsed) if index in day_of)
            position = int(np.argmax(parsed[column][1] == index))
            problem = f"day and month could be swapped in {columns[column][position]!r}, and no other date tells"
            table.ask(problem, "date_format", sorted(orders, key=lambda order: _span_s(counts, order)), lines[position])
    midnights = np.array([*((day_readings(day) or {}).get(orders[0], np.nan) for day in days), 0.0])
    return [Stamps(stamps.wall_s + midnights[day_of], stamps.offset_s) for stamps, day_of in parsed]


def _without_days(cells: Sequence[str], days: dict[str, int], zone: tzinfo) -> tuple[Stamps, np.ndarray]:
    """Times of day, and each cell's index in `days`; -1 where there is no date to add."""
    wall_s, offset_s = np.full(len(cells), np.nan), np.full(len(cells), np.nan)
    day_of = np.full(len(cells), -1)
    for position, cell in enumerate(cells):
        parts = split(cell)
        if parts is None:
            wall_s[position], offset_s[position] = _from_count(cell)
        elif parts.day:
            offset = _offset_s(parts.zone, zone) if parts.zone else math.nan
            if offset is not None:
                day_of[position] = days.setdefault(parts.day, len(days))
                wall_s[position], offset_s[position] = parts.clock_s or 0, offset
    return Stamps(wall_s, offset_s), day_of


def _offset_s(label: str, zone: tzinfo) -> float | None:
    """An abbreviation such as CST that several regions use counts only if it is the file's own zone's."""
    offset_s = fixed_offset_s(label)
    if offset_s is None:
        for season in (datetime(2020, 1, 1, tzinfo=zone), datetime(2020, 7, 1, tzinfo=zone)):
            if season.tzname() == label:
                return (season.utcoffset() or timedelta()).total_seconds()
    return offset_s


def _from_count(cell: str) -> tuple[float, float]:
    if _COUNT.fullmatch(cell):
        count = float(cell.replace(",", "."))
        if count >= 1e9:
            return (count / 10 ** (len(cell) - 10) if cell.isdecimal() else count), 0
        if _SERIALS[0] <= count < _SERIALS[1]:
            seconds = (count - _SERIAL_OF_1970) * DAY_S
            # Few decimals blur the time: 0.0417 of a day is 01:00, not 01:00:03.
            decimals = max(len(cell) - len("45000."), _FEWEST_DECIMALS)
            blur_s = max(1, DAY_S / 10**decimals) / 2
            minute = 60 * round(seconds / 60)
            return (minute if abs(seconds - minute) <= blur_s else round(seconds)), math.nan
    return math.nan, math.nan


def _named_order(table: Table, name: str) -> list[str]:
    order = _SHORT_ORDERS.get(name.lower(), name.lower())
    if order not in ORDERS:
        table.fail(f"the date format {name!r} is not known. Use {', '.join(ORDERS)} or one like %d.%m.%Y %H:%M.")
    return [order]


def _possible_orders(counts: Counter[str], usual: str | None, is_continuous: bool) -> list[str]:
    open_days = {day: found for day in counts if (found := day_readings(day)) and not _is_settled(found)}
    if not open_days:
        return [ORDERS[0]]
    # Of the short spellings only 26-06-12 is commonly written with the year first.
    orders = list(ORDERS if all("-" in day for day in open_days) else ORDERS[:2])
    failures = {order: sum(counts[day] for day in open_days if order not in open_days[day]) for order in orders}
    # A few mistyped dates must not outvote a column, and two spellings mixed must not pass as one.
    fewest = min(failures.values())
    orders = [order for order in orders if failures[order] < max(_CLEAR_MAJORITY * fewest, 1)]
    if not usual and all("." in day for day in open_days):
        usual = "day-first"
    if usual in orders and failures[usual] == fewest:
        return [usual]
    if is_continuous and len(counts) > 1:
        unbroken = [order for order in orders if _follow_each_other(counts, order)]
        return unbroken or orders
    return orders


def _span_s(counts: Counter[str], order: str) -> float:
    """With day and month swapped, a few days spread over months."""
    midnights = [found[order] for day in counts if order in (found := day_readings(day) or {})]
    return max(midnights, default=0) - min(midnights, default=0)


def _is_settled(found: dict[str, float]) -> bool:
    return len(found) == len(ORDERS) and len(set(found.values())) == 1


def _follow_each_other(counts: Counter[str], order: str) -> bool:
    midnights = np.unique([(day_readings(day) or {}).get(order, np.nan) for day in counts])
    return max(counts.values()) > 2 and bool((np.diff(midnights) == DAY_S).all())


def _by_pattern(cells: Sequence[str], pattern: str) -> Stamps:
    stamps = Stamps(np.full(len(cells), np.nan), np.full(len(cells), np.nan))
    for position, cell in enumerate(cells):
        if moment := by_pattern(cell, pattern):
            stamps.wall_s[position] = (moment.replace(tzinfo=None) - EPOCH).total_seconds()
            if (offset := moment.utcoffset()) is not None:
                stamps.offset_s[position] = offset.total_seconds()
    return stamps
