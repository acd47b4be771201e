"""Which column of a charging log means what, told from its name and its content."""

from dataclasses import dataclass

from gridveil.charging_logs.amount_columns import energy_columns, given_energy, power_column
from gridveil.charging_logs.choosing import PLANNED, best, named, not_named, only, refuse_missing
from gridveil.charging_logs.request import ImportRequest
from gridveil.energy_io.series.calendar_columns import find_calendar
from gridveil.energy_io.series.columns import has_clock, holds_dates, zone_columns
from gridveil.energy_io.tables.column_units import stated_unit
from gridveil.energy_io.tables.stated_zones import suiting_zone
from gridveil.energy_io.tables.table import Table
from gridveil.energy_io.tables.words import END_WORDS, START_WORDS, TIME_WORDS, mentions, squeezed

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
_MOST_PARTS = 4
"""A year, a month, a day and a time of day."""
_NOT_A_NAME = "type typ group count input* status state category class kind model make zip postal fee cost"


@dataclass(frozen=True)
class LogColumns:
    """The position of each column that an import reads."""

    arrival: list[int]
    """One column; a date and a time of day; or a year, a month, a day and a time of day."""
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
        """All of them."""
        single = (self.duration, self.power, self.user, self.id)
        return [
            *self.arrival,
            *self.departure,
            *self.energy,
            *self.zones,
            *(n for n in single if n is not None),
        ]


def fitness(table: Table, request: ImportRequest) -> int:
    """0 if a table cannot hold the sessions, 2 if it has their departures too, else 1."""
    if request.arrival:
        return int(bool(table.matches(request.arrival) or table.matches(request.arrival.split("+")[0])))
    return 1 + bool(_times_of(table, "departure")) if _times_of(table, "arrival") else 0


def find_columns(table: Table, request: ImportRequest) -> LogColumns:
    """The columns that the flags name, and the others by their names. None is read for two amounts."""
    arrival = _moment(table, request.arrival, "arrival", [], request.timezone)
    if not arrival:
        refuse_missing(table, "arrival")
    departure = _moment(table, request.departure, "departure", arrival, request.timezone)
    duration = None if departure else _duration(table, arrival)
    if arrival == departure:
        table.fail(f"{table.listed(arrival)} cannot be both the arrival and the departure. Name another column.")
    taken = [*arrival, *departure, *([] if duration is None else [duration])]
    power = _given(table, request.power, "power") if request.power and not request.max_kw else None
    energy = given_energy(table, request.energy) if request.energy else None
    energy = energy or energy_columns(table, taken if power is None else [*taken, power])
    if power in energy:
        table.fail(f"{table.listed(energy)} cannot be both the energy and the power. Name another column.")
    if not (request.power or request.max_kw):
        power = power_column(table, taken, energy)
    user = _given(table, request.user, "user") if request.user else _user(table, request.per_user, taken + energy)
    zones = zone_columns(table)
    sides = [named(table, zones, " ".join(role))[:1] for role in (_ARRIVAL, _DEPARTURE)]
    return LogColumns(
        arrival,
        departure,
        duration,
        energy,
        power,
        user,
        _given(table, request.id, "id") if request.id else _session_id(table, arrival + departure),
        sides[0] + sides[1] if all(sides) else zones[:1],
    )


def _given(table: Table, name: str, option: str) -> int | None:
    return None if name.lower() == "none" else table.find(name, option)


def _time_columns(table: Table) -> list[int]:
    vocabulary = " ".join([TIME_WORDS, *_ARRIVAL, *_DEPARTURE])
    every = not_named(table, range(len(table.names)), f"{PLANNED} {_DURATION[1]} meter* odometer")
    return [n for n in every if table.kinds[n] == "clock" or holds_dates(table, n, vocabulary)]


def _times_of(table: Table, role: str) -> list[int]:
    """A word for the end outweighs one for the start, as in `Connection end`."""
    times = _time_columns(table)
    departures = named(table, times, " ".join(_DEPARTURE))
    arrivals = [n for n in named(table, times, " ".join(_ARRIVAL)) if n not in departures]
    return {"arrival": arrivals, "departure": departures}.get(
        role, [n for n in times if n not in arrivals + departures]
    )


def _moment(table: Table, given: str | None, role: str, arrival: list[int], timezone: str | None) -> list[int]:
    """A date and time in one column, or in two."""
    vocabularies = _DEPARTURE if arrival else _ARRIVAL
    own = [n for n in _times_of(table, role) if n not in arrival]
    if not own and not arrival:
        own = [n for n in _times_of(table, "neither") if table.kinds[n] != "clock" and has_clock(table, n)]
    clocks = [n for n in own if table.kinds[n] == "clock"]
    dates = [n for n in own if n not in clocks]
    if given:
        found = table.find_parts(given, role, _MOST_PARTS)
        if len(found) not in (1, 2, _MOST_PARTS):
            table.fail(f"{given!r} is no time. Give one column, DATE + TIME, or YEAR + MONTH + DAY + TIME.")
        if len(found) > 1:
            return found
    else:
        found = best(table, [n for n in dates if has_clock(table, n)] or dates, vocabularies) or dates or clocks
        found = suiting_zone(table.names, found, timezone) if timezone else found
        found = named(table, found, "utc gmt") or not_named(table, found, "charg* lade*") or found
    if not found:
        return []
    column = only(table, found, role)
    name = table.names[column]
    if table.kinds[column] == "clock":
        if not dates and len(arrival) == _MOST_PARTS:
            return [*arrival[:-1], column]
        days = dates or arrival[:1] or [n for n in _times_of(table, "neither") if table.kinds[n] != "clock"]
        if not days and (calendar := find_calendar(table)) and len(calendar.columns) == _MOST_PARTS - 1:
            return [*calendar.columns, column]
        if len(days) != 1:
            if days:
                table.ask(f"{name!r} holds times without dates", role, [f"{table.label(n)} + {name}" for n in days])
            example = table.options.spell(role, f"DATE + {name}")
            table.fail(f"{name!r} holds times without dates. Name both columns, as in {example}.")
        return [days[0], column]
    if has_clock(table, column):
        return [column]
    # Under "Start date", "Start time" is the partner, and "Connection time" is more likely a duration.
    partners = best(table, clocks, [words for words in vocabularies if mentions(name, words)]) or clocks
    partners = partners or [n for n in _times_of(table, "neither") if n == column + 1 and table.kinds[n] == "clock"]
    if partners:
        return [column, only(table, partners, role)]
    if table.kinds[column] == "date" and not any(":" in cell for cell in table.head(column)):
        example = table.options.spell(role, f"{name} + TIME")
        table.fail(f"{name!r} holds dates without times. Name both columns, as in {example}.")
    return [column]


def _duration(table: Table, arrival: list[int]) -> int:
    """Only in a log with no departure. A column that is named as one but cannot be read is an error."""
    lengths = [n for n, kind in enumerate(table.kinds) if kind in ("number", "clock", "text")]
    lengths = named(table, lengths, f"{_DURATION[1]} stay dwell standzeit connectedtime parkingtime")
    if not lengths:
        if others := [n for n in _times_of(table, "neither") if n not in arrival and has_clock(table, n)]:
            table.ask("has no column that is named as the departure", "departure", [*map(table.label, others)])
        refuse_missing(table, "departure")
    return only(table, best(table, lengths, _DURATION) or lengths, "departure")


def _user(table: Table, is_needed: bool, taken: list[int]) -> int | None:
    labels = [n for n, kind in enumerate(table.kinds) if kind in ("text", "number") and not stated_unit(table, n)]
    labels = not_named(table, (n for n in labels if n not in taken), f"{_NOT_A_NAME} station* site charger location")
    found = best(table, labels, _USER)
    found = named(table, found, "id") or found
    if not is_needed:
        return found[0] if len(found) == 1 else None
    if not found:
        refuse_missing(table, "user")
    return only(table, found, "user")


def _session_id(table: Table, times: list[int]) -> int | None:
    ids = [n for n, kind in enumerate(table.kinds) if kind in ("text", "number") and n not in times]
    sessions = named(table, ids, _SESSION)
    found = (
        named(table, sessions, "id no nr number pk sessionid transactionid")
        or [n for n in sessions if squeezed(table.names[n]) in _SESSION.replace("*", "").split()]
        or [n for n in ids if squeezed(table.names[n]) in ("id", "objectid")]
    )
    return found[0] if found else None
