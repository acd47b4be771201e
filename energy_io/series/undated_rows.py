"""A file without dates, which needs one row per period. Its times of day or hours must agree with the horizon."""

import re
from datetime import datetime

import numpy as np

from gridveil.energy_io.arrays import Floats, Indices
from gridveil.energy_io.series.calendar_columns import find_calendar
from gridveil.energy_io.series.cells import runs_to_24
from gridveil.energy_io.series.columns import TimeColumns
from gridveil.energy_io.series.numbering import is_counter
from gridveil.energy_io.series.period_means import ValueColumn
from gridveil.energy_io.series.spec import SeriesSpec
from gridveil.energy_io.series.unread_times import refuse_hours_across
from gridveil.energy_io.tables.cell_dates import DAY_S, EPOCH, HOUR_S, day_readings, split, split_range
from gridveil.energy_io.tables.cell_numbers import is_missing
from gridveil.energy_io.tables.date_columns import read_stamps
from gridveil.energy_io.tables.words import is_total

_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[./-]\d\d?[./-]\d{4}|(?:\d\d?\.? \w{3,}\.?|\w{3,}\.? \d\d?,?) \d{4}")
_ADVICE = 'Add dates. Only if the first row is meant for the first period, set time_column = "none".'


def one_row_per_period(series: ValueColumn, times: TimeColumns, spec: SeriesSpec) -> Floats:
    """The column's values in kW, per kWh or °C, as they come."""
    table, edges = series.table, series.edges
    rows, periods = _plain_rows(series), len(edges) - 1
    if len(rows) != periods and not times.clock_only:
        refuse_hours_across(table, by_headings_only=True)
    series.refuse_overfull(rows)
    for place, row in enumerate(rows[:periods]):
        if np.isnan(series.values[row]):
            series.refuse_cell(row, edges[place])
    if len(rows) != periods:
        table.fail(
            f"column {table.names[series.column]!r} has {len(rows)} values and no dates, but the "
            f"horizon has {periods} periods. Give one row per period, or add a column of timestamps."
        )
    for column in times.clock_only:
        check = _check_hours if table.kinds[column] == "number" else _check_clocks
        check(series, rows, column, times.side)
    if not spec.time_column:
        _check_noted_dates(series)
        if table.row_word == "record" and not times.clock_only:
            table.warn(f"its values have no times, and were read as one for each period. {_ADVICE}")
    elif calendar := find_calendar(table):
        table.warn(f"the dates in {table.listed(calendar.columns)} were ignored. To go by them, remove time_column.")
    return series.values[rows] / np.where(series.is_energy[rows], np.diff(edges) / HOUR_S, 1)


def _plain_rows(series: ValueColumn) -> Indices:
    """Without the notes and totals at the end, and sorted if the rows are numbered but out of order."""
    columns, cells = series.selection.cells, series.selection.cells[series.column]
    count = len(cells)
    while count and (
        any(is_total(other[count - 1]) for other in columns.values())
        or (np.isnan(series.values[count - 1]) and not (cells[count - 1] and is_missing(cells[count - 1])))
    ):
        count -= 1
    for column, other in columns.items():
        if column != series.column and is_counter(series.table, column) and all(map(str.isdecimal, other[:count])):
            numbers = np.array(other[:count], float)
            # Hours that pass midnight fall back once, and are in order all the same.
            if (np.diff(numbers) < 0).sum() > 1 and len(set(numbers)) == count:
                return np.argsort(numbers)
    return np.arange(count)


def _check_clocks(series: ValueColumn, rows: Indices, column: int, side: str | None) -> None:
    cells = series.selection.cells[column]
    by_end = side == "end" if side else runs_to_24([split_range(cell)[0] for cell in cells])
    for row, edge in zip(rows, series.edges[int(by_end) :], strict=False):
        parts, due = split(split_range(cells[row])[0]), datetime.fromtimestamp(edge, series.zone)
        due_s = HOUR_S * due.hour + 60 * due.minute + due.second
        if not parts or parts.clock_s is None or parts.clock_s % DAY_S != due_s:
            problem = f"has the time {cells[row]!r} for the period that {'ends' if by_end else 'starts'} at {due:%H:%M}"
            series.table.fail(f"{problem}. {_ADVICE}", series.selection.lines[row])


def _check_hours(series: ValueColumn, rows: Indices, column: int, side: str | None) -> None:
    """Hours may be those of the clock, or merely count the rows. From midnight on, the two agree."""
    table, cells = series.table, [series.selection.cells[column][row] for row in rows]
    hours = np.array([int(cell) if cell.isdecimal() and len(cell) < 9 else -1 for cell in cells])
    due = np.array([datetime.fromtimestamp(edge, series.zone).hour for edge in series.edges[:-1]])
    firsts = [int(side == "end")] if side else [0] if 0 in hours else [1] if 24 in hours else [0, 1]
    counts_rows = hours[0] in (0, 1) and (np.diff(hours) == 1).all()
    if any(((hours - first) % 24 == due).all() for first in firsts) or (counts_rows and due[0] == 0):
        return
    start = datetime.fromtimestamp(series.edges[0], series.zone)
    problem = f"{table.names[column]!r} runs from {cells[0]} to {cells[-1]}, but the horizon starts at {start:%H:%M}"
    if not counts_rows or len(rows) % 24 == 0:
        table.fail(f"{problem}. {_ADVICE}", series.selection.lines[rows[0]])
    table.warn(f"{problem}; it was read as a count. {_ADVICE}")


def _check_noted_dates(series: ValueColumn) -> None:
    """A title or a heading may say which day the rows are for. In JSON, a time beside the list may be its start."""
    table, start = series.table, datetime.fromtimestamp(series.edges[0], series.zone)
    if table.noted_times:
        [stamps] = read_stamps(table, [0] * len(table.noted_times), [table.noted_times], series.zone)
        if series.edges[0] not in stamps.instants(series.zone)[0]:
            problem = f"its values have no times of their own, and {table.noted_times[0]!r} is not the horizon's start"
            table.fail(f"{problem}. {_ADVICE}")
    midnight_s = (start.date() - EPOCH.date()).days * DAY_S
    found = _DATE.findall(" ".join([*table.notes, table.names[series.column]]))
    dates = {day: readings for day in found if (readings := day_readings(day.upper()))}
    if dates and not any(midnight_s in readings.values() for readings in dates.values()):
        table.warn(f"names the date {[*dates][-1]}, but its rows were read from {start.date()} on. {_ADVICE}")
