"""Which columns of a table hold a series' times and values."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

from gridveil.energy_io.series.spec import Quantity, SeriesSpec
from gridveil.energy_io.tables.cell_dates import split, split_range
from gridveil.energy_io.tables.cell_numbers import is_number
from gridveil.energy_io.tables.column_units import is_schedule, legend, stated_unit
from gridveil.energy_io.tables.date_columns import is_day_count
from gridveil.energy_io.tables.stated_zones import clear_zone, suiting_zone
from gridveil.energy_io.tables.table import Table
from gridveil.energy_io.tables.units import PRICE_WORDS, Unit, unit_in_name
from gridveil.energy_io.tables.words import END_WORDS, START_WORDS, TIME_WORDS, ZONE_WORDS, mentions, squeezed

HOUR_WORDS = "hour hr stunde heure ora hora uur he"
_PERIOD_WORDS = "period periode periodo sp slot interval intervall"
_COUNTER_WORDS = f"{HOUR_WORDS} {_PERIOD_WORDS} period* index step nr no id row column"
USUAL_UNITS = {"power": ("kW", "MWh"), "price": ("EUR/kWh", "EUR/MWh"), "temperature": ("°C", "°F")}


@dataclass
class TimeColumns:
    """Each side is one column, or a date and a time of day. All are empty for a plain column."""

    start: list[int] = field(default_factory=list)
    end: list[int] = field(default_factory=list)
    clock_only: list[int] = field(default_factory=list)
    """Times of day or hours without dates, which must agree with the horizon."""
    side: str | None = None
    """Whether a lone time marks a row's "start" or its "end", if the user or a heading says so."""

    @property
    def used(self) -> list[int]:
        return [*self.start, *self.end, *self.clock_only]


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


def zone_columns(table: Table) -> list[int]:
    named = (n for n, name in enumerate(table.names) if mentions(name, ZONE_WORDS))
    return [n for n in named if table.kinds[n] in ("text", "number")]


def find_times(table: Table, spec: SeriesSpec) -> TimeColumns:
    everything = range(len(table.names))
    dates = [n for n in everything if holds_dates(table, n, f"{TIME_WORDS} {START_WORDS} {END_WORDS}")]
    clocks = [n for n in everything if table.kinds[n] == "clock"]
    ends = [n for n in dates + clocks if _names_an_end(table.names[n])]
    if spec.time_column:
        if spec.time_column.lower() == "none":
            return TimeColumns()
        return _lone(table, spec, table.find_parts(spec.time_column, "time_column"))
    if not dates:
        _refuse_unread_times(table, clocks)
        hours = [n for n in _numbering(table, HOUR_WORDS) if len(table.names) > 1 and _is_unbroken(table, n)]
        found = ([n for n in clocks if n not in ends] or clocks or hours)[:1]
        return TimeColumns(clock_only=found, side=_lone(table, spec, found).side)
    start = _side(table, spec, [n for n in dates if n not in ends], [n for n in clocks if n not in ends])
    end_dates, end_clocks = [n for n in dates if n in ends], [n for n in clocks if n in ends]
    if start:
        zone = clear_zone(table.names[start[0]])
        end_dates = [n for n in end_dates if clear_zone(table.names[n]) in (zone, None)]
    end = _side(table, spec, end_dates or start[: len(end_clocks)], end_clocks)
    is_bare_date = start and not has_clock(table, start[0]) and table.kinds[start[-1]] != "clock"
    if is_bare_date and end_clocks and not end_dates:
        start = []
    return TimeColumns(start, end) if start and end else _lone(table, spec, start or end)


def find_values(table: Table, spec: SeriesSpec, quantity: Quantity, times: TimeColumns) -> int:
    if spec.column:
        return table.find(spec.column, "column")
    if is_schedule(table):
        return 1
    free = [n for n in range(len(table.names)) if n not in times.used]
    numeric = [n for n in free if table.kinds[n] == "number"]
    fitting = [n for n in free if fits(stated_unit(table, n), quantity)]
    numeric = numeric or [n for n in fitting or free if table.kinds[n] == "empty"][:1] or fitting
    # A column that is still empty may be the one that is meant. Only ENTSO-E's intraday column is empty as a rule.
    empty = [n for n in fitting if table.kinds[n] == "empty" and numeric]
    numeric = sorted({*numeric, *(n for n in empty if n < numeric[0] or not mentions(table.names[n], "intraday"))})
    if len(numeric) == 1:
        return numeric[0]
    if not numeric:
        table.fail(f"has no column of numbers. Its columns are {table.listed(range(len(table.names)))}.")
    possible = [n for n in numeric if n in fitting or not _is_something_else(table, n)]
    if quantity == "price":
        possible = [n for n in possible if n in fitting or mentions(table.names[n], PRICE_WORDS)] or possible
    if len(possible) != 1:
        example = table.options.spell("column", table.names[(possible or numeric)[0]])
        table.fail(f"has several columns of numbers: {table.listed(possible or numeric)}. Name one, as in {example}.")
    return possible[0]


def fits(unit: Unit | None, quantity: Quantity) -> bool:
    return unit is not None and (unit.dimension == quantity or (unit.dimension, quantity) == ("energy", "power"))


def is_counter(table: Table, column: int) -> bool:
    """Whether a column merely numbers the rows."""
    cells = [cell for cell in table.head(column) if cell.isdecimal() and len(cell) < 9]
    numbers = sorted(map(int, cells))
    counts_up = len(numbers) > 1 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))
    name = table.names[column]
    is_named = mentions(name, f"{_COUNTER_WORDS} {TIME_WORDS}") and not unit_in_name(name)
    return is_named and (counts_up or (table.has_header and mentions(name, HOUR_WORDS)))


def _is_something_else(table: Table, column: int) -> bool:
    return bool(stated_unit(table, column) or legend(table, column)) or is_counter(table, column)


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
        lambda n: any((parts := split(cell)) and parts.zone for cell in table.head(n)),
        lambda n: spec.timezone and n in suiting_zone(table.names, dates, spec.timezone),
        lambda n: mentions(table.names[n], "utc gmt"),
        lambda n: not mentions(table.names[n], "created updated modified published issued exported"),
        lambda n: not table.has_header and n == dates[0],
    )
    for is_preferred in preferences:
        dates = list(filter(is_preferred, dates)) or dates
    if len(dates) > 1:
        example = table.options.spell("time_column", table.names[dates[0]])
        table.fail(f"has several columns of times: {table.listed(dates)}. Name the start, as in {example}.")
    if has_clock(table, dates[0]):
        return dates
    hours = [n for n in _numbering(table, HOUR_WORDS) if is_counter(table, n)]
    periods = [n for n in _numbering(table, _PERIOD_WORDS) if _is_unbroken(table, n) and _repeats(table, dates[0])]
    return dates + (clocks or hours or periods)[:1]


def _repeats(table: Table, column: int) -> bool:
    return len(set(table.head(column))) < len(table.sample) - 1


def _refuse_unread_times(table: Table, clocks: list[int]) -> None:
    """Rows with times that were not understood must not pass as one row per period."""
    for column, name in enumerate(table.names):
        cells = table.head(column)
        is_dated = table.kinds[column] == "text" and len(re.findall(r"\d", cells[0])) > 3
        is_named = table.kinds[column] == "number" and squeezed(name) in ("year", "month", "day", "date")
        if (is_dated or is_named) and len(table.names) > 1 and column not in clocks:
            spell = table.options.spell
            table.fail(
                f"{cells[0][:60]!r} in {name!r} is not a date in a known spelling. Give its format, as in "
                f"{spell('date_format', '%d.%m.%Y %H:%M')}, or set {spell('time_column', 'none')} "
                "to take one row per period.",
                table.sample[0][0],
            )
