"""Which column of a charging log means what, told from its name and its content."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NoReturn

from energy_io.series_columns import has_clock, holds_dates, stated_unit, zone_columns
from energy_io.table import Table
from energy_io.units import PRICE_WORDS
from energy_io.words import END_WORDS, START_WORDS, TIME_WORDS, mentions, squeezed
from launch.sessions.request import ImportRequest

# Each role lists its vocabularies from the most telling to the least. Plugging in and out says more than
# start and end, which in some logs mark only the time that current flowed.
_ARRIVAL = (
    "arriv* plugin plugged pluggedin connect connected connection connectiontime connecttime "
    "checkin timein "
    "ankunft* eingesteckt aankomst ankomst llegada",
    f"{START_WORDS} *beginn *start *starttime",
)
_DEPARTURE = (
    "depart* plugout pluggedout unplug* disconnect* checkout timeout leave left abfahrt* "
    "ausgesteckt abgesteckt vertrek avreise salida",
    f"{END_WORDS} *ende *stop beendet",
)
_ENERGY = (
    "deliver* charged consum* verbrauch* geladen* dispensed",
    "*energ* *energie *menge volume usage verbruik forbruk",
)
_POWER = ("pmax maxpower powermax peakpower maxkw", "max* peak rated rating nominal nenn*")
_POWER_WORDS = "*power *leistung puissance potencia potenza vermogen effekt pmax"
_USER = (
    "user* driver* customer* nutzer* benutzer* kunde* fahrer* utilisateur usuario gebruiker bruker* member*",
    "rfid idtag tag card badge token account owner *karte",
    "vehicle* car ev fahrzeug* plate kennzeichen",
    "name",
)
_SESSION = "session* transaction* ladevorgang* transaktion* chargingevent cdr"
_DURATION = (
    "connected connection plugged stay dwell park* total standzeit",
    "duration* *dauer duree duracion",
)
_PLANNED = "request* req preq estimat* expect* planned desired target"
_NOT_DELIVERED = f"{_PLANNED} capacity soc battery meter* zahler* saving* {START_WORDS} {END_WORDS} {PRICE_WORDS} fee"
_NOT_A_LIMIT = f"{_PLANNED} avg average mean min minimum durchschnitt* mittlere factor"
_NOT_A_NAME = "type typ group count input* status state category class kind model make zip postal fee cost"


@dataclass(frozen=True)
class LogColumns:
    arrival: list[int]
    """One column, or a date and a time of day."""
    departure: list[int]
    """Empty where the log gives a duration instead."""
    duration: int | None
    energy: list[int]
    """One column, or the meter's readings at the start and at the end."""
    power: int | None
    user: int | None
    id: int | None
    zones: list[int]
    """None, one for both times, or the arrival's and the departure's."""

    @property
    def used(self) -> list[int]:
        single = (self.duration, self.power, self.user, self.id)
        return [
            *self.arrival,
            *self.departure,
            *self.energy,
            *self.zones,
            *(n for n in single if n is not None),
        ]


def is_log(table: Table, request: ImportRequest) -> bool:
    """Whether a workbook's sheet could hold the sessions."""
    if request.arrival:
        return bool(table.matches(request.arrival) or table.matches(request.arrival.split("+")[0]))
    return bool(_times_of(table, "arrival"))


def find_columns(table: Table, request: ImportRequest) -> LogColumns:
    arrival = _moment(table, request.arrival, "arrival", [])
    if not arrival:
        _refuse_missing(table, "arrival")
    departure = _moment(table, request.departure, "departure", arrival)
    duration = None if departure else _duration(table)
    user = _given(table, request.user, "user") if request.user else _user(table, request.per_user)
    zones = zone_columns(table)
    sides = [_named(table, zones, " ".join(role))[:1] for role in (_ARRIVAL, _DEPARTURE)]
    return LogColumns(
        arrival,
        departure,
        duration,
        [table.find(request.energy, "energy")] if request.energy else _energy(table),
        None if request.max_kw else _given(table, request.power, "power") if request.power else _power(table),
        user,
        _given(table, request.id, "id") if request.id else _session_id(table, arrival + departure),
        sides[0] + sides[1] if all(sides) else zones[:1],
    )


def _given(table: Table, name: str, option: str) -> int | None:
    return None if name.lower() == "none" else table.find(name, option)


def _named(table: Table, columns: Iterable[int], vocabulary: str) -> list[int]:
    return [n for n in columns if mentions(table.names[n], vocabulary)]


def _not_named(table: Table, columns: Iterable[int], vocabulary: str) -> list[int]:
    return [n for n in columns if not mentions(table.names[n], vocabulary)]


def _best(table: Table, columns: Sequence[int], vocabularies: Sequence[str]) -> list[int]:
    return next((found for words in vocabularies if (found := _named(table, columns, words))), [])


def _only(table: Table, columns: list[int], option: str) -> int:
    if len(columns) > 1:
        example = table.options.spell(option, table.names[columns[0]])
        table.fail(f"the {option} could be any of {table.listed(columns)}. Name one, as in {example}.")
    return columns[0]


def _refuse_missing(table: Table, option: str) -> NoReturn:
    columns = table.listed(range(len(table.names)))
    advice = f"Name it with {table.options.spell(option, 'COLUMN')}"
    if option in ("arrival", "departure"):
        advice += f", and an unusual spelling with {table.options.spell('date_format', '%d.%m.%Y %H:%M')}"
    table.fail(f"has no column that reads as the {option}. {advice}. Its columns are {columns}.")


def _time_columns(table: Table) -> list[int]:
    vocabulary = " ".join([TIME_WORDS, *_ARRIVAL, *_DEPARTURE])
    every = _not_named(table, range(len(table.names)), f"{_PLANNED} {_DURATION[1]} meter* odometer")
    return [n for n in every if table.kinds[n] == "clock" or holds_dates(table, n, vocabulary)]


def _times_of(table: Table, role: str) -> list[int]:
    """A word for the end outweighs one for the start, as in `Connection end`."""
    times = _time_columns(table)
    departures = _named(table, times, " ".join(_DEPARTURE))
    arrivals = [n for n in _named(table, times, " ".join(_ARRIVAL)) if n not in departures]
    return {"arrival": arrivals, "departure": departures}.get(
        role, [n for n in times if n not in arrivals + departures]
    )


def _moment(table: Table, given: str | None, role: str, arrival: list[int]) -> list[int]:
    """A date and time in one column, or in two."""
    vocabularies = _DEPARTURE if arrival else _ARRIVAL
    own = [n for n in _times_of(table, role) if n not in arrival]
    if not own and not arrival:
        own = [n for n in _times_of(table, "neither") if table.kinds[n] != "clock" and has_clock(table, n)]
    clocks = [n for n in own if table.kinds[n] == "clock"]
    dates = [n for n in own if n not in clocks]
    if given:
        found = table.find_parts(given, role)
        if len(found) == 2:
            return found
    else:
        found = _best(table, [n for n in dates if has_clock(table, n)] or dates, vocabularies) or dates or clocks
        found = _named(table, found, "utc gmt") or _not_named(table, found, "charg* lade*") or found
    if not found:
        return []
    column = _only(table, found, role)
    name = table.names[column]
    if table.kinds[column] == "clock":
        days = dates or arrival[:1] or [n for n in _times_of(table, "neither") if table.kinds[n] != "clock"]
        if len(days) != 1:
            example = table.options.spell(role, f"DATE + {name}")
            table.fail(f"{name!r} holds times without dates. Name both columns, as in {example}.")
        return [days[0], column]
    if has_clock(table, column):
        return [column]
    # Under "Start date", "Start time" is the partner, and "Connection time" is more likely a duration.
    partners = _best(table, clocks, [words for words in vocabularies if mentions(name, words)]) or clocks
    partners = partners or [n for n in _times_of(table, "neither") if n == column + 1 and table.kinds[n] == "clock"]
    if partners:
        return [column, _only(table, partners, role)]
    if table.kinds[column] == "date" and not any(":" in cell for cell in table.head(column)):
        example = table.options.spell(role, f"{name} + TIME")
        table.fail(f"{name!r} holds dates without times. Name both columns, as in {example}.")
    return [column]


def _duration(table: Table) -> int:
    """Only in a log with no departure. A column that is named as one but cannot be read is an error."""
    lengths = [n for n, kind in enumerate(table.kinds) if kind in ("number", "clock", "text")]
    lengths = _named(table, lengths, f"{_DURATION[1]} stay dwell standzeit connectedtime parkingtime")
    if not lengths:
        _refuse_missing(table, "departure")
    return _only(table, _best(table, lengths, _DURATION) or lengths, "departure")


def _measured(table: Table, dimension: str, vocabulary: str) -> list[int]:
    """Columns of numbers in a unit of this dimension, or with a fitting name and no unit."""
    units = {n: stated_unit(table, n) for n, kind in enumerate(table.kinds) if kind == "number"}
    with_unit = [n for n, unit in units.items() if unit and unit.dimension == dimension]
    return sorted(with_unit + _named(table, (n for n, unit in units.items() if not unit), vocabulary))


def _energy(table: Table) -> list[int]:
    energies = _measured(table, "energy", f"{_ENERGY[1]} consum* verbrauch* meter* zahler*")
    delivered = _not_named(table, energies, _NOT_DELIVERED)
    if delivered:
        delivered = [n for n in delivered if stated_unit(table, n)] or delivered
        found = _best(table, delivered, _ENERGY) or delivered
        return [_only(table, _named(table, found, "total gesamt*") or found, "energy")]
    readings = _named(table, energies, "meter* zahler*")
    first, last = _named(table, readings, START_WORDS), _named(table, readings, END_WORDS)
    if len(first) == len(last) == 1:
        return first + last
    wanted = _named(table, _not_named(table, energies, "capacity"), _PLANNED)
    if not wanted:
        _refuse_missing(table, "energy")
    return [_only(table, wanted, "energy")]


def _power(table: Table) -> int | None:
    powers = _not_named(table, _measured(table, "power", _POWER_WORDS), _NOT_A_LIMIT)
    powers = _not_named(table, powers, "vehicle car") or powers
    return _only(table, _best(table, powers, _POWER) or powers, "power") if powers else None


def _user(table: Table, is_needed: bool) -> int | None:
    labels = [n for n, kind in enumerate(table.kinds) if kind in ("text", "number") and not stated_unit(table, n)]
    labels = _not_named(table, labels, f"{_NOT_A_NAME} station* site charger location")
    found = _best(table, labels, _USER)
    found = _named(table, found, "id") or found
    if not is_needed:
        return found[0] if len(found) == 1 else None
    if not found:
        _refuse_missing(table, "user")
    return _only(table, found, "user")


def _session_id(table: Table, times: list[int]) -> int | None:
    ids = [n for n, kind in enumerate(table.kinds) if kind in ("text", "number") and n not in times]
    sessions = _named(table, ids, _SESSION)
    found = (
        _named(table, sessions, "id no nr number pk sessionid transactionid")
        or [n for n in sessions if squeezed(table.names[n]) in _SESSION.replace("*", "").split()]
        or [n for n in ids if squeezed(table.names[n]) in ("id", "objectid")]
    )
    return found[0] if found else None
