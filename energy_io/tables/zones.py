"""Time zones as files name them, and wall-clock times as instants."""

import re
from datetime import datetime, timedelta, timezone, tzinfo
from functools import lru_cache

import numpy as np

from gridveil.energy_io.arrays import Floats
from gridveil.energy_io.tables.cell_dates import DAY_S, EPOCH
from gridveil.energy_io.typed_times import time_zone

# CST and IST are left out: each names several zones.
_HOURS = {
    **{"Z": 0, "UT": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "MEZ": 1, "CEST": 2},
    **{"MESZ": 2, "EET": 2, "EEST": 3, "MSK": 3, "JST": 9, "KST": 9, "AEST": 10, "AEDT": 11, "NZST": 12},
    **{"NZDT": 13, "EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "HST": -10},
}
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([-+−–]) ?(\d\d?)(?::?([0-5]\d))?", re.I)


@lru_cache(maxsize=256)
def fixed_offset_s(label: str) -> float | None:
    """What `+02:00`, `UTC-7` or `CEST` adds to UTC."""
    if match := _OFFSET.fullmatch(label):
        seconds = 3600 * int(match[2]) + 60 * int(match[3] or 0)
        return None if seconds > 14 * 3600 else seconds if match[1] == "+" else -seconds
    return 3600 * _HOURS[label.upper()] if label.upper() in _HOURS else None


def named_zone(name: str) -> tzinfo:
    """An IANA zone, an offset or an abbreviation. Raises ValueError."""
    name = name.strip()
    if name.upper() in ("CET/CEST", "EET/EEST", "WET/WEST", "CET", "EET", "WET"):
        return time_zone(name[:3].upper())
    offset_s = fixed_offset_s(name)
    return time_zone(name) if offset_s is None else timezone(timedelta(seconds=offset_s))


def differ(wall_s: Floats, one: tzinfo, other: tzinfo) -> bool:
    """Whether the choice between two zones changes any of these wall-clock times."""
    return not np.array_equal(instants(wall_s, one)[0], instants(wall_s, other)[0], equal_nan=True)


def instants(wall_s: Floats, zone: tzinfo) -> tuple[Floats, Floats]:
    """Each wall-clock time as an instant, under the offset before and after a clock change.

    The two are equal on most days. The first is smaller in a repeated hour, and larger in a skipped one.
    """
    known = np.flatnonzero(~np.isnan(wall_s))
    days, day_of = np.unique(wall_s[known] // DAY_S, return_inverse=True)
    at_dawn = np.array([_offset_s(day * DAY_S - 1, zone, 0) for day in days])
    at_dusk = np.array([_offset_s((day + 1) * DAY_S, zone, 1) for day in days])
    before = wall_s.copy()
    before[known] -= at_dawn[day_of]
    after = before.copy()
    for position in known[(at_dawn != at_dusk)[day_of]]:
        wall = wall_s[position]
        before[position], after[position] = (wall - _offset_s(wall, zone, fold) for fold in (0, 1))
    return before, after


def shown(instant_s: float, zone: tzinfo) -> str:
    """An instant as messages show it."""
    moment = datetime.fromtimestamp(instant_s, zone)
    return moment.isoformat(timespec="seconds" if moment.second else "minutes")


def _offset_s(wall_s: float, zone: tzinfo, fold: int) -> float:
    offset = zone.utcoffset((EPOCH + timedelta(seconds=wall_s)).replace(fold=fold))
    return offset.total_seconds() if offset else 0
