"""Which column of a table holds a series' values, and in which unit."""

from typing import NoReturn

import numpy as np

from gridveil.energy_io.arrays import Floats
from gridveil.energy_io.series.columns import TimeColumns
from gridveil.energy_io.series.meter_readings import is_meter_column, is_running_total
from gridveil.energy_io.series.numbering import PERIOD_WORDS, is_code, is_counter, is_unbroken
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
_NEIGHBOURS = "loss* congestion dc cell module dew* feels* apparent reactive blind* factor *faktor exchange capacity"
"""A column that is named so holds a part or a neighbour of what is wanted, and is offered only for want of others."""
_WEATHER = "humidity pressure precip* rain* cloud* speed direction *irradiance ghi dni dhi"
_ENERGY_WORDS = "consum* usage energ* *energy verbrauch* verbruik forbruk volume quantity yield"
_UNITS_BY_SIZE: dict[Quantity, list[tuple[float, list[str]]]] = {
    "power": [(100, ["kW", "kWh", "MW", "W"]), (np.inf, ["W", "Wh", "kW", "MW"])],
    "price": [(2, ["EUR/kWh"]), (np.inf, ["EUR/MWh", "ct/kWh", "EUR/kWh"])],
    "temperature": [(45, ["°C", "°F"]), (150, ["°F"]), (np.inf, ["K"])],
}
"""The units that are plausible for values up to a size, likeliest first."""
_MOST_PER_KWH = 5
"""A typical price above this, in money that is not named, is more likely in cents."""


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
    likely = sorted({*with_unit, *named})
    # The rest may be meant too, unless it is named as another quantity or only labels the rows.
    others = " ".join(vocabulary for other, vocabulary in _NAMES.items() if other != quantity)
    unknown = [n for n in possible if n not in likely and not (likely and mentions(table.names[n], others))]
    if any(kind == "number" and n not in times.used and not _is_label(table, n) for n, kind in enumerate(table.kinds)):
        unknown = [n for n in unknown if not _is_label(table, n)]
    if len(possible) == 1 and not likely + unknown:
        option = table.options.spell("column", table.label(possible[0]))
        table.warn(f"{table.listed(possible)} was read, though it may hold codes. If that is right, set {option}.")
    if len(possible) == 1 or (len(likely) == 1 and not unknown):
        return (likely or possible)[0]
    if len(likely) == 1 and (with_unit or "".join(words(table.names[likely[0]])) in _UNMISTAKABLE):
        option = table.options.spell("column", table.label(likely[0]))
        table.warn(f"{table.listed(likely)} was read, and not {table.listed(unknown)}. If so, set {option}.")
        return likely[0]
    offered = (likely if with_unit else likely + unknown) or _refuse_all(table, quantity)
    offered = [n for n in offered if spec.energy or not is_meter_column(table, n)] or offered
    offered = [n for n in offered if not mentions(table.names[n], _NEIGHBOURS)] or offered
    offered.sort(key=lambda n: (n not in with_unit, is_code(table, n) or is_unbroken(table, n)))
    problem = f"has several columns of numbers: {table.listed(possible)}"
    table.ask(problem, "column", [table.label(n) for n in offered])


def find_unit(
    table: Table, spec: SeriesSpec, quantity: Quantity, column: int, numbers: Numbers, stated: Unit | None
) -> Unit:
    """The user's unit, else the one that the file states."""
    name = table.names[column]
    if quantity == "price" and stated and stated.dimension == "energy" and not own_unit(table, column):
        stated = None  # A note such as `unit: MWh` leaves the money open.
    unit = parse_unit(spec.unit) if spec.unit else stated
    if quantity == "ratio":
        if spec.unit or own_unit(table, column) or measures_something_else(name):
            table.fail(f"{name!r} has a unit, but a plain number is needed. Name another column, and set no unit.")
        return PLAIN_NUMBER
    if not spec.unit and has_multiplier(name):
        option = table.options.spell("unit", "UNIT")
        table.require(
            f"the unit in {name!r} may carry a multiplier. Set {option}, and scale to the multiplier.", "unit"
        )
    if unit is None and not spec.unit and measures_something_else(name):
        table.fail(f"{name!r} is in a unit that gives no {quantity}. Name another column, or convert it and set unit.")
    if unit is None:
        cause = f"the unit {spec.unit!r} is not known" if spec.unit else f"column {name!r} names no unit"
        table.ask(f"{cause}; look it up at the file's source", "unit", _plausible_units(quantity, name, numbers.values))
    for found in {unit, *numbers.units.values()}:
        if not fits(found, quantity):
            table.fail(f"{name!r} in {found.name} is no {quantity}. Name another column, or correct the unit.")
    names_the_money = stated and stated.name == unit.name.replace("ct/", "per ")
    if stated and (stated.dimension, stated.factor) != (unit.dimension, unit.factor) and not names_the_money:
        table.warn(f"gives {name!r} in {stated.name}, but unit says {spec.unit}.")
    if not spec.unit and unit.name == "per kWh" and _typical(numbers.values) > _MOST_PER_KWH:
        option = table.options.spell("unit", "ct/kWh")
        table.warn(f"{name!r} names no money, and is high for a price per kWh. If it is in cents, set {option}.")
    return unit


def _possible(table: Table, quantity: Quantity, taken: list[int]) -> list[int]:
    """The candidates and the empty columns that may be meant. Else the one whose fault is the best to report."""
    free = [n for n in range(len(table.names)) if n not in taken]
    fitting = [n for n in free if fits(stated_unit(table, n), quantity) and not is_identifier(table, n)]
    empty = [n for n in fitting if table.kinds[n] == "empty" and own_unit(table, n)]
    if found := candidates(table, quantity, taken):
        # Only ENTSO-E's intraday column is empty as a rule.
        return sorted([*found, *(n for n in empty if n < found[0] or not mentions(table.names[n], "intraday"))])
    numeric = [n for n in free if table.kinds[n] == "number" and not is_identifier(table, n)]
    found = empty[:1] or fitting or numeric or [n for n in free if table.kinds[n] == "empty"][:1]
    if not found or (found == numeric and len(found) > 1):
        _refuse_all(table, quantity)
    return found


def _refuse_all(table: Table, quantity: Quantity) -> NoReturn:
    columns, option = table.listed(range(len(table.names))), table.options.spell("column", "NAME")
    table.require(
        f"has no column of numbers that reads as a {quantity}. If one of {columns} is, set {option}.", "column"
    )


def _is_something_else(table: Table, column: int, quantity: Quantity) -> bool:
    if unit := (own_unit if quantity == "ratio" else stated_unit)(table, column):
        return not fits(unit, quantity) or is_counter(table, column)
    name = table.names[column]
    if (quantity != "ratio" and legend(table, column)) or measures_something_else(name) or is_counter(table, column):
        return True
    numbers_periods = mentions(name, PERIOD_WORDS) and (is_unbroken(table, column) or _is_label(table, column))
    return (numbers_periods or mentions(name, _WEATHER)) and not mentions(name, _NAMES[quantity])


def _is_label(table: Table, column: int) -> bool:
    """Whether a column holds codes of one digit. A tariff has few values too, but longer ones."""
    return is_code(table, column) and all(len(cell) < 2 for cell in table.head(column))


def _plausible_units(quantity: Quantity, name: str, values: Floats) -> list[str]:
    if quantity == "power" and is_running_total(values):
        return ["kWh", "Wh"]
    units = next(units for most, units in _UNITS_BY_SIZE[quantity] if _typical(values) <= most)
    return sorted(units, key=lambda unit: not unit.endswith("Wh")) if mentions(name, _ENERGY_WORDS) else units


def _typical(values: Floats) -> float:
    sizes = np.abs(values[np.nan_to_num(values) != 0])
    return float(np.median(sizes)) if len(sizes) else 0
