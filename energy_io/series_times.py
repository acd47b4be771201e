"""The interval that each row of a series stands for, through clock changes and in any row order."""

import re
from collections import Counter
from dataclasses import dataclass
from datetime import UTC, tzinfo

import numpy as np

from energy_io.arrays import Floats, Indices
from energy_io.cell_dates import DAY_S, HOUR_STAMP, split, split_range
from energy_io.cell_numbers import is_missing
from energy_io.clock_changes import ClockChanges
from energy_io.date_columns import Stamps, joined, read_stamps
from energy_io.row_lengths import row_lengths
from energy_io.series_columns import TimeColumns, zone_columns
from energy_io.series_spec import SeriesSpec
from energy_io.table import Selection, Table
from energy_io.table_options import SAMPLE_ROWS
from energy_io.words import mentions
from energy_io.zones import fixed_offset_s, named_zone, zone_in_heading, zone_in_notes

_LENGTH = re.compile(r"(\d{1,6}(?:\.\d+)?) ?(s|min|minutes?|h|hours?|d|days?)")
_TIGHT_RANGE = re.compile(r"(?<= )(\d\d?:\d\d(?::00)?)-(\d\d?:\d\d(?::00)?)$")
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
    marks, ends = _cells(table, selection, times)
    zone = _zone(table, spec, columns, marks, home)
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
    if not spec.timezone and not zone_in_heading(table.names[columns[-1]]):
        _add_offsets(table, selection, [stamps, *stated_ends])
    clock = ClockChanges(table, selection.lines, marks, values, edges, zone)
    instants = clock.resolve(stamps)
    dated = np.flatnonzero(~np.isnan(instants))
    if not len(dated):
        table.fail(f"has no time that exists in {zone}. Set {table.options.spell('timezone', 'UTC')}.")
    rows = dated[np.argsort(instants[dated], kind="stable")]
    marked = instants[rows]
    lengths = np.full(len(rows), np.nan)
    if stated_ends and not spec.row_length:
        lengths = _stated_lengths(stamps, stated_ends[0], instants, zone)[rows]
    if np.isnan(lengths).any():
        inferred = _lengths(table, spec, marked if times.start else -marked, edges)
        lengths = np.where(np.isnan(lengths), inferred, lengths)
    starts = marked if times.start else marked - lengths
    has_offsets = not np.isnan(stamps.offset_s[rows]).any()
    description = (
        f"{'times' if times.start else 'interval ends'} from {table.listed(columns)}, "
        f"time zone {'as in each row' if has_offsets else zone}"
    )
    undated = np.flatnonzero(np.isnan(stamps.wall_s) & ~np.isnan(values))
    return Intervals(rows, starts, starts + lengths, undated, description)


def _cells(table: Table, selection: Selection, times: TimeColumns) -> tuple[list[str], list[str]]:
    """The text that marks each row, and that of its end where the file gives both."""
    columns = times.start or times.end
    last = selection.cells[columns[-1]]
    if len(columns) == 2 and table.kinds[columns[1]] == "number":
        last = _hours_as_clocks(table, columns[1], last)
    if _has_tight_ranges(last[:SAMPLE_ROWS]):
        last = [_TIGHT_RANGE.sub(r"\1 - \2", cell) for cell in last]
    marks, ends = last, [""] * len(last)
    if any(split_range(cell)[1] for cell in last[:SAMPLE_ROWS]):
        marks, ends = (list(side) for side in zip(*map(split_range, last), strict=True))
    if len(columns) == 2:
        marks = list(map(joined, selection.cells[columns[0]], marks))
    if times.start and times.end:
        ends = selection.cells[times.end[-1]]
        if len(times.end) == 2:
            ends = list(map(joined, selection.cells[times.end[0]], ends))
    elif (first := split(next(filter(None, ends), ""))) and not first.day:
        ends = list(map(joined, marks, ends))
    return marks, ends


def _has_tight_ranges(cells: list[str]) -> bool:
    """In `10:00-11:00` the tail could be an offset. It is an end if it is where another row starts."""
    pairs = {match.groups() for cell in cells if (match := _TIGHT_RANGE.search(cell))}
    ends = {end for _, end in pairs}
    return len(ends) > 2 or (len(ends) == len(pairs) == 2 and any(start in ends for start, _ in pairs))


def _hours_as_clocks(table: Table, column: int, cells: list[str]) -> list[str]:
    hours = [int(cell) if cell.isdecimal() and len(cell) < 5 else None for cell in cells]
    if (0 in hours) == (24 in hours) or any(hour and hour > 24 for hour in hours):
        table.fail(
            f"{table.names[column]!r} runs neither from 0 to 23 nor from 1 to 24, so its hours are unclear. "
            "Write them as times, such as 13:00."
        )
    first = 1 if 24 in hours else 0
    return ["" if hour is None else f"{hour - first:02}:00" for hour in hours]


def _zone(table: Table, spec: SeriesSpec, columns: list[int], marks: list[str], home: tzinfo) -> tzinfo:
    named = spec.timezone
    if not named and HOUR_STAMP.fullmatch(marks[0]):
        return UTC
    if not named and (zone := zone_in_heading(" ".join(table.names[column] for column in columns))):
        return zone
    if not named and (stated := zone_columns(table)):
        labels = Counter(cell for cell in table.head(stated[0]) if not is_missing(cell))
        regions = [label for label, _ in labels.most_common() if fixed_offset_s(label) is None]
        if len(regions) > 1:
            option = table.options.spell("timezone", regions[0])
            table.fail(f"{table.names[stated[0]]!r} names several time zones. Choose one, as in {option}.")
        named = regions[0] if regions else None
    try:
        return named_zone(named) if named else zone_in_notes(table.notes) or home
    except ValueError as error:
        table.fail(f"{error} Set {table.options.spell('timezone', 'ZONE')}.")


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


def _lengths(table: Table, spec: SeriesSpec, marks: Floats, edges: Floats) -> Floats:
    """For rows marked by their ends, `marks` is negated, so that the neighbour is the row before."""
    distinct, index = np.unique(marks, return_inverse=True)
    given = (spec.row_length or "").lower().strip()
    if given == "until next":
        horizon_end = edges[-1] if abs(edges[-1] - distinct[-1]) < abs(edges[0] + distinct[-1]) else -edges[0]
        return np.diff(distinct, append=max(horizon_end, distinct[-1] + 1))[index]
    if (match := _LENGTH.fullmatch(given)) and float(match[1]):
        return np.full(len(marks), float(match[1]) * _SECONDS[match[2][0]])
    if not given and len(edges) == 2 and distinct.tolist() == [edges[0]]:
        return np.full(len(marks), edges[1] - edges[0])
    if given or len(distinct) < 2:
        cause = f"the row length {given!r} is not known" if given else "has one time only, so its length is unknown"
        spell = table.options.spell
        table.fail(f"{cause}. Set {spell('row_length', '15 min')} or {spell('row_length', 'until next')}.")
    return row_lengths(distinct)[index]
