"""Which column of a table holds a series' values, and in which unit."""

import numpy as np

from gridveil.energy_io.arrays import Floats
from gridveil.energy_io.series.columns import TimeColumns, is_counter
from gridveil.energy_io.series.meter_readings import is_meter_column, is_running_total
from gridveil.energy_io.series.spec import Quantity, SeriesSpec
from gridveil.energy_io.tables.cell_numbers import Numbers
from gridveil.energy_io.tables.column_units import is_identifier, is_schedule, legend, own_unit, stated_unit
from gridveil.energy_io.tables.table import Table
from gridveil.energy_io.tables.units import (
    PLAIN_NUMBER,
    PRICE_WORDS,
    Unit,
    has_multiplier,
    measures_something_else,
    parse_unit,
)
from gridveil.energy_io.tables.words import mentions, words

_NAMES = {
    "power": "*power load *demand consum* usage *energy energie *leistung last verbrauch* pv solar generation "
    "production output yield volume quantity import export net",
    "price": PRICE_WORDS,
    "ratio": "cop eer leistungszahl",
    "temperature": "temp* *temperatur* drybulb",
}
_UNMISTAKABLE = ("cop", "price", "preis", "prix", "pris", "prijs", "precio", "prezzo", "temperature", "temperatur")
_COMPONENTS = "loss* congestion dc cell module dew* feels apparent"
"""A column that is named so holds a part or a neighbour of what is wanted, and is suggested only for want of others."""
_UNITS_BY_SIZE: dict[Quantity, list[tuple[float, list[str]]]] = {
    "power": [(100, ["kW", "kWh", "MW", "W"]), (np.inf, ["W", "Wh", "kW", "MW"])],
    "price": [(2, ["EUR/kWh"]), (np.inf, ["EUR/MWh", "ct/kWh"])],
    "temperature": [(45, ["°C", "°F"]), (150, ["°F"]), (np.inf, ["K"])],
}
"""The units that are plausible for values up to a size, likeliest first."""


def fits(unit: Unit | None, quantity: Quantity) -> bool:
    """Whether values in this unit can give the quantity."""
    return unit is not None and (unit.dimension == quantity or (unit.dimension, quantity) == ("energy", "power"))


def candidates(table: Table, quantity: Quantity, taken: list[int]) -> list[int]:
    """The columns of numbers that are not known to be something else: an id, a row's number, or another quantity."""
    numeric = [n for n, kind in enumerate(table.kinds) if kind == "number" and n not in taken]
    return [n for n in numeric if not is_identifier(table, n) and not _is_something_else(table, n, quantity)]


def find_values(table: Table, spec: SeriesSpec, quantity: Quantity, times: TimeColumns) -> int:
    """The column that the user named, or the only one that can be meant. A word in a name only orders the choices."""
    if spec.column:
        return table.find(spec.column, "column")
    if is_schedule(table):
        return 1
    possible = _possible(table, quantity, times.used)
    with_unit = [n for n in possible if fits(stated_unit(table, n), quantity)]
    named = [n for n in possible if mentions(table.names[n], _NAMES[quantity])]
    likely = sorted({*with_unit, *named}) or possible
    rivals = [n for n in possible if n not in likely]
    if len(likely) == 1:
        # Without a unit, a name decides only if it is the very word, or the other columns are named otherwise.
        others = " ".join(vocabulary for other, vocabulary in _NAMES.items() if other != quantity)
        unknown = [n for n in rivals if not mentions(table.names[n], others)]
        if with_unit or not unknown or "".join(words(table.names[likely[0]])) in _UNMISTAKABLE:
            if unknown:
                option = table.options.spell("column", table.label(likely[0]))
                table.warn(f"{table.listed(likely)} was read, and not {table.listed(unknown)}. If so, set {option}.")
            return likely[0]
    offered = [n for n in likely if spec.energy or not is_meter_column(table, n)] or likely
    offered = [n for n in offered if not mentions(table.names[n], _COMPONENTS)] or offered
    offered.sort(key=lambda n: n not in with_unit)
    problem = f"has several columns of numbers: {table.listed(possible)}"
    table.ask(problem, "column", [table.label(n) for n in offered])


def find_unit(
    table: Table, spec: SeriesSpec, quantity: Quantity, column: int, numbers: Numbers, stated: Unit | None
) -> Unit:
    """The user's unit, else the one that the file states."""
    name = table.names[column]
    unit = parse_unit(spec.unit) if spec.unit else stated
    if quantity == "ratio":
        if spec.unit or own_unit(table, column) or measures_something_else(name):
            table.fail(f"{name!r} has a unit, but a plain number is needed. Name another column, and set no unit.")
        return PLAIN_NUMBER
    if not spec.unit and has_multiplier(name):
        option = table.options.spell("unit", "UNIT")
        table.fail(f"the unit in {name!r} may carry a multiplier. Set {option}, and scale to the multiplier.")
    if unit is None:
        cause = f"the unit {spec.unit!r} is not known" if spec.unit else f"column {name!r} names no unit"
        table.ask(f"{cause}; look it up at the file's source", "unit", _plausible_units(quantity, numbers.values))
    for found in {unit, *numbers.units.values()}:
        if not fits(found, quantity):
            table.fail(f"{name!r} in {found.name} is no {quantity}. Name another column, or correct the unit.")
    if stated and (stated.dimension, stated.factor) != (unit.dimension, unit.factor):
        table.warn(f"gives {name!r} in {stated.name}, but unit says {spec.unit}.")
    return unit


def _possible(table: Table, quantity: Quantity, taken: list[int]) -> list[int]:
    """The candidates and the empty columns that may be meant. Else the one whose fault is the best to report."""
    free = [n for n in range(len(table.names)) if n not in taken]
    fitting = [n for n in free if fits(stated_unit(table, n), quantity) and not is_identifier(table, n)]
    empty = [n for n in fitting if table.kinds[n] == "empty"]
    if found := candidates(table, quantity, taken):
        # Only ENTSO-E's intraday column is empty as a rule.
        return sorted([*found, *(n for n in empty if n < found[0] or not mentions(table.names[n], "intraday"))])
    numeric = [n for n in free if table.kinds[n] == "number" and not is_identifier(table, n)]
    found = empty[:1] or fitting or numeric or [n for n in free if table.kinds[n] == "empty"][:1]
    if not found or (found == numeric and len(found) > 1):
        columns, option = table.listed(range(len(table.names))), table.options.spell("column", "NAME")
        table.fail(f"has no column of numbers that reads as a {quantity}. If one of {columns} is, set {option}.")
    return found


def _is_something_else(table: Table, column: int, quantity: Quantity) -> bool:
    if unit := (own_unit if quantity == "ratio" else stated_unit)(table, column):
        return not fits(unit, quantity) or is_counter(table, column)
    has_other_unit = (quantity != "ratio" and legend(table, column)) or measures_something_else(table.names[column])
    return bool(has_other_unit) or is_counter(table, column)


def _plausible_units(quantity: Quantity, values: Floats) -> list[str]:
    if quantity == "power" and is_running_total(values):
        return ["kWh", "Wh"]
    sizes = np.abs(values[np.nan_to_num(values) != 0])
    typical = np.median(sizes) if len(sizes) else 0
    return next(units for most, units in _UNITS_BY_SIZE[quantity] if typical <= most)
