"""Each session's energy and power, in kWh and kW."""

from dataclasses import dataclass

import numpy as np

from gridveil.energy_io.arrays import Floats
from gridveil.energy_io.tables.column_units import settle_units
from gridveil.energy_io.tables.table import Selection, Table
from gridveil.energy_io.tables.units import Unit, has_multiplier, measures_something_else, parse_unit

# No car takes 400 kWh or kW in a typical session, and none as little as 1 kWh or kW, so size tells the unit.
_MOST_IN_KILO = 400
_LEAST_IN_PLAIN = 1000
_UNITS = {"energy": ("kWh", "Wh"), "power": ("kW", "W")}


@dataclass(frozen=True)
class Amounts:
    """One value a row, in kWh or kW, and where it came from, in words."""

    values: Floats
    choice: str


def read_energy(table: Table, selection: Selection, columns: list[int], unit: str | None) -> Amounts:
    """From one column, or from a meter's readings at the start and at the end."""
    return _read(table, selection, columns, unit, "energy")


def read_power(table: Table, selection: Selection, column: int, unit: str | None) -> Amounts:
    """From one column."""
    return _read(table, selection, [column], unit, "power")


def _read(table: Table, selection: Selection, columns: list[int], given: str | None, dimension: str) -> Amounts:
    read = [table.numbers(selection.lines, selection.cells[column]) for column in columns]
    stated = [settle_units(table, selection, column, numbers) for column, numbers in zip(columns, read, strict=True)]
    own_units = [unit for numbers in read for unit in numbers.units.values()]
    unit, name = parse_unit(given) if given else stated[-1] or stated[0], table.names[columns[-1]]
    # Size can tell kWh from Wh, but not from a unit of another kind.
    if unit is None and not (given or has_multiplier(name) or measures_something_else(name)):
        unit = _unit_by_size(table, columns[-1], _difference([numbers.values for numbers in read]), dimension)
    if unit is None or any(found.dimension != dimension for found in (unit, *own_units)):
        option = table.options.spell(f"{dimension}_unit", "UNIT")
        table.fail(f"{name!r} is not in a known unit of {dimension}. Name another column, or set {option}.")
    converted = [numbers.values * unit.factor for numbers in read]
    for numbers, values in zip(read, converted, strict=True):
        for row, own in numbers.units.items():
            values[row] = numbers.values[row] * own.factor
    names = " minus ".join(repr(table.names[column]) for column in reversed(columns))
    return Amounts(_difference(converted), f"{names} in {unit.name}")


def _difference(columns: list[Floats]) -> Floats:
    return columns[0] if len(columns) == 1 else columns[1] - columns[0]


def _unit_by_size(table: Table, column: int, values: Floats, dimension: str) -> Unit | None:
    positive = values[values > 0]
    typical = float(np.median(positive)) if len(positive) else 0
    problem = f"{table.names[column]!r} names no unit"
    if _MOST_IN_KILO < typical < _LEAST_IN_PLAIN:
        problem += f", and its typical value, {typical:g}, does not tell"
        table.ask(problem, f"{dimension}_unit", _UNITS[dimension])
    name = _UNITS[dimension][typical >= _LEAST_IN_PLAIN]
    table.warn(
        f"{problem}. Its typical value is {typical:g}, so it was read as {name}. "
        f"If that is wrong, set {table.options.spell(f'{dimension}_unit', 'UNIT')}."
    )
    return parse_unit(name)
