"""Rows that give a date and the number of an hour or a settlement period, as power markets publish them."""

from collections import Counter, defaultdict
from datetime import tzinfo

import numpy as np

from gridveil.energy_io.arrays import Floats
from gridveil.energy_io.series.columns import HOUR_WORDS
from gridveil.energy_io.tables.cell_dates import DAY_S
from gridveil.energy_io.tables.date_columns import Stamps
from gridveil.energy_io.tables.table import Table
from gridveil.energy_io.tables.words import mentions
from gridveil.energy_io.tables.zones import instants

_HOUR_S = 3600
_STEPS_S = (3600, 1800, 900, 300)


def period_starts(
    table: Table, column: int, cells: list[str], days: Stamps, zone: tzinfo, side: str | None, step_s: float | None
) -> tuple[Stamps, float]:
    """Each row's start, and the periods' length. `side` is what the numbers are known to mark, if anything."""
    name = table.names[column]
    numbers = np.array([int(cell) if cell.isdecimal() and len(cell) < 5 else np.nan for cell in cells], float)
    numbers[np.isnan(days.wall_s)] = np.nan
    rows_of: dict[float, list[int]] = defaultdict(list)
    for row in np.flatnonzero(~np.isnan(numbers)).tolist():
        rows_of[days.wall_s[row]].append(row)
    step_s = _HOUR_S if mentions(name, HOUR_WORDS) and not mentions(name, "half quarter") else step_s
    step_s = step_s or _step_s(table, name, [numbers[rows].max() for rows in rows_of.values()])
    midnights = np.array(list(rows_of))
    dawns, dusks = instants(midnights, zone)[0], instants(midnights + DAY_S, zone)[0]
    offset_s = np.full(len(cells), np.nan)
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
        choices = " or ".join(table.options.spell("stamps", choice) for choice in ("start", "end"))
        table.fail(
            f"{name!r} runs neither from 0 to {per_day - 1:g} nor from 1 to {per_day:g}, so a number could mark "
            f"a row's start or its end. Set {choices}."
        )
    first = side == "end" if side else from_one
    return Stamps(days.wall_s + (numbers - first) * step_s, offset_s), step_s


def _counts_through(numbers: Floats, count: int) -> bool:
    """Order matters: some markets give the repeated hour the number 25, and list it third."""
    listed, expected = list(dict.fromkeys(numbers.tolist())), list(range(1, count + 1))
    return listed in (expected, expected[::-1])


def _step_s(table: Table, name: str, highest_by_day: list[float]) -> float:
    for highest, _ in Counter(highest_by_day).most_common():
        for step_s in _STEPS_S:
            if highest * step_s in (DAY_S - _HOUR_S, DAY_S, DAY_S + _HOUR_S) or (highest + 1) * step_s == DAY_S:
                return step_s
    table.fail(
        f"{name!r} fills no day, so its periods' length is unknown. Set {table.options.spell('row_length', '30 min')}."
    )
