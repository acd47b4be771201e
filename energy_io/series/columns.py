"""Which columns of a table hold a series' times."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import pairwise

from gridveil.energy_io.series.calendar_columns import Calendar, find_calendar, holds_range
from gridveil.energy_io.series.numbering import (
    HOUR_WORDS,
    MINUTE_WORDS,
    MOST_PERIODS,
    PERIOD_WORDS,
    holds_compact_clocks,
    holds_minutes,
    is_code,
    is_counter,
    is_steady,
    is_unbroken,
    numbers_named,
)
from gridveil.energy_io.series.spec import SeriesSpec
from gridveil.energy_io.series.unread_times import refuse_days_across, refuse_hours_across, refuse_unread_times
from gridveil.energy_io.tables.cell_dates import split, split_range
from gridveil.energy_io.tables.cell_numbers import is_number
from gridveil.energy_io.tables.date_columns import is_day_count
from gridveil.energy_io.tables.date_patterns import by_pattern, may_be_date
from gridveil.energy_io.tables.stated_zones import clear_zone, says_local, suiting_zone, zone_noted_for
from gridveil.energy_io.tables.table import Table
from gridveil.energy_io.tables.units import unit_in_name
from gridveil.energy_io.tables.words import (
    END_WORDS,
    START_WORDS,
    TIME_WORDS,
    ZONE_WORDS,
    mentions,
    names_an_end,
    squeezed,
)

_REPEAT_WORDS = "dst dstflag repeat* sommerzeit"
_ZONE_LABEL = re.compile(r"UTC|GMT|[CE]ES?T|MES?Z|(Europe|America|Asia|Africa|Australia)/\w+")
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
    pattern = table.options.date_format or ""
    if kind == "number" and "%" in pattern and all(len(cell) > 4 and by_pattern(cell, pattern) for cell in cells):
        return True
    if kind == "number" and (mentions(table.names[column], vocabulary) or not (table.has_header or column)):
        dated = sum(is_day_count(cell) or bool(split(cell)) for cell in cells)
        return 2 * dated > len(cells) and len(table.names) > 1 and not unit_in_name(table.names[column])
    return kind == "text" and "%" in pattern and 2 * sum(map(may_be_date, cells)) > len(cells)


def has_clock(table: Table, column: int) -> bool:
    """Whether a column of dates has times too. Midnight does not count: workbooks add it to every date."""
    for cell in table.head(column):
        parts = split(split_range(cell)[0])
        if parts.clock_s if parts else is_day_count(cell) and not re.fullmatch(r"\d{5}([.,]0*)?", cell):
            return True
    pattern = table.options.date_format or "%H"
    return table.kinds[column] == "text" and bool(re.search("%[HIXc]|^[^%]*$", pattern) or ":" in table.head(column)[0])


def has_times_of_day(table: Table) -> bool:
    """Whether the rows are finer than days."""
    dates = _date_columns(table)
    return any(has_clock(table, n) for n in dates) or "clock" in table.kinds or bool(numbers_named(table, HOUR_WORDS))


def zone_columns(table: Table) -> list[int]:
    """The columns that name each row's time zone or offset."""
    named = (n for n, name in enumerate(table.names) if mentions(name, ZONE_WORDS))
    labelled = [n for n, kind in enumerate(table.kinds) if kind == "text" and _ZONE_LABEL.fullmatch(table.head(n)[0])]
    return [n for n in named if table.kinds[n] in ("text", "number")] or labelled


def find_times(table: Table, spec: SeriesSpec) -> TimeColumns:
    """The columns that the user named, else those that hold the times by their content and their names."""
    if (spec.time_column or "").lower() == "none":
        return TimeColumns()
    times = _given_times(table, spec, spec.time_column) if spec.time_column else _found_times(table, spec)
    columns = times.start or times.end
    if len(columns) == 2 and times.within_hour is None and table.kinds[columns[1]] == "number":
        times.within_hour = _within_hour(table, columns[1], times.used)
    flags = (n for n, name in enumerate(table.names) if mentions(name, _REPEAT_WORDS) and n not in times.used)
    times.repeat_flag = next((n for n in flags if len(set(table.head(n))) <= 2 and times.is_dated), None)
    return times


def _within_hour(table: Table, hour: int, taken: list[int]) -> int | None:
    """The column of minutes or quarters. In an hourly table, only a minute that rows share is part of the time."""
    finer = [n for n in numbers_named(table, f"{MINUTE_WORDS} {PERIOD_WORDS}") if n not in taken]
    for n in range(len(table.names) - 1)[hour + 1 :][:1]:
        finer += [n] if squeezed(table.names[n]) in ("min", "mm") or holds_minutes(table, n) else []
    if not is_steady(table, hour):
        finer = [n for n in finer if n in numbers_named(table, MINUTE_WORDS) and is_steady(table, n)]
    return next((n for n in finer if holds_range(table, n, 0, MOST_PERIODS)), None)


def _date_columns(table: Table) -> list[int]:
    """Numbers such as 20260520, and Unix times that are whole minutes apart, are dates under any name."""
    vocabulary = f"{TIME_WORDS} {START_WORDS} {END_WORDS}"

    def is_compact(column: int) -> bool:
        cells = [cell for cell in table.head(column) if is_number(cell)]
        is_dated = all(re.fullmatch(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d(\d\d){0,3}", cell) for cell in cells)
        seconds = sorted({int(cell[:10]) for cell in cells if cell.isdecimal() and _names_an_instant(cell)})
        is_dated |= len(seconds) > 2 and all((later - earlier) % 60 == 0 for earlier, later in pairwise(seconds))
        return table.kinds[column] == "number" and is_dated and not unit_in_name(table.names[column])

    named = [n for n in range(len(table.names)) if holds_dates(table, n, vocabulary)]
    return named or [n for n in range(len(table.names)) if is_compact(n) and len(table.names) > 1]


def _given_times(table: Table, spec: SeriesSpec, given: str) -> TimeColumns:
    """One column, `Date + Time`, `Date + Hour + Minute`, or `Year + Month + Day + Hour + Minute`."""
    parts, calendar = table.find_parts(given, "time_column", _CALENDAR_PARTS), None
    if len(parts) > 2 and parts[0] not in _date_columns(table) and not is_day_count(table.head(parts[0])[0]):
        year = None if holds_range(table, parts[0], 1, 12) else parts.pop(0)
        calendar = Calendar(year, parts.pop(0), parts[0])
    return replace(_lone(table, spec, parts[:2]), calendar=calendar, within_hour=parts[2] if parts[2:] else None)


def _found_times(table: Table, spec: SeriesSpec) -> TimeColumns:
    dates = _date_columns(table)
    clocks = [n for n, kind in enumerate(table.kinds) if kind == "clock"]
    hours = [n for n in numbers_named(table, HOUR_WORDS) if len(table.names) > 1 and is_unbroken(table, n)]
    calendar = None if dates else find_calendar(table)
    dates = [calendar.day] if calendar else dates
    ends = [n for n in dates + clocks if names_an_end(table.names[n])]
    # Columns may also be numbered because they are households, but then the rows are times of day.
    has_times = len(clocks) == 1 or hours or any(has_clock(table, n) for n in dates if not calendar)
    if not has_times and (dates or not spec.column):
        refuse_hours_across(table, by_headings_only=bool(spec.column or calendar or not dates))
    if not dates:
        refuse_days_across(table)
        refuse_unread_times(table, clocks)
        found = ([n for n in clocks if n not in ends] or clocks or hours)[:1]
        return TimeColumns(clock_only=found, side=_lone(table, spec, found).side)
    start = _side(table, spec, [n for n in dates if n not in ends], [n for n in clocks if n not in ends])
    if len(start) == 1 and not clocks and (calendar or not has_clock(table, start[0])):
        start += _unnamed_periods(table, start, calendar)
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


def _unnamed_periods(table: Table, start: list[int], calendar: Calendar | None) -> list[int]:
    """The column after a bare date, if it numbers the rows of each day."""
    after = max(calendar.columns if calendar else start) + 1
    is_number = after < len(table.names) - 1 and holds_range(table, after, 0, MOST_PERIODS)
    # A few numbers under one date are more likely channels.
    is_numbering = is_number and is_unbroken(table, after) and (calendar or not is_code(table, after))
    return [after] if is_numbering and _repeats(table, start[0]) else []


def _lone(table: Table, spec: SeriesSpec, columns: list[int]) -> TimeColumns:
    """The only time that each row has."""
    names = [table.names[n] for n in columns]
    side = spec.stamps.lower() if spec.stamps else "end" if any(map(names_an_end, names)) else None
    return TimeColumns(end=columns, side=side) if side == "end" else TimeColumns(columns, side=side)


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
        offered = [n for n in dates if says_local(table.names[n])] or dates
        # Where tables stand side by side, the time to the left of the values is theirs.
        for values in table.matches(spec.column or "")[:1]:
            if any(table.kinds[n] == "number" for n in range(dates[0], dates[-1]) if n not in dates):
                offered = [n for n in offered if n < values][-1:] or offered
        table.ask(f"has several columns of times: {table.listed(dates)}", "time_column", [*map(table.label, offered)])
    if has_clock(table, dates[0]):
        return dates
    hours = [n for n in numbers_named(table, HOUR_WORDS) if is_counter(table, n)]
    numbered = [n for n in numbers_named(table, f"{PERIOD_WORDS} time zeit tid") if n not in dates]
    periods = [n for n in numbered if is_unbroken(table, n) or holds_compact_clocks(table, n)]
    periods = periods if _repeats(table, dates[0]) else []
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
