"""When each session of a log began and ended."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np

from gridveil.charging_logs.columns import LogColumns
from gridveil.charging_logs.log_zones import check_zone, side_zones
from gridveil.charging_logs.request import ImportRequest
from gridveil.energy_io.arrays import Floats
from gridveil.energy_io.series.calendar_columns import Calendar
from gridveil.energy_io.tables.cell_dates import DAY_S, split
from gridveil.energy_io.tables.cell_numbers import is_missing
from gridveil.energy_io.tables.date_columns import Stamps, joined, read_stamps
from gridveil.energy_io.tables.date_order import check_order
from gridveil.energy_io.tables.date_patterns import refuse_spelling
from gridveil.energy_io.tables.table import Selection, Table
from gridveil.energy_io.tables.words import mentions
from gridveil.energy_io.tables.zones import named_zone

_DURATION = re.compile(r"(\d{1,5}):([0-5]\d)(?::([0-5]\d))?")
REVERSED = "the end is before the start"
_LONGEST_DURATION_S = 3650 * DAY_S
_DURATION_UNITS = {"h hr hrs hour* std stunden": 3600, "min mins minute*": 60, "s sec secs second* sek*": 1}


@dataclass
class Stays:
    """Each row's arrival and departure, as instants."""

    arrival_s: Floats
    departure_s: Floats
    zones: list[tzinfo]
    problems: dict[int, str]
    """Why a row has no usable stay, by its position."""
    undated: set[int]
    """Rows in which nothing looks like a time."""
    choices: dict[str, str]


def read_stays(table: Table, selection: Selection, columns: LogColumns, request: ImportRequest, home: tzinfo) -> Stays:
    """From two times, or from the arrival and a duration."""
    sides = [side for side in (columns.arrival, columns.departure) if side]
    texts = [_texts(selection, side) for side in sides]
    chosen = side_zones(table, columns, request, home)
    stamps = read_stamps(table, selection.lines, texts, chosen[0].zone)
    if len(columns.departure) > 1 and columns.departure[:-1] == (columns.arrival[:-1] or columns.arrival):
        # With one date for both times, a departure earlier in the day is on the next.
        stamps[1].wall_s[stamps[1].wall_s < stamps[0].wall_s] += DAY_S
    if np.isnan(stamps[0].wall_s).all() and re.search(r"\d", texts[0][0]):
        refuse_spelling(table, texts[0], columns.arrival, selection.lines[0])
    check_order(table, selection.lines, stamps[0].wall_s, stamps[-1].wall_s)
    problems: dict[int, str] = {}
    moments, zones = [], []
    for index, (role, side, cells) in enumerate(zip(("start", "end"), stamps, texts, strict=False)):
        if request.ignore_offsets:
            side.offset_s[:] = np.nan
        check_zone(table, sides[index], chosen[index], side)
        zones.append(_row_zones(table, selection, chosen[index].column, chosen[index].zone, side))
        moments.append(_instants(side, zones[-1], cells, role, problems))
    if columns.duration is not None:
        moments.append(moments[0] + _durations(table, selection, columns.duration, problems))
    arrival_s, departure_s = (np.round(moment) for moment in moments)
    for row in np.flatnonzero(departure_s <= arrival_s).tolist():
        is_reversed = departure_s[row] < arrival_s[row]
        problems.setdefault(row, REVERSED if is_reversed else "the end equals the start")
    undated = {row for row in problems if not any(split(selection.cells[n][row]) for side in sides for n in side)}
    undated -= {row for row in undated if any(not np.isnan(side.wall_s[row]) for side in stamps)}
    names = [" + ".join(repr(table.names[column]) for column in side) for side in sides]
    if columns.duration is not None:
        names.append(f"the arrival plus {table.names[columns.duration]!r}")
    origin = "; for the departure ".join(dict.fromkeys(choice.origin for choice in chosen))
    choices = {"arrival": names[0], "departure": names[1], "time zone": _zone_choice(stamps[0], origin)}
    return Stays(arrival_s, departure_s, zones[0], problems, undated, choices)


def _texts(selection: Selection, side: list[int]) -> list[str]:
    columns = [["" if is_missing(cell) else cell for cell in selection.cells[column]] for column in side]
    if len(side) == 1:
        return columns[0]
    days = columns[0] if len(side) == 2 else Calendar(*side[:-1]).dates(selection)
    return list(map(joined, days, columns[-1]))


def _zone_choice(arrivals: Stamps, origin: str) -> str:
    has_offset = ~np.isnan(arrivals.offset_s[~np.isnan(arrivals.wall_s)])
    if has_offset.all():
        return "the offset in each time (set --ignore-offsets if they are wrong)"
    return f"each time's offset where it has one, else {origin}" if has_offset.any() else origin


def _row_zones(table: Table, selection: Selection, column: int | None, default: tzinfo, stamps: Stamps) -> list[tzinfo]:
    if column is None:
        return [default] * len(selection.lines)
    known: dict[str, tzinfo | None] = {}
    zones = []
    for row, name in enumerate(selection.cells[column]):
        is_dated = not np.isnan(stamps.wall_s[row])
        if is_dated and name not in known:
            known[name] = default if is_missing(name) else None
            with suppress(ValueError):
                known[name] = known[name] or named_zone(name)
        if is_dated and not known[name] and np.isnan(stamps.offset_s[row]):
            problem = f"the time zone {name[:40]!r} is not known, or names several"
            table.fail(f"{problem}. Set --timezone ZONE, with an IANA name or an offset.", selection.lines[row])
        zones.append(known.get(name) or default)
    return zones


def _instants(stamps: Stamps, zones: list[tzinfo], cells: list[str], role: str, problems: dict[int, str]) -> Floats:
    result = np.full(len(cells), np.nan)
    for zone in set(zones):
        rows = np.flatnonzero([own == zone for own in zones])
        before, after = Stamps(stamps.wall_s[rows], stamps.offset_s[rows]).instants(zone)
        result[rows] = before
        for n in np.flatnonzero(before != after):
            cell = cells[rows[n]][:40]
            if not cell:
                problem = f"no {role}"
            elif np.isnan(before[n]):
                problem = f"the {role} {cell!r} is an impossible date or time"
            else:
                fault = "exists twice" if before[n] < after[n] else "does not exist"
                problem = f"the {role} {cell!r} {fault} in {zone}, because the clocks change; add an offset"
            problems.setdefault(int(rows[n]), problem)
    return result


def _durations(table: Table, selection: Selection, column: int, problems: dict[int, str]) -> Floats:
    name, cells = table.names[column], selection.cells[column]
    if table.kinds[column] == "number":
        units = [seconds for words, seconds in _DURATION_UNITS.items() if mentions(name, words)]
        if len(units) != 1:
            table.fail(f"has no departure, and {name!r} names no unit. Add (h), (min) or (s) to that name.")
        seconds = table.numbers(selection.lines, cells).values * units[0]
    else:
        matches = map(_DURATION.fullmatch, cells)
        seconds = np.array([3600 * int(m[1]) + 60 * int(m[2]) + int(m[3] or 0) if m else np.nan for m in matches])
    for row in np.flatnonzero(~(np.abs(seconds) < _LONGEST_DURATION_S)).tolist():
        cell = cells[row][:40]
        problems.setdefault(row, "no end" if is_missing(cell) else f"the duration {cell!r} cannot be read")
    return seconds
