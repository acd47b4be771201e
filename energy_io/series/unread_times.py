"""Tables whose times were not understood. Their rows must not pass as days, or as one row per period."""

import re
from collections import Counter
from itertools import pairwise, permutations

from gridveil.energy_io.series.calendar_columns import holds_range, holds_years, named_parts
from gridveil.energy_io.series.numbering import MOST_PERIODS, is_steady, is_unbroken
from gridveil.energy_io.tables.column_units import is_identifier, own_unit
from gridveil.energy_io.tables.date_columns import is_day_count
from gridveil.energy_io.tables.date_patterns import may_be_date, refuse_spelling
from gridveil.energy_io.tables.layout import kind_of
from gridveil.energy_io.tables.table import Table
from gridveil.energy_io.tables.words import mentions, squeezed

_HOUR_HEADING = re.compile(r"(?i)(?:h|he|hr|hour|hora|ora|stunde|q|period)?[ _]?(\d\d?)(?:[:h](\d\d))?(?![\d.,])")
_LEAST_HOURS_ACROSS = 23
_SHORT_DATE = re.compile(r"\d\d(0[1-9]|1[0-2])[0-3]\d")


def refuse_unread_times(table: Table, clocks: list[int]) -> None:
    """Stop if a table in which no dates were found has columns that may hold some."""
    if len(table.names) == 1:
        return
    for column, name in enumerate(table.names):
        cell, kind = table.head(column)[0], table.kinds[column]
        hours = _hours_after(table, column, clocks) if _may_be_day(table, column) else []
        if hours and is_day_count(cell):
            answer = " + ".join(map(table.label, [column, *hours]))
            table.ask(f"{name!r} may hold a spreadsheet's dates", "time_column", [answer])
        is_dated = squeezed(name) == "date" or (hours and _SHORT_DATE.fullmatch(cell))
        if (kind == "text" and may_be_date(cell) and (hours or sum(map(str.isdigit, cell)) > 3)) or (
            kind == "number" and is_dated
        ):
            refuse_spelling(table, table.head(column), [column], table.sample[0][0])
    parts = _date_parts(table, clocks)
    if any(table.kinds[n] == "number" for n in parts):
        problem = f"may have parts of a date in {table.listed(parts)}, which do not tell each row's day"
        if orders := _possible_orders(table, parts, clocks):
            table.ask(problem, "time_column", orders)
        option = table.options.spell("time_column", "YEAR + MONTH + DAY + HOUR")
        table.fail(f"{problem}. Add a column of dates, or name the columns in this order: {option}.")


def refuse_hours_across(table: Table, by_headings_only: bool) -> None:
    """For a table whose rows have no times of day. Stop if it has a column for each time of the day.

    Its headings may list those times. Else many columns whose names differ only by a number are taken for them.
    """
    numeric = [name for name, kind in zip(table.names, table.kinds, strict=True) if kind == "number"]
    alike = max(Counter(re.sub(r"\d+", "", name) for name in numeric).values(), default=0)
    headings = [table.names * table.has_header, *table.top]
    if (alike >= _LEAST_HOURS_ACROSS and not by_headings_only) or any(map(_lists_a_days_times, headings)):
        table.fail("its hours run across the columns. Transpose it, so that each row has one time and its value.")


def refuse_days_across(table: Table) -> None:
    """For a table without a column of dates. Stop if its first row gives each column a date."""
    if not table.has_header and [kind_of(cell) for cell in table.sample[0][1]].count("date") > 1:
        table.fail("its days run across the columns. Put them below each other, with the date in each row.")


def _date_parts(table: Table, clocks: list[int]) -> list[int]:
    """By their names; else two neighbours up to 31 that stand before a year, or stay the same while hours pass."""
    found = {column for column in named_parts(table) if column is not None}
    small = {n for n in range(len(table.names)) if holds_range(table, n, 1, 31)}
    for n in sorted(small & {n - 1 for n in small}):
        has_year = n + 2 < len(table.names) and holds_years(table, n + 2)
        if has_year or (_may_be_day(table, n) and _may_be_day(table, n + 1) and _hours_after(table, n + 1, clocks)):
            found |= {n, n + 1, n + 1 + has_year}
    return sorted(found)


def _may_be_day(table: Table, column: int) -> bool:
    return is_steady(table, column) and not is_identifier(table, column) and not own_unit(table, column)


def _hours_after(table: Table, column: int, clocks: list[int]) -> list[int]:
    """The next column, if it holds times of day or numbers the periods."""
    after = range(column + 1, len(table.names) - 1)[:1]
    return [n for n in after if n in clocks or (holds_range(table, n, 0, MOST_PERIODS) and is_unbroken(table, n))]


def _possible_orders(table: Table, parts: list[int], clocks: list[int]) -> list[str]:
    """The values of `time_column` that fit the columns' ranges."""
    years, hours = [n for n in parts if holds_years(table, n)], _hours_after(table, parts[-1], clocks)
    rest = [n for n in parts if n not in years and not mentions(table.names[n], "week* woche*")]
    if len(rest) != 2 or len(years) > 1 or not hours:
        return []
    orders = [order for order in permutations(rest) if holds_range(table, order[0], 1, 12)]
    # The day changes more often than the month.
    orders.sort(key=lambda order: len(set(table.head(order[0]))))
    return [" + ".join(map(table.label, [*years, *order, *hours])) for order in orders]


def _lists_a_days_times(cells: list[str]) -> bool:
    """Whether a row reads as `1, 2, ..., 24`, `H1, H2, ...` or `00:00, 00:30, ...`."""
    minutes = [60 * int(match[1]) + int(match[2] or 0) for match in map(_HOUR_HEADING.match, cells) if match]
    steps = Counter(later - earlier for earlier, later in pairwise(minutes))
    return max(steps[step] for step in (15, 30, 60)) >= _LEAST_HOURS_ACROSS - 2 and min(minutes) <= 60
