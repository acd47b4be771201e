"""Which columns of a table hold a series' times."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import pairwise

from gridveil.energy_io.series.calendar_columns import Calendar, date_fragments, find_calendar, holds_range
from gridveil.energy_io.series.spec import SeriesSpec
from gridveil.energy_io.tables.cell_dates import split, split_range
from gridveil.energy_io.tables.cell_numbers import is_number
from gridveil.energy_io.tables.date_columns import is_day_count, refuse_spelling
from gridveil.energy_io.tables.stated_zones import clear_zone, says_local, suiting_zone, zone_noted_for
from gridveil.energy_io.tables.table import Table
from gridveil.energy_io.tables.units import unit_in_name
from gridveil.energy_io.tables.words import END_WORDS, START_WORDS, TIME_WORDS, ZONE_WORDS, mentions, squeezed

HOUR_WORDS = "hour hr hh stunde heure ora hora uur he hourending"
MINUTE_WORDS = "minute minutes minuto minuut mi"
_PERIOD_WORDS = "period periode periodo sp slot interval intervall quarter qh viertelstunde kwartier isp ptu"
_COUNTER_WORDS = f"{HOUR_WORDS} {_PERIOD_WORDS} period* index step nr no id row column"
_REPEAT_WORDS = "dst dstflag repeat* sommerzeit"
_MOST_PERIODS = 300
"""Five minutes each, on a day of 25 hours."""
_HOUR_HEADING = re.compile(r"(?i)(?:h|he|hr|hour|hora|ora|stunde|q|period)?[ _]?(\d\d?)(?:[:h](\d\d))?(?![\d.,])")
_LEAST_HOURS_ACROSS = 23
_CALENDAR_PARTS = 5


@dataclass
class TimeColumns:
    """Each side is one column, or a date and a time of day. All are empty for a plain column."""

    start: list[int] = field(default_factory=list)
    end: list[int] = field(default_factory=list)
    clock_only: list[int] = field(default_factory=list)
    """Times of day or hours without dates, which must agree with the horizon."""
    side: str | None = None
    """Whether a lone time marks a row's "start" or its "end", if the user or a heading says so."""
    calendar: Calendar | None = None
    """For a date in several columns, of which the sides hold only the day."""
    within_hour: int | None = None
    """Beside the number of an hour: the minute, or the number of a quarter."""
    repeat_flag: int | None = None
    """Tells the two passes through an hour that a clock change repeats."""

    @property
    def is_dated(self) -> bool:
        """Whether each row says which day it is for."""
        return bool(self.start or self.end)

    @property
    def used(self) -> list[int]:
        """Every column that has a part in a row's time."""
        extras = (n for n in (self.within_hour, self.repeat_flag) if n is not None)
        calendar = self.calendar.columns if self.calendar else []
        return list(dict.fromkeys([*calendar, *self.start, *self.end, *self.clock_only, *extras]))


def holds_dates(table: Table, column: int, vocabulary: str) -> bool:
    """Numbers and unknown spellings count as dates only under a name from `vocabulary`."""
    kind = table.kinds[column]
    if kind == "date":
        return True
    cells = [cell for cell in table.head(column) if cell]
    if kind == "number" and (mentions(table.names[column], vocabulary) or not (table.has_header or column)):
        dated = sum(is_day_count(cell) or bool(split(cell)) for cell in cells)
        return 2 * dated > len(cells) and len(table.names) > 1 and not unit_in_name(table.names[column])
    has_pattern = "%" in (table.options.date_format or "")
    is_written_in_digits = 2 * sum(len(re.findall(r"\d", cell)) > 3 for cell in cells) > len(cells)
    return kind == "text" and has_pattern and is_written_in_digits


def has_clock(table: Table, column: int) -> bool:
    """Whether a column of dates has times too. Midnight does not count: workbooks add it to every date."""
    for cell in table.head(column):
        parts = split(split_range(cell)[0])
        if parts.clock_s if parts else is_day_count(cell) and not re.fullmatch(r"\d{5}([.,]0*)?", cell):
            return True
    return table.kinds[column] == "text"


def has_times_of_day(table: Table) -> bool:
    """Whether the rows are finer than days."""
    dates = _date_columns(table)
    return any(has_clock(table, n) for n in dates) or "clock" in table.kinds or bool(_numbering(table, HOUR_WORDS))


def zone_columns(table: Table) -> list[int]:
    """The columns that name each row's time zone or offset."""
    named = (n for n, name in enumerate(table.names) if mentions(name, ZONE_WORDS))
    return [n for n in named if table.kinds[n] in ("text", "number")]


def find_times(table: Table, spec: SeriesSpec) -> TimeColumns:
    """The columns that the user named, else those that hold the times by their content and their names."""
    if (spec.time_column or "").lower() == "none":
        return TimeColumns()
    times = _given_times(table, spec, spec.time_column) if spec.time_column else _found_times(table, spec)
    columns = times.start or times.end
    if len(columns) == 2 and times.within_hour is None and table.kinds[columns[1]] == "number":
        finer = [n for n in _numbering(table, f"{MINUTE_WORDS} {_PERIOD_WORDS}") if n not in times.used]
        finer += [n for n in range(len(table.names))[columns[1] + 1 :][:1] if squeezed(table.names[n]) in ("min", "mm")]
        times.within_hour = next((n for n in finer if holds_range(table, n, 0, _MOST_PERIODS)), None)
    flags = (n for n, name in enumerate(table.names) if mentions(name, _REPEAT_WORDS) and n not in times.used)
    times.repeat_flag = next((n for n in flags if len(set(table.head(n))) <= 2 and times.is_dated), None)
    return times


def _date_columns(table: Table) -> list[int]:
    """Numbers such as 20260520 are dates under any name."""
    vocabulary = f"{TIME_WORDS} {START_WORDS} {END_WORDS}"

    def is_compact(column: int) -> bool:
        cells = [cell for cell in table.head(column) if is_number(cell)]
        is_dated = all(re.fullmatch(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d(\d\d){0,3}", cell) for cell in cells)
        return table.kinds[column] == "number" and is_dated and not unit_in_name(table.names[column])

    named = [n for n in range(len(table.names)) if holds_dates(table, n, vocabulary)]
    return named or [n for n in range(len(table.names)) if is_compact(n) and len(table.names) > 1]


def _given_times(table: Table, spec: SeriesSpec, given: str) -> TimeColumns:
    """One column, `Date + Time`, `Date + Hour + Minute`, or `Year + Month + Day + Hour + Minute`."""
    parts, calendar = table.find_parts(given, "time_column", _CALENDAR_PARTS), None
    if len(parts) > 2 and parts[0] not in _date_columns(table):
        year = None if holds_range(table, parts[0], 1, 12) else parts.pop(0)
        calendar = Calendar(year, parts.pop(0), parts[0])
    return replace(_lone(table, spec, parts[:2]), calendar=calendar, within_hour=parts[2] if parts[2:] else None)


def _found_times(table: Table, spec: SeriesSpec) -> TimeColumns:
    dates = _date_columns(table)
    clocks = [n for n, kind in enumerate(table.kinds) if kind == "clock"]
    _refuse_hours_across(table, dates, clocks)
    calendar = None if dates else find_calendar(table)
    dates = [calendar.day] if calendar else dates
    ends = [n for n in dates + clocks if _names_an_end(table.names[n])]
    if not dates:
        _refuse_unread_times(table, clocks)
        hours = [n for n in _numbering(table, HOUR_WORDS) if len(table.names) > 1 and _is_unbroken(table, n)]
        found = ([n for n in clocks if n not in ends] or clocks or hours)[:1]
        return TimeColumns(clock_only=found, side=_lone(table, spec, found).side)
    start = _side(table, spec, [n for n in dates if n not in ends], [n for n in clocks if n not in ends])
    if calendar and len(start) == 1 and not clocks:
        start += _unnamed_periods(table, calendar)
    end_dates, end_clocks = [n for n in dates if n in ends], [n for n in clocks if n in ends]
    if start:
        zone = clear_zone(table.names[start[0]])
        end_dates = [n for n in end_dates if clear_zone(table.names[n]) in (zone, None)]
    end = _side(table, spec, end_dates or start[: len(end_clocks)], end_clocks)
    is_bare_date = start and not has_clock(table, start[0]) and table.kinds[start[-1]] != "clock"
    if is_bare_date and end_clocks and not end_dates:
        start = []
    times = TimeColumns(start, end) if start and end else _lone(table, spec, start or end)
    return replace(times, calendar=calendar)


def _unnamed_periods(table: Table, calendar: Calendar) -> list[int]:
    """The column after the date, if it numbers the rows of each day."""
    after = max(calendar.columns) + 1
    is_number = after < len(table.names) - 1 and holds_range(table, after, 0, _MOST_PERIODS)
    return [after] if is_number and _is_unbroken(table, after) and _repeats(table, calendar.day) else []


def is_counter(table: Table, column: int) -> bool:
    """Whether a column merely numbers the rows."""
    cells = [cell for cell in table.head(column) if cell.isdecimal() and len(cell) < 9]
    numbers = sorted(map(int, cells))
    counts_up = len(numbers) > 1 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))
    name = table.names[column]
    is_named = mentions(name, f"{_COUNTER_WORDS} {TIME_WORDS}") and not unit_in_name(name)
    if is_named and mentions(name, TIME_WORDS) and all(map(is_day_count, table.head(column))):
        return True
    return is_named and (counts_up or (table.has_header and mentions(name, HOUR_WORDS)))


def _names_an_end(name: str) -> bool:
    return mentions(name, f"{END_WORDS} he") and not mentions(name, START_WORDS)


def _lone(table: Table, spec: SeriesSpec, columns: list[int]) -> TimeColumns:
    """The only time that each row has."""
    names = [table.names[n] for n in columns]
    side = spec.stamps.lower() if spec.stamps else "end" if any(map(_names_an_end, names)) else None
    return TimeColumns(end=columns, side=side) if side == "end" else TimeColumns(columns, side=side)


def _numbering(table: Table, vocabulary: str) -> list[int]:
    named = (n for n, name in enumerate(table.names) if mentions(name, vocabulary) and not unit_in_name(name))
    return [n for n in named if table.kinds[n] == "number"]


def _is_unbroken(table: Table, column: int) -> bool:
    """Whether a column holds whole numbers with none left out, be it across midnight."""
    cells = [cell for cell in table.head(column) if is_number(cell)]
    numbers = {int(cell) for cell in cells if cell.isdecimal() and len(cell) < 5}
    breaks = sum(number + 1 not in numbers for number in numbers)
    wraps = bool(numbers & {0, 1}) and max(numbers) in (23, 24)
    return len(numbers) > 1 and all(map(str.isdecimal, cells)) and breaks <= 1 + wraps


def _side(table: Table, spec: SeriesSpec, dates: list[int], clocks: list[int]) -> list[int]:
    if not dates:
        return []
    preferences: tuple[Callable[[int], object], ...] = (
        lambda n: len(set(table.head(n))) > 1 and has_clock(table, n),
        lambda n: mentions(table.names[n], f"{START_WORDS} mtu"),
        lambda n: not mentions(table.names[n], "created updated modified publish* issued exported sunrise sunset"),
        lambda n: any(_names_an_instant(cell) for cell in table.head(n)),
        lambda n: spec.timezone and n in suiting_zone(table.names, dates, spec.timezone),
        lambda n: mentions(table.names[n], "utc gmt") or _is_noted_as_utc(table, n),
        lambda n: not table.has_header and n == dates[0],
    )
    for is_preferred in preferences:
        dates = list(filter(is_preferred, dates)) or dates
    if len(dates) > 1:
        # Beside a local time, one that names no zone is in an unknown one.
        offered = [table.label(n) for n in [n for n in dates if says_local(table.names[n])] or dates]
        table.ask(f"has several columns of times: {table.listed(dates)}", "time_column", offered)
    if has_clock(table, dates[0]):
        return dates
    hours = [n for n in _numbering(table, HOUR_WORDS) if is_counter(table, n)]
    numbered = [n for n in _numbering(table, f"{_PERIOD_WORDS} time zeit tid") if n not in dates]
    periods = [n for n in numbered if _is_unbroken(table, n) and _repeats(table, dates[0])]
    return dates + (clocks or hours or periods)[:1]


def _names_an_instant(cell: str) -> bool:
    """Whether a time has an offset, or is a Unix time."""
    parts = split(cell)
    return bool(parts.zone) if parts else is_day_count(cell) and cell[:10].isdecimal() and len(cell) >= 10


def _is_noted_as_utc(table: Table, column: int) -> bool:
    try:
        return str(zone_noted_for(table.notes, table.names[column])) == "UTC"
    except ValueError:
        return False


def _repeats(table: Table, column: int) -> bool:
    return len(set(table.head(column))) < len(table.sample) - 1


def _refuse_unread_times(table: Table, clocks: list[int]) -> None:
    """Rows with times that were not understood must not pass as one row per period."""
    if len(table.names) == 1:
        return
    for column, name in enumerate(table.names):
        cell = table.head(column)[0]
        is_dated = table.kinds[column] == "text" and len(re.findall(r"\d", cell)) > 3
        if column not in clocks and (is_dated or (table.kinds[column] == "number" and squeezed(name) == "date")):
            refuse_spelling(table, cell, [column], table.sample[0][0])
    if fragments := date_fragments(table):
        option = table.options.spell("time_column", "YEAR + MONTH + DAY + HOUR")
        table.fail(
            f"has parts of a date in {table.listed(fragments)}, which do not tell each row's day. Add a column of "
            f"dates, or name the columns in this order: {option}."
        )


def _refuse_hours_across(table: Table, dates: list[int], clocks: list[int]) -> None:
    """Columns may also be numbered because they are households, but then the rows have times of day."""
    if len(table.names) < _LEAST_HOURS_ACROSS or any(has_clock(table, n) for n in dates):
        return
    if len(clocks) == 1 or any(_is_unbroken(table, n) for n in _numbering(table, HOUR_WORDS)):
        return
    if any(map(_lists_a_days_times, [table.names * table.has_header, *table.top])):
        table.fail("its hours run across the columns. Transpose it, so that each row has one time and its value.")


def _lists_a_days_times(cells: list[str]) -> bool:
    """Whether a row reads as `1, 2, ..., 24`, `H1, H2, ...` or `00:00, 00:30, ...`."""
    minutes = [60 * int(match[1]) + int(match[2] or 0) for match in map(_HOUR_HEADING.match, cells) if match]
    steps = Counter(later - earlier for earlier, later in pairwise(minutes))
    return max(steps[step] for step in (15, 30, 60)) >= _LEAST_HOURS_ACROSS - 2 and min(minutes) <= 60
