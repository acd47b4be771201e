"""Rows that give a date and the number of an hour or a settlement period, as power markets publish them."""

from collections import Counter, defaultdict
from datetime import tzinfo
from functools import cache

import numpy as np

from gridveil.energy_io.arrays import Floats
from gridveil.energy_io.series.calendar_columns import whole_number
from gridveil.energy_io.series.columns import TimeColumns
from gridveil.energy_io.series.numbering import HOUR_WORDS, MINUTE_WORDS, holds_minutes
from gridveil.energy_io.tables.cell_dates import DAY_S, HOUR_S
from gridveil.energy_io.tables.date_columns import Stamps
from gridveil.energy_io.tables.table import Selection, Table
from gridveil.energy_io.tables.words import mentions
from gridveil.energy_io.tables.zones import instants

_STEPS_S = (3600, 1800, 900, 300)
_PARTS_OF_AN_HOUR = (2, 4, 6, 12)


def numbered_times(
    table: Table, selection: Selection, times: TimeColumns, days: Stamps, zone: tzinfo, step_s: float | None
) -> tuple[Stamps, float | None]:
    """Each row's start and the periods' length; or, where hour and minute are a clock's, that time and None."""
    column, finer = (times.start or times.end)[1], times.within_hour
    numbers = _numbers(selection, column, days)
    parts = np.zeros(1) if finer is None else _numbers(selection, finer, days)
    if finer is None or not np.nan_to_num(parts).any():
        return _period_starts(table, column, numbers, days, zone, times.side, step_s)
    known = np.unique(parts[~np.isnan(parts)])
    is_minute = mentions(table.names[finer], f"{MINUTE_WORDS} min mm") or holds_minutes(table, finer)
    if is_minute and known[-1] < 60 and not ((numbers == 24) & (parts > 0)).any():
        return Stamps(days.wall_s + numbers * HOUR_S + parts * 60, days.offset_s), None
    if not is_minute and known[-1] > _PARTS_OF_AN_HOUR[-1]:
        return _period_starts(table, finer, parts, days, zone, times.side, step_s)
    hours, _ = _period_starts(table, column, numbers, days, zone, times.side, HOUR_S)
    if len(known) in _PARTS_OF_AN_HOUR and len(set(np.diff(known))) == 1:
        step_s, places = HOUR_S / len(known), np.where(np.isnan(parts), np.nan, np.searchsorted(known, parts))
    elif len(known) == 1 and (is_minute or known[0] == 1) and not step_s:
        step_s, places = HOUR_S, parts * 0
    elif step_s and not is_minute:
        places = parts - (known[0] > 0)
    else:
        table.fail(f"{table.names[finer]!r} fills no hour. Set {table.options.spell('row_length', 'N min')}.")
    return Stamps(hours.wall_s + places * step_s, hours.offset_s), step_s


def _numbers(selection: Selection, column: int, days: Stamps) -> Floats:
    numbers = np.array(list(map(cache(whole_number), selection.cells[column])), float)
    return np.where(np.isnan(days.wall_s), np.nan, numbers)


def _period_starts(
    table: Table, column: int, numbers: Floats, days: Stamps, zone: tzinfo, side: str | None, step_s: float | None
) -> tuple[Stamps, float]:
    """`side` is what the numbers are known to mark, if anything."""
    name = table.names[column]
    rows_of: dict[float, list[int]] = defaultdict(list)
    for row in np.flatnonzero(~np.isnan(numbers)).tolist():
        rows_of[days.wall_s[row]].append(row)
    step_s = HOUR_S if mentions(name, HOUR_WORDS) and not mentions(name, "half quarter hh") else step_s
    step_s = step_s or _step_s(table, name, [numbers[rows].max() for rows in rows_of.values()])
    midnights = np.array(list(rows_of))
    dawns, dusks = instants(midnights, zone)[0], instants(midnights + DAY_S, zone)[0]
    offset_s = np.full(len(numbers), np.nan)
    for (midnight, rows), dawn, dusk in zip(rows_of.items(), dawns, dusks, strict=True):
        if dusk - dawn != DAY_S and _counts_through(numbers[rows], round((dusk - dawn) / step_s)):
            # On a day of 23 or 25 hours, such numbers count the time since midnight, whatever the clock shows.
            offset_s[rows] = midnight - dawn
    by_clock, per_day = numbers[np.isnan(offset_s)], DAY_S / step_s
    from_zero, from_one = 0 in by_clock, per_day in by_clock or not np.isnan(offset_s).all()
    if (by_clock > per_day).any():
        table.fail(
            f"{name!r} runs to {np.nanmax(by_clock):g}, which fits neither the clock nor a day counted through in "
            f"order in {zone}. Check {table.options.spell('timezone', 'ZONE')}, or write times with offsets."
        )
    if side is None and from_zero == from_one:
        problem = f"{name!r} runs neither from 0 to {per_day - 1:g} nor from 1 to {per_day:g}"
        table.ask(f"{problem}, so a number could mark a row's start or its end", "stamps", ("start", "end"))
    first = side == "end" if side else from_one
    return Stamps(days.wall_s + (numbers - first) * step_s, offset_s), step_s


def _counts_through(numbers: Floats, count: int) -> bool:
    """Order matters: some markets give the repeated hour the number 25, and list it third."""
    listed, expected = list(dict.fromkeys(numbers.tolist())), list(range(1, count + 1))
    return listed in (expected, expected[::-1])


def _step_s(table: Table, name: str, highest_by_day: list[float]) -> float:
    for highest, _ in Counter(highest_by_day).most_common():
        for step_s in _STEPS_S:
            if highest * step_s in (DAY_S - HOUR_S, DAY_S, DAY_S + HOUR_S) or (highest + 1) * step_s == DAY_S:
                return step_s
    table.fail(
        f"{name!r} fills no day, so its periods' length is unknown. Set {table.options.spell('row_length', 'N min')}."
    )
