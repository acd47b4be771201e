"""Dates that are each possible, but cannot be right together."""

from collections.abc import Sequence

import numpy as np

from gridveil.energy_io.arrays import Floats
from gridveil.energy_io.tables.cell_dates import DAY_S
from gridveil.energy_io.tables.table import Table

LEAP_S = 21 * DAY_S
"""Swapping day and month moves a date by at least four weeks, and a car seldom stays for three."""
_NEARBY_S = 7 * DAY_S
_MOSTLY_SORTED = 0.75
_MOST_LEAPS = 0.05
"""A file is in the order of time if this share of its steps goes one way, and at most this share leaps."""
_LEFT_IF_SURE = 0.1
_LEFT_IF_LIKELY = 0.5
"""The share of a file's disorder that may remain once day and month are swapped back."""
_LEAST_ROWS_IF_SURE = 8


def check_order(table: Table, lines: Sequence[int], start_s: Floats, end_s: Floats) -> None:
    """Stop or warn if wall-clock times, in the file's order, have day and month swapped or stray from the rest.

    A spreadsheet that expects the other order swaps the two in every date up to the 12th, and keeps the others.
    """
    rows = np.flatnonzero(~np.isnan(start_s) & ~np.isnan(end_s))
    starts, ends = start_s[rows], end_s[rows]
    disorder_s = _disorder_s(starts, ends)
    if disorder_s < LEAP_S:
        return
    mended = _swapped(starts)
    left = _disorder_s(mended, _swapped(ends)) / disorder_s
    if left < _LEFT_IF_LIKELY:
        first = int(np.argmax((mended != starts) | (_swapped(ends) != ends)))
        problem = (
            "day and month seem to be swapped in the dates up to the 12th, as a spreadsheet does it: as they stand, "
            "the order of the rows breaks or rows last a month. Export the file again, or correct those dates."
        )
        if left < _LEFT_IF_SURE and len(rows) >= _LEAST_ROWS_IF_SURE and not table.options.date_format:
            table.fail(problem, lines[rows[first]])
        table.warn(problem, lines[rows[first]])
    elif (stray := _first_stray(starts)) is not None:
        problem = "the order of the rows breaks: this one is weeks away from those around it. Check its date."
        table.warn(problem, lines[rows[stray]])


def _disorder_s(starts: Floats, ends: Floats) -> float:
    """How far the rows run against the file's direction, plus the length of rows that last for weeks."""
    steps, lengths = np.diff(starts), np.abs(ends - starts)
    return float(min(steps[steps > 0].sum(), -steps[steps < 0].sum()) + lengths[lengths > LEAP_S].sum())


def _swapped(wall_s: Floats) -> Floats:
    days = (wall_s // DAY_S).astype("datetime64[D]")
    months, years = days.astype("datetime64[M]"), days.astype("datetime64[Y]")
    month, day = (months - years).astype(int), (days - months).astype(int)
    swapped = (years.astype("datetime64[M]") + day).astype("datetime64[D]") + month
    return np.where(day < 12, swapped.astype(float) * DAY_S + wall_s % DAY_S, wall_s)


def _first_stray(starts: Floats) -> int | None:
    """In a sorted file, the first of some rows that leap away and are followed by a leap back."""
    steps = np.diff(starts)
    if len(steps) < _LEAST_ROWS_IF_SURE or max((steps >= 0).mean(), (steps <= 0).mean()) < _MOSTLY_SORTED:
        return None
    leaps = np.flatnonzero(np.abs(steps) > LEAP_S)
    # A file that is sorted by something else, and by time only within that, leaps all along.
    if len(leaps) > max(2, _MOST_LEAPS * len(steps)):
        return None
    returns = leaps[:-1][np.abs(starts[leaps[1:] + 1] - starts[leaps[:-1]]) < _NEARBY_S]
    return int(returns[0]) + 1 if len(returns) else None
