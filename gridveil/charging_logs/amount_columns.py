"""Which columns of a charging log hold a session's energy and its power."""

import re

import numpy as np

from gridveil.charging_logs.choosing import PLANNED, best, named, not_named, only, refuse_missing
from gridveil.energy_io.tables.cell_numbers import read_numbers
from gridveil.energy_io.tables.column_units import is_identifier, own_unit, stated_unit
from gridveil.energy_io.tables.table import Table
from gridveil.energy_io.tables.units import PRICE_WORDS, measures_something_else
from gridveil.energy_io.tables.words import END_WORDS, METER_WORDS, START_WORDS

_ENERGY = "*energ* *energie *menge volume usage verbruik forbruk consum* verbrauch*"
_DELIVERED = "deliver* charged geladen* dispensed"
_METER = f"{METER_WORDS} meter* *stand"
_MOST_SESSION_KWH = 1000
"""A column that never falls below this holds a meter's readings, whatever its name."""
_NOT_DELIVERED = f"{PLANNED} capacity soc battery {_METER} saving* {START_WORDS} {END_WORDS} {PRICE_WORDS} fee"
_A_SHARE = "solar* pv sonne* green renewable* grid netz* peak offpeak discharg* export* loss* verlust*"
_A_RUNNING_TOTAL = "lifetime cumul* kumul* accumul* alltime ytd"
_POWER = ("pmax maxpower powermax peakpower maxkw", "max* peak rated rating nominal nenn*")
_POWER_WORDS = "*power *leistung puissance potencia potenza vermogen effekt pmax"
_NOT_A_LIMIT = f"{PLANNED} avg average mean min minimum durchschnitt* mittlere factor level"
_NOT_THE_CHARGER = "site standort* location building grid netz* feeder transformer solar* pv"


def given_energy(table: Table, given: str) -> list[int]:
    """The column that `--energy` names, or the readings at the start and at the end from `END - START`."""
    for dash in () if table.matches(given) else re.finditer("-", given):
        sides = given[dash.end() :].strip(), given[: dash.start()].strip()
        if all(map(table.matches, sides)):
            return [table.find(side, "energy") for side in sides]
    return [table.find(given, "energy")]


def energy_columns(table: Table, taken: list[int]) -> list[int]:
    """One column, or the meter's readings at the start and at the end."""
    energies = _measured(table, "energy", f"{_ENERGY} {_METER}", taken)
    found = not_named(table, energies, f"{_NOT_DELIVERED} {_A_SHARE} {_A_RUNNING_TOTAL}")
    found = [n for n in found if not _holds_readings(table, n)]
    if found:
        # A unit in a note or a unit column is lent to every column of numbers, so the name must tell.
        telling = named(table, found, f"{_ENERGY} {_DELIVERED}")
        found = [n for n in found if n in telling or own_unit(table, n)] or found
        # A total is the session's in some logs and the charger's in others, so its unit gives it no lead.
        with_unit = [n for n in found if stated_unit(table, n)]
        found = with_unit if not_named(table, with_unit, "total gesamt*") else found
        of_session = [n for n in named(table, found, "session* ladevorgang*") if n in with_unit or not with_unit]
        return [only(table, of_session or found, "energy")]
    readings = not_named(table, energies, f"{PLANNED} soc battery capacity {_A_SHARE} {PRICE_WORDS}")
    first, last = named(table, readings, START_WORDS), named(table, readings, END_WORDS)
    if len(first) == len(last) == 1:
        return first + last
    wanted = named(table, not_named(table, energies, "capacity"), PLANNED)
    if not wanted:
        refuse_missing(table, "energy")
    return [only(table, wanted, "energy")]


def power_column(table: Table, taken: list[int]) -> int | None:
    """The column of each session's highest power, if there is one."""
    powers = _measured(table, "power", _POWER_WORDS, taken)
    powers = not_named(table, powers, f"{_NOT_A_LIMIT} {_NOT_THE_CHARGER}")
    with_unit = [n for n in powers if stated_unit(table, n)]
    # Without a unit, "Power consumption" is an energy.
    powers = with_unit or not_named(table, powers, f"{_ENERGY} {_DELIVERED} {_METER} used total")
    powers = not_named(table, powers, "vehicle car") or powers
    # Beside the charger's own rating, a maximum may be that of the whole station.
    found = sorted({*(best(table, powers, _POWER) or powers), *named(table, powers, "charger evse connector")})
    return only(table, found, "power") if found else None


def _holds_readings(table: Table, column: int) -> bool:
    unit, values = own_unit(table, column), read_numbers(table.head(column)).values
    return bool(unit and unit.factor >= 1 and (values[~np.isnan(values)] * unit.factor >= _MOST_SESSION_KWH).all())


def _measured(table: Table, dimension: str, vocabulary: str, taken: list[int]) -> list[int]:
    """Columns of numbers in a unit of this dimension, or with a fitting name and no unit."""
    numeric = [
        n for n, kind in enumerate(table.kinds) if kind == "number" and n not in taken and not is_identifier(table, n)
    ]
    units = {n: stated_unit(table, n) for n in numeric if not measures_something_else(table.names[n])}
    with_unit = [n for n, unit in units.items() if unit and unit.dimension == dimension]
    return sorted(with_unit + named(table, (n for n, unit in units.items() if not unit), vocabulary))
