"""A column of a file as one value per period."""

from zoneinfo import ZoneInfo

import numpy as np

from gridveil.energy_io.arrays import Floats
from gridveil.energy_io.series.columns import USUAL_UNITS, TimeColumns, find_times, find_values, fits, zone_columns
from gridveil.energy_io.series.meter_readings import ENERGY_KINDS, between_readings, check_running_total
from gridveil.energy_io.series.period_means import ValueColumn
from gridveil.energy_io.series.spec import FileSeries, Quantity, SeriesSpec
from gridveil.energy_io.series.times import read_intervals
from gridveil.energy_io.tables.cell_numbers import Numbers, is_missing
from gridveil.energy_io.tables.column_units import settle_units, unit_columns
from gridveil.energy_io.tables.table import Selection, Table
from gridveil.energy_io.tables.table_file import read_table
from gridveil.energy_io.tables.table_options import TableOptions
from gridveil.energy_io.tables.units import Unit, has_multiplier, parse_unit, unit_in_name
from gridveil.energy_io.tables.zones import shown

_MAX_LABEL_COLUMNS = 8
_PLACEHOLDERS = (-999, -999.9, -9999, -99999)


def read_series(spec: SeriesSpec, edges: Floats, zone: ZoneInfo, quantity: Quantity) -> FileSeries:
    """The time-weighted mean over each period. Raises InputError rather than guess or fill a gap."""
    options = TableOptions(spec.encoding, spec.separator, spec.decimal, spec.date_format, spec.sheet)
    table = read_table(spec.file, options, lambda sheet: _has_series(sheet, spec))
    _check_choices(table, spec)
    times = find_times(table, spec)
    column = find_values(table, spec, quantity, times)
    selection = _select(table, spec, times, column)
    numbers = table.numbers(selection.lines, selection.cells[column])
    unit = _unit(table, spec, quantity, column, numbers, settle_units(table, selection, column, numbers))
    _check_one_series(table, selection, column, numbers.values, unit)
    for row in np.flatnonzero(np.isin(numbers.values, _PLACEHOLDERS))[:1]:
        doubt = f"{numbers.values[row]:g} is read as a value. If it marks missing data, empty such cells."
        table.warnings.append(f"{table.place}, line {selection.lines[row]}: {doubt}")
    values, is_energy = _converted(numbers, unit)
    is_meter = (spec.energy or "").lower() == "meter"
    if is_meter and not (is_energy.all() and (times.start or times.end)):
        table.fail(f"{table.options.spell('energy', 'meter')} needs dates, and readings in a unit such as kWh.")
    intervals = read_intervals(table, selection, times, spec, values, edges, zone) if times.start or times.end else None
    if unit.dimension == "energy" and not spec.energy:
        check_running_total(table, column, values[intervals.rows] if intervals else values)
    if intervals and is_meter:
        intervals, values = between_readings(table, selection.lines, intervals, values, edges)
    series = ValueColumn(table, selection, column, values, is_energy, edges, zone)
    if intervals:
        means = series.resampled(intervals)
        span = f"{shown(intervals.start_s[0], zone)} to {shown(intervals.end_s.max(), zone)}"
        timing = f"{intervals.description}, {len(intervals.rows)} rows from {span}"
    else:
        means, timing = series.one_row_per_period(times), f"one row per period, time zone {zone}"
    source = f"{table.place}, column {table.names[column]!r}, unit {spec.unit or unit.name}, {timing}"
    return FileSeries(means, source, tuple(table.warnings))


def _check_choices(table: Table, spec: SeriesSpec) -> None:
    for option, given, known in (("stamps", spec.stamps, ("start", "end")), ("energy", spec.energy, ENERGY_KINDS)):
        if given and given.lower() not in known:
            choices = " or ".join(table.options.spell(option, choice) for choice in known)
            table.fail(f"{table.options.spell(option, given)} is not known. Set {choices}.")


def _has_series(sheet: Table, spec: SeriesSpec) -> bool:
    if spec.column:
        return bool(sheet.matches(spec.column))
    return "number" in sheet.kinds and (len(sheet.sample) > 1) and (sheet.kinds[0] != "text" or "date" in sheet.kinds)


def _select(table: Table, spec: SeriesSpec, times: TimeColumns, column: int) -> Selection:
    """The times and values, and a few other columns that may tell rows apart or mark a total."""
    is_plain = not (times.start or times.end)
    labels = [n for n, kind in enumerate(table.kinds) if kind == "text" or (is_plain and n != column)]
    columns = [*times.used, *zone_columns(table), *unit_columns(table), column, *labels[:_MAX_LABEL_COLUMNS]]
    if not spec.where:
        return table.select(columns)
    name, equals, wanted = spec.where.partition("=")
    if not equals:
        table.fail(f"where: {spec.where!r} has no '='. Write {table.options.spell('where', 'COLUMN = VALUE')}.")
    key = table.find(name.strip(), "where")
    every = table.select([*columns, key])
    matching = {cell for cell in set(every.cells[key]) if cell.casefold() == wanted.strip().casefold()}
    kept = [row for row, cell in enumerate(every.cells[key]) if cell in matching]
    if not kept:
        found = ", ".join(map(repr, list(dict.fromkeys(every.cells[key]))[:10]))
        table.fail(f"where: no row has {wanted.strip()!r} in {table.names[key]!r}. It holds {found}.")
    cells = {n: [whole[row] for row in kept] for n, whole in every.cells.items()}
    return Selection([every.lines[row] for row in kept], cells, every.overfull)


def _unit(
    table: Table, spec: SeriesSpec, quantity: Quantity, column: int, numbers: Numbers, stated: Unit | None
) -> Unit:
    name = table.names[column]
    choices = " or ".join(table.options.spell("unit", usual) for usual in USUAL_UNITS[quantity])
    unit = parse_unit(spec.unit) if spec.unit else stated
    if not spec.unit and has_multiplier(name):
        table.fail(f"the unit in {name!r} may carry a multiplier. Set one such as {choices}, and scale for the rest.")
    if unit is None:
        cause = f"the unit {spec.unit!r} is not known" if spec.unit else f"column {name!r} names no unit"
        table.fail(f"{cause}. Set one such as {choices}.")
    for found in {unit, *numbers.units.values()}:
        if not fits(found, quantity):
            table.fail(f"{name!r} in {found.name} is no {quantity}. Name another column, or set {choices}.")
    if stated and (stated.dimension, stated.factor) != (unit.dimension, unit.factor):
        table.warnings.append(f"{table.place}: gives {name!r} in {stated.name}, but unit says {spec.unit}.")
    return unit


def _check_one_series(table: Table, selection: Selection, column: int, values: Floats, unit: Unit) -> None:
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
