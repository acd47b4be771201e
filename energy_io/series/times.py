"""The interval that each row of a series stands for, through clock changes and in any row order."""

import re
from datetime import UTC, datetime, tzinfo

import numpy as np

from gridveil.energy_io.arrays import Floats
from gridveil.energy_io.series.calendar_columns import is_typical_year, years_to_horizon_s
from gridveil.energy_io.series.cells import is_numbered, time_cells
from gridveil.energy_io.series.clock_changes import ClockChanges, standard_time
from gridveil.energy_io.series.columns import TimeColumns, zone_columns
from gridveil.energy_io.series.numbered_periods import numbered_times
from gridveil.energy_io.series.period_means import Intervals, ValueColumn
from gridveil.energy_io.series.row_lengths import row_lengths
from gridveil.energy_io.series.spec import SeriesSpec
from gridveil.energy_io.series.stamp_sides import check_starts, ends_by_old_clock, marks_ends, tidy_ends
from gridveil.energy_io.tables.cell_dates import DAY_S, HOUR_STAMP
from gridveil.energy_io.tables.cell_numbers import is_missing
from gridveil.energy_io.tables.date_columns import Stamps, read_stamps
from gridveil.energy_io.tables.date_order import check_order
from gridveil.energy_io.tables.date_patterns import lacks_year, refuse_spelling
from gridveil.energy_io.tables.stated_zones import clear_zone, zone_in_headings, zone_in_notes
from gridveil.energy_io.tables.table import Selection, Table
from gridveil.energy_io.tables.words import mentions
from gridveil.energy_io.tables.zones import differ, fixed_offset_s, named_zone

_LENGTH = re.compile(r"(\d{1,6}(?:\.\d+)?) ?(s|min|minutes?|h|hours?|d|days?)")
_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": DAY_S}


def read_intervals(series: ValueColumn, times: TimeColumns, spec: SeriesSpec) -> Intervals:
    """The start and the end of every row whose time can be read."""
    table, selection, edges = series.table, series.selection, series.edges
    columns = times.start or times.end
    marks, ends = time_cells(table, selection, times)
    zone, doubt = _zone(table, spec, columns, marks, series.zone)
    stamps, *stated_ends = _stamps(series, times, spec, [marks, ends] if any(ends) else [marks], zone)
    step_s, by_end = None, False
    if is_numbered(table, columns):
        stamps, step_s = numbered_times(table, selection, times, stamps, zone, _given_length_s(spec))
        numbers = selection.cells[columns[1]]
        marks = [f"{mark.removesuffix(' 00:00')} {number}" for mark, number in zip(marks, numbers, strict=True)]
    is_lone = not (step_s or stated_ends)
    if is_lone and (by_end := marks_ends(table, times, marks, stamps.wall_s)):
        tidy_ends(stamps)
    if not spec.timezone and not any(clear_zone(table.names[n]) for n in columns):
        _add_offsets(table, selection, [stamps, *stated_ends])
    _check_zone(table, columns, stamps, zone, doubt)
    flags = None if times.repeat_flag is None else selection.cells[times.repeat_flag]
    clock = ClockChanges(table, selection.lines, marks, series.values, edges, zone, flags)
    # Where ends are written by the clock before a change, the second before each end is the one to resolve.
    earlier_s = by_end and ends_by_old_clock(stamps, zone)
    instants = clock.resolve(Stamps(stamps.wall_s - earlier_s, stamps.offset_s)) + earlier_s
    dated = np.flatnonzero(~np.isnan(instants))
    if not len(dated):
        table.fail(f"has no time that exists in {zone}. Set {table.options.spell('timezone', 'ZONE')}.")
    rows = dated[np.argsort(instants[dated], kind="stable")]
    marked = instants[rows]
    # A meter's reading is taken at an instant, so it has no start and no end.
    if is_lone and not (by_end or spec.is_meter):
        check_starts(table, times, series.column, stamps.wall_s[rows], marked, edges, series.zone)
    lengths = np.full(len(rows), step_s or np.nan)
    if stated_ends and not _given_length_s(spec):
        lengths = _stated_lengths(stamps, stated_ends[0], instants, zone)[rows]
    if np.isnan(lengths).any():
        inferred = _lengths(table, spec, -marked if by_end else marked, edges)
        lengths = np.where(np.isnan(lengths), inferred, lengths)
        if spec.holds_until_next and series.is_energy.any() and not spec.is_meter and len(set(lengths[1:-1])) > 1:
            table.warn("each row's energy is spread until the next row. That is wrong where rows are missing.")
    starts = marked - lengths if by_end else marked
    has_offsets = not np.isnan(stamps.offset_s[rows]).any()
    kind = f"periods of {step_s / 60:g} min" if step_s else "interval ends" if by_end else "times"
    read = table.listed(n for n in times.used if not (times.start and n in times.end and n not in times.start))
    description = f"{kind} from {read}, time zone {'as in each row' if has_offsets and not step_s else zone}"
    undated = np.flatnonzero(np.isnan(stamps.wall_s) & ~np.isnan(series.values))
    return Intervals(rows, starts, starts + lengths, undated, description, by_end or bool(stated_ends))


def _stamps(
    series: ValueColumn, times: TimeColumns, spec: SeriesSpec, texts: list[list[str]], zone: tzinfo
) -> list[Stamps]:
    """The times as written. Those of a typical year are moved to the horizon's year."""
    table, lines, columns = series.table, series.selection.lines, times.start or times.end
    # The ENTSO-E platform writes the day first, whichever mark it puts between.
    usual_order = "day-first" if mentions(table.names[columns[0]], "mtu") else None
    sides = read_stamps(table, lines, texts, zone, usual_order=usual_order, is_continuous=True)
    wall_s = sides[0].wall_s
    if np.isnan(wall_s).all():
        refuse_spelling(table, texts[0], columns, lines[0])
    if not (
        (times.calendar and times.calendar.year is None) or lacks_year(spec.date_format) or is_typical_year(wall_s)
    ):
        check_order(table, lines, wall_s, wall_s)
        return sides
    shift_s = years_to_horizon_s(wall_s, series.edges, zone)
    standard = standard_time(zone, series.edges[0])
    if not spec.timezone and any(datetime.fromtimestamp(edge, zone).dst() for edge in series.edges[[0, -1]]):
        table.warn(
            f"is a typical year, and was read by the clock in {zone}. If it keeps standard time all year, as most do, "
            f"set {table.options.spell('timezone', standard)}."
        )
    return [Stamps(side.wall_s + shift_s, side.offset_s) for side in sides]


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
        table.require(
            f"{doubt} Set {table.options.spell('timezone', 'ZONE')}, with an IANA name or an offset.", "timezone"
        )
    for name in (table.names[column] for column in columns):
        if (own := clear_zone(name)) and own != zone and differ(local, own, zone):
            table.warn(f"gives {name!r} in {own}, but timezone says {zone}.")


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
    if spec.holds_until_next:
        horizon_end = edges[-1] if abs(edges[-1] - distinct[-1]) < abs(edges[0] + distinct[-1]) else -edges[0]
        return np.diff(distinct, append=max(horizon_end, distinct[-1] + 1))[index]
    if length_s := _given_length_s(spec):
        return np.full(len(marks), length_s)
    if not given and len(edges) == 2 and distinct.tolist() == [edges[0]]:
        return np.full(len(marks), edges[1] - edges[0])
    if not given and len(distinct) == 1 < len(marks):
        table.fail("gives all of its rows the same time. Give each row its own, or name that column as time_column.")
    if given or len(distinct) < 2:
        cause = f"the row length {given!r} is not known" if given else "has one time only, so its length is unknown"
        spell = table.options.spell
        table.require(
            f"{cause}. Set {spell('row_length', 'N min')}, or 'until next' for a list of changes.", "row_length"
        )
    return row_lengths(distinct)[index]
