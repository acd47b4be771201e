"""Which columns of a charging log hold a session's energy and its power."""

import re
from itertools import pairwise

import numpy as np

from gridveil.charging_logs.choosing import PLANNED, best, named, not_named, only, refuse_missing
from gridveil.energy_io.arrays import Floats
from gridveil.energy_io.series.numbering import is_code
from gridveil.energy_io.tables.cell_numbers import read_numbers
from gridveil.energy_io.tables.column_units import is_identifier, own_unit, stated_unit
from gridveil.energy_io.tables.table import Table
from gridveil.energy_io.tables.units import PRICE_WORDS, measures_something_else
from gridveil.energy_io.tables.words import END_WORDS, METER_WORDS, START_WORDS, mentions, words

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
_NO_AMOUNT = f"{PRICE_WORDS} fee minutes mins hours seconds duration time source outlet socket port phase*"
"""Without a unit, a column that is named so is neither an energy nor a power."""
_LEAST_LINKS = 3
_ROUNDING = 0.1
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
    pair = _chained_readings(table, taken)
    found = not_named(table, energies, f"{_NOT_DELIVERED} {_A_SHARE} {_A_RUNNING_TOTAL}")
    found = [n for n in found if n not in pair and not _holds_readings(table, n)]
    if found:
        # A unit in a note or a unit column is lent to every column of numbers, so the name must tell.
        telling = named(table, found, f"{_ENERGY} {_DELIVERED}")
        found = [n for n in found if n in telling or own_unit(table, n)] or found
        # A total is the session's in some logs and the charger's in others, so its unit gives it no lead.
        with_unit = [n for n in found if stated_unit(table, n)]
        found = with_unit if not_named(table, with_unit, "total gesamt*") else found
        of_session = [n for n in named(table, found, "session* ladevorgang*") if n in with_unit or not with_unit]
        found = of_session or found
        if not with_unit and not any(_is_plain(table.names[n]) for n in found):
            # One word in a longer name, as in "Energy source", does not settle it.
            others = not_named(table, _numeric(table, [*taken, *pair, *energies]), f"{_NOT_DELIVERED} {_NO_AMOUNT}")
            found += [n for n in others if not stated_unit(table, n) and _has_fractions(table, n)]
        return [only(table, sorted(found, key=lambda n: is_code(table, n)), "energy")]
    readings = not_named(table, energies, f"{PLANNED} soc battery capacity {_A_SHARE} {PRICE_WORDS}")
    first, last = named(table, readings, START_WORDS), named(table, readings, END_WORDS)
    if len(first) == len(last) == 1:
        return first + last
    if pair:
        return pair
    wanted = named(table, not_named(table, energies, "capacity"), PLANNED)
    if not wanted:
        refuse_missing(table, "energy")
    return [only(table, wanted, "energy")]


def power_column(table: Table, taken: list[int], energy: list[int]) -> int | None:
    """The column of each session's highest power, if there is one."""
    powers = _measured(table, "power", _POWER_WORDS, taken + energy)
    powers = not_named(table, powers, f"{_NOT_A_LIMIT} {_NOT_THE_CHARGER}")
    with_unit = [n for n in powers if stated_unit(table, n)]
    # Without a unit, "Power consumption" is an energy.
    powers = with_unit or not_named(table, powers, f"{_ENERGY} {_DELIVERED} {_METER} used total")
    powers = with_unit or [n for n in powers if not _is_copy(table, n, energy[0])]
    powers = not_named(table, powers, "vehicle car") or powers
    # Beside the charger's own rating, a maximum may be that of the whole station.
    found = sorted({*(best(table, powers, _POWER) or powers), *named(table, powers, "charger evse connector")})
    return only(table, found, "power") if found else None


def _chained_readings(table: Table, taken: list[int]) -> list[int]:
    """A meter's readings under any names: most sessions start at the reading at which another one ended."""
    free = [n for n in _numeric(table, taken) if (unit := own_unit(table, n)) is None or unit.dimension == "energy"]
    tops = {n: _top(table, n) for n in not_named(table, free, f"{_NO_AMOUNT} soc battery odo* mile* *kilomet*")}
    for first, last in pairwise(tops):
        starts, ends = tops[first], tops[last]
        is_chain = len(set(starts[starts > 0]) & set(ends)) >= max(_LEAST_LINKS, len(starts) / 2)
        if is_chain and (ends > starts).mean() > 1 / 2 and not (ends < starts).any():
            return [first, last]
    return []


def _is_plain(name: str) -> bool:
    """Whether every word of a name speaks of the energy."""
    return all(mentions(word, f"{_ENERGY} {_DELIVERED} total* gesamt* session* used added") for word in words(name))


def _has_fractions(table: Table, column: int) -> bool:
    return bool(np.nan_to_num(_top(table, column) % 1).any())


def _is_copy(table: Table, column: int, energy: int) -> bool:
    """Whether a column repeats the energy, be it rounded or in a unit a thousand times as small."""
    values, energies = _top(table, column), _top(table, energy)
    ratios = values[energies > 0] / energies[energies > 0]
    is_same = (np.allclose(ratios, factor, rtol=_ROUNDING) for factor in (1, 1000))
    return len(set(values)) > 1 and len(ratios) > 1 and any(is_same)


def _holds_readings(table: Table, column: int) -> bool:
    unit, values = own_unit(table, column), _top(table, column)
    return bool(unit and (values[~np.isnan(values)] * unit.factor >= _MOST_SESSION_KWH).all())


def _measured(table: Table, dimension: str, vocabulary: str, taken: list[int]) -> list[int]:
    """Columns of numbers in a unit of this dimension, or with a fitting name and no unit."""
    units = {n: stated_unit(table, n) for n in _numeric(table, taken)}
    bare = not_named(table, (n for n, unit in units.items() if not unit), _NO_AMOUNT)
    with_unit = [n for n, unit in units.items() if unit and unit.dimension == dimension]
    return sorted(with_unit + named(table, bare, vocabulary))


def _numeric(table: Table, taken: list[int]) -> list[int]:
    free = (n for n, kind in enumerate(table.kinds) if kind == "number" and n not in taken)
    return [n for n in free if not is_identifier(table, n) and not measures_something_else(table.names[n])]


def _top(table: Table, column: int) -> Floats:
    return read_numbers(table.head(column)).values
