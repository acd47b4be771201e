"""Which columns of a charging log hold a session's energy and its power."""

from gridveil.charging_logs.choosing import PLANNED, best, named, not_named, only, refuse_missing
from gridveil.energy_io.tables.column_units import stated_unit
from gridveil.energy_io.tables.table import Table
from gridveil.energy_io.tables.units import PRICE_WORDS, measures_something_else, unit_in_name
from gridveil.energy_io.tables.words import END_WORDS, START_WORDS

_ENERGY = "*energ* *energie *menge volume usage verbruik forbruk consum* verbrauch*"
_DELIVERED = "deliver* charged geladen* dispensed"
_METER = "meter* zahler*"
_NOT_DELIVERED = f"{PLANNED} capacity soc battery {_METER} saving* {START_WORDS} {END_WORDS} {PRICE_WORDS} fee"
_A_SHARE = "solar* pv sonne* green renewable* grid netz* peak offpeak discharg* export* loss* verlust*"
_A_RUNNING_TOTAL = "lifetime cumul* kumul* accumul* alltime ytd"
_POWER = ("pmax maxpower powermax peakpower maxkw", "max* peak rated rating nominal nenn*")
_POWER_WORDS = "*power *leistung puissance potencia potenza vermogen effekt pmax"
_NOT_A_LIMIT = f"{PLANNED} avg average mean min minimum durchschnitt* mittlere factor level"
_NOT_THE_CHARGER = "site standort* location building grid netz* feeder transformer solar* pv"


def energy_columns(table: Table) -> list[int]:
    """One column, or the meter's readings at the start and at the end."""
    energies = _measured(table, "energy", f"{_ENERGY} {_METER}")
    found = not_named(table, energies, f"{_NOT_DELIVERED} {_A_SHARE} {_A_RUNNING_TOTAL}")
    if found:
        # A unit in a note or a unit column is lent to every column of numbers, so the name must tell.
        telling = named(table, found, f"{_ENERGY} {_DELIVERED}")
        found = [n for n in found if n in telling or unit_in_name(table.names[n])] or found
        # A total is the session's in some logs and the charger's in others, so its unit gives it no lead.
        with_unit = [n for n in found if stated_unit(table, n)]
        found = with_unit if not_named(table, with_unit, "total gesamt*") else found
        return [only(table, named(table, found, "session* ladevorgang*") or found, "energy")]
    readings = named(table, energies, _METER)
    first, last = named(table, readings, START_WORDS), named(table, readings, END_WORDS)
    if len(first) == len(last) == 1:
        return first + last
    wanted = named(table, not_named(table, energies, "capacity"), PLANNED)
    if not wanted:
        refuse_missing(table, "energy")
    return [only(table, wanted, "energy")]


def power_column(table: Table) -> int | None:
    powers = not_named(table, _measured(table, "power", _POWER_WORDS), f"{_NOT_A_LIMIT} {_NOT_THE_CHARGER}")
    powers = not_named(table, powers, "vehicle car") or powers
    # Beside the charger's own rating, a maximum may be that of the whole station.
    found = sorted({*(best(table, powers, _POWER) or powers), *named(table, powers, "charger evse connector")})
    return only(table, found, "power") if found else None


def _measured(table: Table, dimension: str, vocabulary: str) -> list[int]:
    """Columns of numbers in a unit of this dimension, or with a fitting name and no unit."""
    numeric = [n for n, kind in enumerate(table.kinds) if kind == "number"]
    units = {n: stated_unit(table, n) for n in numeric if not measures_something_else(table.names[n])}
    with_unit = [n for n, unit in units.items() if unit and unit.dimension == dimension]
    return sorted(with_unit + named(table, (n for n, unit in units.items() if not unit), vocabulary))
