"""Columns of whole numbers that count or label rows, and measure nothing."""

import re
from itertools import pairwise

from gridveil.energy_io.tables.cell_numbers import is_number
from gridveil.energy_io.tables.column_units import own_unit
from gridveil.energy_io.tables.date_columns import is_day_count
from gridveil.energy_io.tables.table import Table
from gridveil.energy_io.tables.units import unit_in_name
from gridveil.energy_io.tables.words import TIME_WORDS, mentions

HOUR_WORDS = "hour hr hh stunde heure ora hora uur he hourending godzina hodina timme tunti"
MINUTE_WORDS = "minut* minuut mi"
PERIOD_WORDS = (
    "period periode periodo sp slot interval intervall isp ptu "
    "quarter quart quarto cuarto kvart* qh viertelstunde kwartier"
)
_COUNTER_WORDS = f"{HOUR_WORDS} {PERIOD_WORDS} period* index step nr no id row column record position"
MOST_PERIODS = 300
"""Five minutes each, on a day of 25 hours."""
_MOST_CODES = 4
_ROWS_PER_CODE = 3
_COMPACT_CLOCK = re.compile(r"([01]?\d|2[0-4])?([0-5][05])|[05]")


def numbers_named(table: Table, vocabulary: str) -> list[int]:
    """The columns of numbers that have a word of the vocabulary in their name, and no unit."""
    named = (n for n, name in enumerate(table.names) if mentions(name, vocabulary) and not unit_in_name(name))
    return [n for n in named if table.kinds[n] == "number"]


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


def is_code(table: Table, column: int) -> bool:
    """Whether a column without a unit repeats a few whole numbers, as a channel, a version or a flag does."""
    cells = [cell for cell in table.head(column) if is_number(cell)]
    is_few = 0 < len(set(cells)) <= min(_MOST_CODES, len(cells) / _ROWS_PER_CODE)
    return is_few and all(map(str.isdecimal, cells)) and not own_unit(table, column)


def is_unbroken(table: Table, column: int) -> bool:
    """Whether a column holds whole numbers with none left out, be it across midnight."""
    cells = [cell for cell in table.head(column) if is_number(cell)]
    numbers = {int(cell) for cell in cells if cell.isdecimal() and len(cell) < 5}
    breaks = sum(number + 1 not in numbers for number in numbers)
    wraps = bool(numbers & {0, 1}) and max(numbers) in (23, 24)
    return len(numbers) > 1 and all(map(str.isdecimal, cells)) and breaks <= 1 + wraps


def is_steady(table: Table, column: int) -> bool:
    """Whether at least a third of the rows repeat the row above, as the hour does in a table of half-hours."""
    cells = table.head(column)
    return 3 * sum(above == cell for above, cell in pairwise(cells)) >= len(cells) - 1


def holds_minutes(table: Table, column: int) -> bool:
    """Whether a column steps evenly through an hour, as 0, 15, 30 and 45 do."""
    numbers = sorted({int(cell) for cell in table.head(column) if cell.isdecimal() and len(cell) < 3})
    steps = (list(range(first, first + 60, step)) for step in (5, 10, 15, 30) for first in (0, step))
    return numbers in steps and not own_unit(table, column)


def holds_compact_clocks(table: Table, column: int) -> bool:
    """Whether a column holds times of day without a colon, such as 0, 30, 100 and 2330."""
    cells = [cell for cell in table.head(column) if is_number(cell)]
    return all(map(_COMPACT_CLOCK.fullmatch, cells)) and any(int(cell) > MOST_PERIODS for cell in cells)


def with_colon(cell: str) -> str:
    """`930` as `09:30`."""
    return f"{cell.zfill(4)[:2]}:{cell.zfill(2)[-2:]}" if cell.isdecimal() else cell
