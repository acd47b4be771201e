"""The interval that each row of a series stands for, through clock changes and in any row order."""

import re
from dataclasses import dataclass
from datetime import UTC, tzinfo

import numpy as np

from gridveil.energy_io.arrays import Floats, Indices
from gridveil.energy_io.series.cells import is_numbered, runs_to_24, time_cells
from gridveil.energy_io.series.clock_changes import ClockChanges
from gridveil.energy_io.series.columns import TimeColumns, zone_columns
from gridveil.energy_io.series.numbered_periods import period_starts
from gridveil.energy_io.series.row_lengths import row_lengths
from gridveil.energy_io.series.spec import SeriesSpec
from gridveil.energy_io.tables.cell_dates import DAY_S, HOUR_STAMP
from gridveil.energy_io.tables.cell_numbers import is_missing
from gridveil.energy_io.tables.date_columns import Stamps, read_stamps
from gridveil.energy_io.tables.stated_zones import clear_zone, zone_in_headings, zone_in_notes
from gridveil.energy_io.tables.table import Selection, Table
from gridveil.energy_io.tables.words import START_WORDS, mentions
from gridveil.energy_io.tables.zones import differ, fixed_offset_s, named_zone

_LENGTH = re.compile(r"(\d{1,6}(?:\.\d+)?) ?(s|min|minutes?|h|hours?|d|days?)")
_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": DAY_S}


@dataclass
class Intervals:
    """In the order of their starts. Rows that share a start are all kept."""

    rows: Indices
    """Positions in the selection."""
    start_s: Floats
    end_s: Floats
    undated: Indices
    """Rows with a number but no readable time."""
    description: str
    has_ends: bool = False
    """Whether the file gives each row's end."""


def read_intervals(
    table: Table,
    selection: Selection,
    times: TimeColumns,
    spec: SeriesSpec,
    values: Floats,
    edges: Floats,
    home: tzinfo,
) -> Intervals:
    columns = times.start or times.end
    marks, ends = time_cells(table, selection, times)
    zone, doubt = _zone(table, spec, columns, marks, home)
    # The ENTSO-E platform writes the day first, whichever mark it puts between.
    usual_order = "day-first" if mentions(table.names[columns[0]], "mtu") else None
    stamps, *stated_ends = read_stamps(
        table,
        selection.lines,
        [marks, ends] if any(ends) else [marks],
        zone,
        usual_order=usual_order,
        is_continuous=True,
    )
    if np.isnan(stamps.wall_s).all():
        table.fail(
            f"{marks[0][:60]!r} in {table.listed(columns)} is not a date and time. "
            f"Give the format, as in {table.options.spell('date_format', '%d.%m.%Y %H:%M')}.",
            selection.lines[0],
        )
    step_s, by_end = None, False
    if is_numbered(table, columns):
        numbers = selection.cells[columns[1]]
        stamps, step_s = period_starts(table, columns[1], numbers, stamps, zone, times.side, _given_length_s(spec))
        marks = [f"{mark.removesuffix(' 00:00')} {number}" for mark, number in zip(marks, numbers, strict=True)]
    elif not stated_ends and (by_end := _marks_ends(table, times, marks)):
        _move_closing_midnights(stamps.wall_s)
    if not spec.timezone and not any(clear_zone(table.names[n]) for n in columns):
        _add_offsets(table, selection, [stamps, *stated_ends])
    _check_zone(table, columns, stamps, zone, doubt)
    clock = ClockChanges(table, selection.lines, marks, values, edges, zone)
    instants = clock.resolve(stamps)
    dated = np.flatnonzero(~np.isnan(instants))
    if not len(dated):
        table.fail(f"has no time that exists in {zone}. Set {table.options.spell('timezone', 'UTC')}.")
    rows = dated[np.argsort(instants[dated], kind="stable")]
    marked = instants[rows]
    lengths = np.full(len(rows), step_s or np.nan)
    if stated_ends and not spec.row_length:
        lengths = _stated_lengths(stamps, stated_ends[0], instants, zone)[rows]
    if np.isnan(lengths).any():
        inferred = _lengths(table, spec, -marked if by_end else marked, edges)
        lengths = np.where(np.isnan(lengths), inferred, lengths)
    starts = marked - lengths if by_end else marked
    has_offsets = not np.isnan(stamps.offset_s[rows]).any()
    kind = f"periods of {step_s / 60:g} min" if step_s else "interval ends" if by_end else "times"
    description = (
        f"{kind} from {table.listed(columns)}, time zone {'as in each row' if has_offsets and not step_s else zone}"
    )
    undated = np.flatnonzero(np.isnan(stamps.wall_s) & ~np.isnan(values))
    return Intervals(rows, starts, starts + lengths, undated, description, by_end or bool(stated_ends))


def _marks_ends(table: Table, times: TimeColumns, marks: list[str]) -> bool:
    if times.side or not runs_to_24(marks):
        return times.side == "end"
    if mentions(table.names[times.start[-1]], START_WORDS):
        choices = " or ".join(table.options.spell("stamps", side) for side in ("start", "end"))
        table.fail(f"{table.listed(times.start)} is named as a start, but has 24:00 and no 00:00. Set {choices}.")
    return True


def _move_closing_midnights(wall_s: Floats) -> None:
    """Some exports end a day with 23:45 and then 00:00 under the same date."""
    steps = np.diff(wall_s)
    is_closing = (wall_s[2:] % DAY_S == 0) & (steps[:-1] > 0) & (steps[:-1] - steps[1:] == DAY_S)
    wall_s[2:][is_closing] += DAY_S


def _zone(table: Table, spec: SeriesSpec, columns: list[int], marks: list[str], home: tzinfo) -> tuple[tzinfo, str]:
    """The zone of times without an offset, and why it is unknown if the file's statement is unclear."""
    if spec.timezone:
        try:
            return named_zone(spec.timezone), ""
        except ValueError as error:
            table.fail(f"{error} Set {table.options.spell('timezone', 'ZONE')}.")
    if HOUR_STAMP.fullmatch(marks[0]):
        return UTC, ""
    names = [table.names[column] for column in columns]
    try:
        return zone_in_headings(names) or _zone_in_column(table) or zone_in_notes(table.notes, names[-1]) or home, ""
    except ValueError as error:
        return home, str(error)


def _zone_in_column(table: Table) -> tzinfo | None:
    for column in zone_columns(table)[:1]:
        regions = {cell for cell in table.head(column) if not is_missing(cell) and fixed_offset_s(cell) is None}
        if len(regions) > 1:
            raise ValueError(f"{table.names[column]!r} names several time zones.")
        if regions:
            return named_zone(regions.pop())
    return None


def _check_zone(table: Table, columns: list[int], stamps: Stamps, zone: tzinfo, doubt: str) -> None:
    local = stamps.wall_s[np.isnan(stamps.offset_s) & ~np.isnan(stamps.wall_s)]
    if doubt and len(local):
        table.fail(f"{doubt} Name the zone, as in {table.options.spell('timezone', 'America/Chicago')}.")
    for name in (table.names[column] for column in columns):
        if (own := clear_zone(name)) and own != zone and differ(local, own, zone):
            table.warnings.append(f"{table.place}: gives {name!r} in {own}, but timezone says {zone}.")


def _add_offsets(table: Table, selection: Selection, sides: list[Stamps]) -> None:
    """A column that says CET or +02:00 in each row is as good as an offset in the time itself."""
    stated = zone_columns(table)
    for stamps, column in zip(sides, stated[:1] + stated[-1:], strict=False):
        offsets = np.array([fixed_offset_s(cell) for cell in selection.cells[column]], float)
        stamps.offset_s = np.where(np.isnan(stamps.offset_s), offsets, stamps.offset_s)


def _stated_lengths(starts: Stamps, ends: Stamps, start_s: Floats, zone: tzinfo) -> Floats:
    """NaN where the end is missing or not after the start, as exports write it around a clock change."""
    before, after = ends.instants(zone)
    lengths = np.where(before > start_s, before, after) - start_s
    # The first 02:00 to 03:00 of an autumn night ends when the clocks go back, not an hour later.
    on_the_wall = ends.wall_s - starts.wall_s
    is_first_pass = (start_s < starts.instants(zone)[1]) & np.isnan(ends.offset_s) & (on_the_wall > 0)
    lengths = np.where(is_first_pass, on_the_wall, lengths)
    # 00:00 to 00:59 and 00:00 to 00:59:59 both mean the whole hour.
    lengths = np.where(lengths % 60 >= 59, np.ceil(lengths / 60) * 60, lengths)
    lengths = np.where(lengths % 900 == 840, lengths + 60, lengths)
    return np.where(lengths > 0, lengths, np.nan)


def _given_length_s(spec: SeriesSpec) -> float | None:
    match = _LENGTH.fullmatch((spec.row_length or "").lower().strip())
    return float(match[1]) * _SECONDS[match[2][0]] if match else None


def _lengths(table: Table, spec: SeriesSpec, marks: Floats, edges: Floats) -> Floats:
    """For rows marked by their ends, `marks` is negated, so that the neighbour is the row before."""
    distinct, index = np.unique(marks, return_inverse=True)
    given = (spec.row_length or "").lower().strip()
    if given == "until next":
        horizon_end = edges[-1] if abs(edges[-1] - distinct[-1]) < abs(edges[0] + distinct[-1]) else -edges[0]
        return np.diff(distinct, append=max(horizon_end, distinct[-1] + 1))[index]
    if length_s := _given_length_s(spec):
        return np.full(len(marks), length_s)
    if not given and len(edges) == 2 and distinct.tolist() == [edges[0]]:
        return np.full(len(marks), edges[1] - edges[0])
    if given or len(distinct) < 2:
        cause = f"the row length {given!r} is not known" if given else "has one time only, so its length is unknown"
        spell = table.options.spell
        table.fail(f"{cause}. Set {spell('row_length', '15 min')} or {spell('row_length', 'until next')}.")
    return row_lengths(distinct)[index]
