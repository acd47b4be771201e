"""The time zone in which each of a log's two times is read."""

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np

from gridveil.charging_logs.columns import LogColumns
from gridveil.charging_logs.request import ImportRequest
from gridveil.energy_io.errors import InputError
from gridveil.energy_io.tables.date_columns import Stamps
from gridveil.energy_io.tables.stated_zones import clear_zone, says_local, zone_in_headings, zone_in_notes
from gridveil.energy_io.tables.table import Table
from gridveil.energy_io.tables.zones import differ, named_zone


@dataclass(frozen=True)
class SideZone:
    """The zone of the arrivals or of the departures, and where it came from, in words."""

    zone: tzinfo
    origin: str
    column: int | None = None
    """A column that names each row's zone."""
    overruled: tzinfo | None = None
    """The heading's zone, where --timezone took its place."""
    doubt: str | None = None
    """Why the zone is unknown. That matters only if a time has no offset."""


def side_zones(table: Table, columns: LogColumns, request: ImportRequest, home: tzinfo) -> list[SideZone]:
    """For the arrival and, if the log has one, the departure."""
    try:
        given = named_zone(request.timezone) if request.timezone else None
    except ValueError as error:
        raise InputError(f"--timezone: {error}") from None
    sides = [side for side in (columns.arrival, columns.departure) if side]
    stated = [clear_zone(table.names[side[-1]]) or clear_zone(table.names[side[0]]) for side in sides]
    if given:
        # If only one heading names a zone, --timezone is for the other time.
        is_shared = not all(stated) and not request.ignore_offsets
        return [
            SideZone(own, f"{own}, from the column's name")
            if own and is_shared
            else SideZone(given, f"{given}, from --timezone", overruled=None if request.ignore_offsets else own)
            for own in stated
        ]
    zones = []
    for index, side in enumerate(sides):
        try:
            zones.append(_own_zone(table, columns, side, index, stated[-1 - index], home))
        except ValueError as error:
            zones.append(SideZone(home, str(home), doubt=str(error)))
    return zones


def check_zone(table: Table, side: list[int], choice: SideZone, stamps: Stamps) -> None:
    """Stop if times without an offset are in an unknown zone, or if --timezone contradicts their heading."""
    local = stamps.wall_s[np.isnan(stamps.offset_s) & ~np.isnan(stamps.wall_s)]
    if choice.doubt and len(local):
        table.require(f"{choice.doubt} Set --timezone ZONE, with an IANA name or an offset.", "timezone")
    if choice.overruled and differ(local, choice.zone, choice.overruled):
        table.fail(
            f"{table.listed(side)} is in {choice.overruled} by its name, but --timezone says {choice.zone}. "
            "Leave --timezone out, or add --ignore-offsets if the name is wrong."
        )


def _own_zone(
    table: Table, columns: LogColumns, side: list[int], index: int, other: tzinfo | None, home: tzinfo
) -> SideZone:
    names = [table.names[n] for n in side]
    if zone := zone_in_headings(names):
        return SideZone(zone, f"{zone}, from the column's name")
    if columns.zones:
        return SideZone(home, f"as in {table.listed(columns.zones)}", columns.zones[-index])
    if zone := zone_in_notes(table.notes, names[-1]):
        return SideZone(zone, f"{zone}, from a note in the file")
    # Beside a twin that names a zone, as "End" is beside "End (UTC)", a column is the local one.
    unused = (n for n, kind in enumerate(table.kinds) if kind in ("date", "clock") and n not in columns.used)
    if other and not any(map(says_local, names)) and not any(clear_zone(table.names[n]) for n in unused):
        table.warn(
            f"{table.listed(side)} names no time zone, and was read in {other} like the other time. "
            "If it is local, set --timezone."
        )
        return SideZone(other, f"{other}, from the column's name")
    return SideZone(home, f"{home}, the horizon's (set --timezone if the log has another)")
