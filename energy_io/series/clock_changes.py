"""The rows of a series in an hour that a clock change skips or repeats."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone, tzinfo

import numpy as np

from gridveil.energy_io.arrays import Floats, Indices
from gridveil.energy_io.tables.cell_dates import DAY_S
from gridveil.energy_io.tables.date_columns import Stamps
from gridveil.energy_io.tables.table import Table


@dataclass
class ClockChanges:
    """Turns wall-clock times into instants, by a flag or the rows' order where the clock alone cannot tell."""

    table: Table
    lines: list[int]
    cells: list[str]
    values: Floats
    edges: Floats
    zone: tzinfo
    flags: list[str] | None = None
    """A column that changes between the two passes through a repeated hour."""

    def resolve(self, stamps: Stamps) -> Floats:
        """Each row's instant; NaN for rows in a skipped hour."""
        before, after = stamps.instants(self.zone)
        result = before.copy()
        skipped = np.flatnonzero(before > after)
        result[skipped] = np.nan
        self._check_skipped(skipped[np.nan_to_num(self.values[skipped]) != 0], before)
        repeated = np.flatnonzero(before < after)
        place_among_dated = np.cumsum(~np.isnan(before)) - 1
        dated_walls = stamps.wall_s[~np.isnan(before)]
        for day in np.unique(stamps.wall_s[repeated] // DAY_S):
            rows = repeated[stamps.wall_s[repeated] // DAY_S == day]
            if (flagged := self._second_pass(rows, stamps.wall_s)) is not None:
                result[flagged] = after[flagged]
                continue
            direction = _direction(dated_walls, place_among_dated[rows])
            twins = defaultdict(list)
            for row in rows[:: direction or 1]:
                twins[before[row]].append(row)
            for same in twins.values():
                later = same[(len(same) + 1) // 2 :]
                result[later] = after[later]
                if not direction and len(same) > 1 and len(set(self.values[same])) > 1:
                    self._refuse_unordered(same[0], before[same[0]], after[same[0]])
        return result

    def _second_pass(self, rows: Indices, wall_s: Floats) -> Indices | None:
        """The rows whose flag differs from that of the hours before. It may mark summer time, or the repeat."""
        if not self.flags or len({self.flags[row] for row in rows}) != 2:
            return None
        earlier = np.flatnonzero((wall_s < wall_s[rows].min()) & (wall_s > wall_s[rows].min() - DAY_S))
        usual = {self.flags[row] for row in earlier}
        return rows[[self.flags[row] not in usual for row in rows]] if len(usual) == 1 else None

    def _check_skipped(self, rows: Indices, instants: Floats) -> None:
        """Exports keep an empty row for the skipped hour. A value there suggests another time zone."""
        near = rows[(instants[rows] > self.edges[0] - DAY_S) & (instants[rows] < self.edges[-1] + DAY_S)]
        for row in (near if len(near) else rows)[:1]:
            problem = f"{self.cells[row]!r} does not exist in {self.zone}, so the file's clock does not change"
            zones = list(dict.fromkeys([standard_time(self.zone, instants[row]), "UTC"]))
            if len(near):
                self.table.ask(problem, "timezone", zones, self.lines[row])
            self.table.warn(f"{problem}. Set {self.table.options.choices('timezone', zones)}.", self.lines[row])

    def _refuse_unordered(self, row: int, first_s: float, second_s: float) -> None:
        if first_s < self.edges[-1] and 2 * second_s - first_s > self.edges[0]:
            self.table.fail(
                f"{self.cells[row]!r} exists twice in {self.zone}, and the rows are not in an order that "
                "tells which is which. Add offsets, or keep the rows in the order of time.",
                self.lines[row],
            )


def standard_time(zone: tzinfo, instant_s: float) -> str:
    """The zone's offset outside summer time, as the option `timezone` takes it."""
    year = datetime.fromtimestamp(instant_s, zone).year
    offset = min(datetime(year, month, 1, tzinfo=zone).utcoffset() or timedelta() for month in (1, 7))
    return str(timezone(offset))


def _direction(walls: Floats, places: Indices) -> int:
    """1 if the rows around a repeated hour run forwards, -1 if backwards, 0 if they are shuffled."""
    first, last = places[0], places[-1]
    if last - first + 1 != len(places):
        return 0
    steps = np.concatenate([np.diff(walls[max(first - 2, 0) : first + 1]), np.diff(walls[last : last + 3])])
    return 1 if (steps >= 0).all() else -1 if (steps <= 0).all() else 0
