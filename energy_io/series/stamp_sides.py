"""Whether a row's only time marks its start or its end."""

import re
from collections import Counter
from datetime import datetime, tzinfo

import numpy as np

from gridveil.energy_io.arrays import Floats
from gridveil.energy_io.series.cells import runs_to_24
from gridveil.energy_io.series.columns import TimeColumns
from gridveil.energy_io.tables.cell_dates import DAY_S, HOUR_S
from gridveil.energy_io.tables.date_columns import Stamps
from gridveil.energy_io.tables.table import Table
from gridveil.energy_io.tables.words import START_WORDS, mentions

SIDES = ("end", "start")
_END_NOTE = re.compile(
    r"(?i)\b(?:hour|interval|period)[ -]ending\b|\bend of (?:the |each |an? )?(?:\S+ )?(?:interval|period|hour)"
    r"|\b(?:preceding|previous) (?:\d+ )?(?:hour|interval|period|min)"
    r"|intervallende|ende de[rs] (?:\w*intervall|\w*stunde)"
)
_LOOKING_BACK = "period previous preceding past"
FINEST_ROUND_S = 300


def marks_ends(table: Table, times: TimeColumns, marks: list[str], wall_s: Floats) -> bool:
    """By the user's word or a heading's, else if days have a 24:00 and no 00:00."""
    if not times.side and _closing_midnights(wall_s).any():
        table.ask("its days close with a 00:00 under their own date, as the ends of rows do", "stamps", ["end"])
    if times.side or not runs_to_24(marks):
        return times.side == "end"
    if _is_named_start(table, times):
        table.ask(f"{table.listed(times.start)} is named as a start, but has 24:00 and no 00:00", "stamps", SIDES)
    return True


def check_starts(
    table: Table, times: TimeColumns, column: int, wall_s: Floats, marked: Floats, edges: Floats, home: tzinfo
) -> None:
    """For times that nothing calls a start: ask if they look like ends, and warn if they may be.

    `wall_s` are the times as written and `marked` the same as instants, both in the order of time.
    """
    steps = np.diff(np.unique(marked))
    if times.side or _is_named_start(table, times) or not len(steps) or np.median(steps) > 2 * HOUR_S:
        return
    doubt = f"so {table.listed(times.start)} may mark each row's end and not its start"
    sure, possible = _signs(table, column, wall_s, marked, steps, home)
    # A file that was written for this very horizon may begin at any time.
    if sure and (marked[0], marked[-1] + steps[-1]) != (edges[0], edges[-1]):
        table.ask(f"{sure}, {doubt}", "stamps", SIDES)
    if sure or possible:
        table.warn(
            f"{sure or possible}, {doubt}. It was read as the start. Set {table.options.choices('stamps', SIDES)}."
        )
    elif (steps == HOUR_S).all() and (wall_s % HOUR_S == HOUR_S / 2).all() and _clock_s(marked[0], home) % HOUR_S:
        table.warn('each hour is stamped at half past, which was read as its start. If so, set stamps = "start".')


def tidy_ends(stamps: Stamps) -> None:
    """Write 14:59 as 15:00, and give a 00:00 that closes a day under the same date the next date."""
    wall_s = stamps.wall_s
    if _is_coarse(wall_s):
        wall_s[_is_just_before(wall_s)] = np.ceil(wall_s[_is_just_before(wall_s)] / FINEST_ROUND_S) * FINEST_ROUND_S
    wall_s[_closing_midnights(wall_s)] += DAY_S


def ends_by_old_clock(stamps: Stamps, zone: tzinfo) -> bool:
    """Whether a row that ends as the clocks change is stamped with the time before the change.

    Markets do so, and list "hour ending 02:00" twice. Meters write the time after the change.
    """
    counts = Counter(stamps.wall_s.tolist())
    is_twin = np.array([counts[wall] > 1 for wall in stamps.wall_s.tolist()])

    def misfits(earlier_s: int) -> int:
        before, after = Stamps(stamps.wall_s - earlier_s, stamps.offset_s).instants(zone)
        return int((before > after).sum() + ((before < after) != is_twin).sum())

    return misfits(1) < misfits(0)


def _signs(table: Table, column: int, wall_s: Floats, marked: Floats, steps: Floats, home: tzinfo) -> tuple[str, str]:
    """A strong sign of ends and a weak one, in words. Either may be empty."""
    if note := next(filter(None, map(_END_NOTE.search, table.notes)), None):
        return f"a note says {note[0]!r}", ""
    if mentions(table.names[column], _LOOKING_BACK):
        return f"{table.names[column]!r} is named after a period that has passed", ""
    if _is_coarse(wall_s) and _is_just_before(wall_s).all():
        return "each time lies just before a round one", ""
    first_s, last_s = wall_s[0] % DAY_S, wall_s[-1] % DAY_S
    if first_s == 0:
        return "", ""
    whole_days = "whole days run from one step past midnight to midnight"
    is_long = marked[-1] - marked[0] + steps[0] >= DAY_S - HOUR_S
    if first_s == steps[0] and last_s in (0, DAY_S - 60, DAY_S - 1) and is_long:
        return whole_days, ""
    if (_clock_s(marked[0], home), _clock_s(marked[-1], home)) == (steps[0], 0) and is_long:
        # In another zone, hourly starts can look the same.
        return (whole_days, "") if steps[0] < HOUR_S else ("", f"in {home}, {whole_days}")
    if first_s == steps[0] and (is_long or steps[0] < HOUR_S):
        return "", "the rows begin one step past midnight"
    return "", "the rows stop at midnight" if last_s == 0 and marked[-1] - marked[0] > DAY_S else ""


def _closing_midnights(wall_s: Floats) -> np.ndarray:
    steps, is_closing = np.diff(wall_s), np.zeros(len(wall_s), bool)
    is_closing[2:] = (wall_s[2:] % DAY_S == 0) & (steps[:-1] > 0) & (steps[:-1] - steps[1:] == DAY_S)
    is_next_day = ~(np.append(steps, np.inf) <= DAY_S)
    return is_closing & (np.append(0, steps) < 0) & is_next_day


def _is_named_start(table: Table, times: TimeColumns) -> bool:
    return mentions(table.names[times.start[-1]], f"{START_WORDS} mtu")


def _clock_s(instant_s: float, zone: tzinfo) -> int:
    moment = datetime.fromtimestamp(instant_s, zone)
    return HOUR_S * moment.hour + 60 * moment.minute + moment.second


def _is_just_before(wall_s: Floats) -> np.ndarray:
    return np.isin(-wall_s % FINEST_ROUND_S, (1, 60))


def _is_coarse(wall_s: Floats) -> bool:
    """Whether every time is a round one, or a minute or a second before."""
    known = wall_s[~np.isnan(wall_s)]
    return bool(((known % FINEST_ROUND_S == 0) | _is_just_before(known)).all())
