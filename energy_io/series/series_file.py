"""A column of a file as one value per period."""

from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np

from gridveil.energy_io.arrays import Floats
from gridveil.energy_io.errors import InputError
from gridveil.energy_io.series.columns import TimeColumns, find_times, has_times_of_day, zone_columns
from gridveil.energy_io.series.meter_readings import ENERGY_KINDS, between_readings, check_running_total
from gridveil.energy_io.series.period_means import ValueColumn
from gridveil.energy_io.series.row_filter import (
    ask_for_rows,
    ask_for_the_rest,
    check_one_source,
    conditions,
    filtered,
    label_columns,
)
from gridveil.energy_io.series.spec import FileSeries, Quantity, SeriesSpec
from gridveil.energy_io.series.stamp_sides import SIDES
from gridveil.energy_io.series.times import read_intervals
from gridveil.energy_io.series.undated_rows import one_row_per_period
from gridveil.energy_io.series.value_column import candidates, find_unit, find_values
from gridveil.energy_io.tables.cell_numbers import Numbers, is_missing
from gridveil.energy_io.tables.column_units import settle_units, unit_columns
from gridveil.energy_io.tables.questions import OpenQuestion, asking_once
from gridveil.energy_io.tables.table import Selection, Table
from gridveil.energy_io.tables.table_file import read_table
from gridveil.energy_io.tables.table_options import TableOptions
from gridveil.energy_io.tables.units import Unit, unit_in_name
from gridveil.energy_io.tables.words import START_WORDS, mentions
from gridveil.energy_io.tables.zones import shown

_PLACEHOLDERS = (-999, -999.9, -9999, -99999)
_MAX_PLAIN_COLUMNS = 8


def read_series(spec: SeriesSpec, edges: Floats, zone: ZoneInfo, quantity: Quantity) -> FileSeries:
    """The time-weighted mean over each period. Raises InputError rather than guess or fill a gap."""
    return asking_once(lambda answers: _read(replace(spec, **answers), edges, zone, quantity))


def _read(spec: SeriesSpec, edges: Floats, zone: ZoneInfo, quantity: Quantity) -> FileSeries:
    options = TableOptions(spec.encoding, spec.separator, spec.decimal, spec.date_format, spec.sheet)
    table = read_table(spec.file, options, lambda found: _fitness(found, spec, quantity))
    _check_choices(table, spec)
    times = find_times(table, spec)
    column = find_values(table, spec, quantity, times)
    wanted = conditions(table, spec.where)
    # In a file without dates, any of the first columns may number the rows or mark a total.
    beside = label_columns(table, times) if times.is_dated else range(len(table.names))[:_MAX_PLAIN_COLUMNS]
    every = table.select([*times.used, *zone_columns(table), *unit_columns(table), column, *beside, *wanted])
    selection = filtered(table, every, wanted)
    if spec.holds_until_next and times.is_dated:
        # The gaps that a narrow `where` leaves would be closed unnoticed.
        ask_for_the_rest(table, every, times, wanted)
    try:
        series, unit = _values(table, spec, quantity, selection, column, edges, zone)
        if times.is_dated:
            means, timing = _resampled(series, spec, times, wanted)
        else:
            means, timing = _undated(series, spec, times), f"one row per period, time zone {zone}"
    except InputError as error:
        # Several series below each other are the likeliest cause of whatever went wrong.
        if times.is_dated:
            ask_for_rows(table, every, times, wanted, column)
        if every.headers and not isinstance(error, OpenQuestion):
            hint = (
                f"Another table begins on {table.row_word} {every.headers[0]}; if it holds another series, remove it."
            )
            raise InputError(f"{error} {hint}") from None
        raise
    source = f"{table.place}, column {table.names[column]!r}, unit {spec.unit or unit.name}, {timing}"
    return FileSeries(means, source, tuple(table.warnings))


def _values(
    table: Table, spec: SeriesSpec, quantity: Quantity, selection: Selection, column: int, edges: Floats, zone: ZoneInfo
) -> tuple[ValueColumn, Unit]:
    numbers = table.numbers(selection.lines, selection.cells[column])
    unit = find_unit(table, spec, quantity, column, numbers, settle_units(table, selection, column, numbers))
    _check_one_series(table, selection, column, numbers.values, unit)
    for row in np.flatnonzero(np.isin(numbers.values, _PLACEHOLDERS))[:1]:
        doubt = f"{numbers.values[row]:g} is read as a value. If it marks missing data, empty such cells."
        table.warn(doubt, selection.lines[row])
    return ValueColumn(table, selection, column, *_converted(numbers, unit), edges, zone), unit


def _resampled(series: ValueColumn, spec: SeriesSpec, times: TimeColumns, wanted: dict[int, str]) -> tuple[Floats, str]:
    """The means, and the times that were understood, in words."""
    table, selection, zone = series.table, series.selection, series.zone
    _check_meter(series, spec, times)
    intervals = read_intervals(series, times, spec)
    check_one_source(table, selection, times, wanted, intervals)
    if series.is_energy.any() and not spec.energy:
        check_running_total(table, series.column, series.values[intervals.rows])
    if spec.is_meter:
        # A row that covers an interval gives the reading at its end, unless the column is named after the start.
        intervals.has_ends &= not mentions(table.names[series.column], START_WORDS)
        intervals, series.values = between_readings(table, selection.lines, intervals, series.values, series.edges)
    span = f"{shown(intervals.start_s[0], zone)} to {shown(intervals.end_s.max(), zone)}"
    return series.resampled(intervals, spec), f"{intervals.description}, {len(intervals.rows)} rows from {span}"


def _undated(series: ValueColumn, spec: SeriesSpec, times: TimeColumns) -> Floats:
    _check_meter(series, spec, times)
    if series.is_energy.any() and not spec.energy:
        check_running_total(series.table, series.column, series.values)
    return one_row_per_period(series, times, spec)


def _check_meter(series: ValueColumn, spec: SeriesSpec, times: TimeColumns) -> None:
    if spec.is_meter and not (series.is_energy.all() and times.is_dated):
        option = series.table.options.spell("energy", "meter")
        series.table.fail(f"{option} needs dates, and readings in a unit such as kWh.")


def _check_choices(table: Table, spec: SeriesSpec) -> None:
    for option, given, known in (("stamps", spec.stamps, SIDES), ("energy", spec.energy, ENERGY_KINDS)):
        if given and given.lower() not in known:
            table.fail(
                f"{table.options.spell(option, given)} is not known. Set {table.options.choices(option, known)}."
            )


def _fitness(table: Table, spec: SeriesSpec, quantity: Quantity) -> int:
    """0 if the table cannot hold the series, 2 if it has times of day, else 1."""
    if spec.column:
        is_fit = bool(table.matches(spec.column))
    else:
        is_list = table.kinds[0] != "text" or "date" in table.kinds or table.row_word == "record"
        is_fit = is_list and len(table.sample) > 1 and bool(candidates(table, quantity, []))
    return is_fit + (is_fit and has_times_of_day(table))


def _check_one_series(table: Table, selection: Selection, column: int, values: Floats, unit: Unit) -> None:
    """A heading with another unit, below too few rows for them to count as a table of their own."""
    cells, known = selection.cells[column], np.flatnonzero(~np.isnan(values))
    for row in np.flatnonzero(np.isnan(values[: known.max(initial=0)])).tolist():
        is_heading = not is_missing(cells[row]) and not any(map(str.isdigit, cells[row]))
        if is_heading and unit_in_name(cells[row]) not in (None, unit):
            problem = f"a second table begins, with {cells[row][:60]!r}. Keep one table in the file."
            table.fail(problem, selection.lines[row])


def _converted(numbers: Numbers, unit: Unit) -> tuple[Floats, np.ndarray]:
    """The values in kW, kWh, per kWh or °C, and which of them are energies."""
    values = numbers.values * unit.factor + unit.shift
    is_energy = np.full(len(values), unit.dimension == "energy")
    for row, own in numbers.units.items():
        values[row], is_energy[row] = numbers.values[row] * own.factor + own.shift, own.dimension == "energy"
    return values, is_energy
