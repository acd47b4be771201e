"""Dates that are spread over columns such as year, month and day, and typical years, which belong to no year."""

import re
from dataclasses import dataclass
from datetime import date, datetime, timedelta, tzinfo
from functools import cache

import numpy as np

from gridveil.energy_io.arrays import Floats
from gridveil.energy_io.tables.cell_dates import DAY_S, day_readings, full_year
from gridveil.energy_io.tables.date_patterns import NO_YEAR
from gridveil.energy_io.tables.table import Selection, Table
from gridveil.energy_io.tables.units import unit_in_name
from gridveil.energy_io.tables.words import mentions, words

_YEAR_WORDS = "year yr yy yyyy jahr ano anno annee an jaar ar rok"
_MONTH_WORDS = "month mon mo mm mn monat mes mese mois maand maned manad"
_DAY_WORDS = "day dy dd tag dia giorno jour dag"
_DAY_OF_YEAR_WORDS = "doy dayofyear yday julian jday"
_YEARS = (1950, 2100)


@dataclass(frozen=True)
class Calendar:
    """The columns of a date. Without a month, `day` counts through the year."""

    year: int | None
    month: int | None
    day: int

    @property
    def columns(self) -> list[int]:
        """Those that the file has, from the year to the day."""
        return [column for column in (self.year, self.month, self.day) if column is not None]

    def dates(self, selection: Selection) -> list[str]:
        """Each row's date as one cell, or an empty one."""
        count = len(selection.lines)
        years = [str(NO_YEAR)] * count if self.year is None else selection.cells[self.year]
        months = [None] * count if self.month is None else selection.cells[self.month]
        return list(map(cache(_date), years, months, selection.cells[self.day]))


def whole_number(cell: str) -> int | None:
    """The number in `7`, `07` or `7.0`; and in `3A`, `3B` or `02X`, as markets write a repeated hour."""
    match = re.fullmatch(r"([0-9]{1,4})(?:[.,]0+|[ABXabx*])?", cell)
    return int(match[1]) if match else None


def holds_range(table: Table, column: int, least: int, most: int) -> bool:
    """Whether a column without a unit holds whole numbers in this range, apart from totals and notes."""
    numbers = [whole_number(cell) for cell in table.head(column) if cell.removeprefix("-")[:1].isdigit()]
    is_inside = all(number is not None and least <= number <= most for number in numbers)
    return bool(numbers) and is_inside and not unit_in_name(table.names[column])


def find_calendar(table: Table) -> Calendar | None:
    """By the columns' names, else by three neighbours that hold a year, a month and a day."""
    year, month, day, day_of_year = named_parts(table)
    if month is not None and day is not None:
        return Calendar(year, month, day)
    if year is not None and day_of_year is not None:
        return Calendar(year, None, day_of_year)
    for n in range(len(table.names) - 3):
        if holds_years(table, n) and holds_range(table, n + 1, 1, 12) and holds_range(table, n + 2, 1, 31):
            return Calendar(n, n + 1, n + 2)
    return None


def is_typical_year(wall_s: Floats) -> bool:
    """Whether the rows hold each month once, taken from years that do not follow each other."""
    days = (wall_s[~np.isnan(wall_s)] // DAY_S).astype("datetime64[D]")
    # A month's last row may be stamped with the first day of the next.
    months = np.unique(days[days > days.astype("datetime64[M]")].astype("datetime64[M]")).astype(int)
    return len(months) == len(set(months % 12)) == 12 and months[-1] - months[0] >= 12


def years_to_horizon_s(wall_s: Floats, edges: Floats, zone: tzinfo) -> Floats:
    """What moves each time to the same day and hour in the horizon's year. NaN for a 29 February that it lacks."""
    first, last = (datetime.fromtimestamp(edge, zone).date() for edge in (edges[0] - DAY_S, edges[-1] + DAY_S))
    days, day_of = np.unique(np.nan_to_num(wall_s) // DAY_S, return_inverse=True)
    shifts = np.full(len(days), np.nan)
    for n, day in enumerate(days.astype("datetime64[D]").tolist()):
        year = first.year + (last.year > first.year and (day.month, day.day) < (first.month, first.day))
        if moved := day_readings(f"{year}-{day:%m-%d}"):
            shifts[n] = moved["year-first"] - days[n] * DAY_S
    return shifts[day_of]


def named_parts(table: Table) -> tuple[int | None, ...]:
    """The year, the month, the day of the month and the day of the year."""

    def named(vocabulary: str, least: int, most: int, excluded: str = "week* ahead") -> int | None:
        found = [
            n
            for n, name in enumerate(table.names)
            if mentions(name, vocabulary) and not mentions(name, excluded)
            if holds_range(table, n, least, most) or (most == 12 and _holds_month_names(table, n))
        ]
        # "Precipitation (mm)" and "Day type" are no parts of a date.
        found = [n for n in found if len(words(table.names[n])) == 1 or _names_a_part(table.names[n], vocabulary)]
        return min(found, key=lambda n: len(words(table.names[n])), default=None)

    day = named(_DAY_WORDS, 1, 31, "week* ahead year")
    day_of_year = named(f"{_DAY_OF_YEAR_WORDS} {_DAY_WORDS}", 1, 366)
    year = named(_YEAR_WORDS, *_YEARS)
    return (
        named(_YEAR_WORDS, 0, 99) if year is None else year,
        named(_MONTH_WORDS, 1, 12, "week* day"),
        day,
        day_of_year,
    )


def _names_a_part(name: str, vocabulary: str) -> bool:
    spelled_out = {word for word in vocabulary.split() if len(word) > 2}
    return words(name)[-1] in spelled_out or (words(name)[0] in spelled_out and not mentions(name, "type typ"))


def holds_years(table: Table, column: int) -> bool:
    """Whether a column holds a few four-digit years. A typical year has up to twelve."""
    return holds_range(table, column, *_YEARS) and len(set(filter(str.isdecimal, table.head(column)))) <= 12


def _holds_month_names(table: Table, column: int) -> bool:
    return table.kinds[column] == "text" and bool(day_readings(f"1 {table.head(column)[0].upper()} {NO_YEAR}"))


def _date(year_cell: str, month_cell: str | None, day_cell: str) -> str:
    year, day = whole_number(year_cell), whole_number(day_cell)
    year = full_year(year) if year is not None and year < 100 else year
    if year is None or day is None or not _YEARS[0] <= year <= _YEARS[1]:
        return ""
    if month_cell is None:
        return str(date(year, 1, 1) + timedelta(day - 1))
    month = whole_number(month_cell)
    return f"{day} {month_cell} {year}" if month is None else f"{year}-{month:02}-{day:02}"
