"""From the rows of a column to the mean over each period, with no gap and no overlap."""

from dataclasses import dataclass
from typing import NoReturn
from zoneinfo import ZoneInfo

import numpy as np

from gridveil.energy_io.arrays import Floats, Indices
from gridveil.energy_io.series.spec import SeriesSpec
from gridveil.energy_io.tables.cell_dates import HOUR_S
from gridveil.energy_io.tables.cell_numbers import is_missing, is_number
from gridveil.energy_io.tables.table import OVERFULL, Selection, Table
from gridveil.energy_io.tables.zones import shown

_SPARSE = 0.75
"""A file whose rows cover less of its range than this lists changes, rather than lacks some rows."""


@dataclass
class Intervals:
    """The time that each row stands for, in the order of their starts. Rows that share a start are all kept."""

    rows: Indices
    """Positions in the selection."""
    start_s: Floats
    end_s: Floats
    undated: Indices
    """Rows with a number but no readable time."""
    description: str
    has_ends: bool = False
    """Whether the file gives each row's end."""


@dataclass
class ValueColumn:
    """A column's values in kW, kWh, per kWh or °C, and the periods that they are wanted for."""

    table: Table
    selection: Selection
    column: int
    values: Floats
    is_energy: np.ndarray
    edges: Floats
    zone: ZoneInfo

    def resampled(self, intervals: Intervals, spec: SeriesSpec) -> Floats:
        """The time-weighted mean over each period. An energy becomes a power."""
        inside = (intervals.end_s > self.edges[0]) & (intervals.start_s < self.edges[-1])
        rows, starts, ends = intervals.rows[inside], intervals.start_s[inside], intervals.end_s[inside]
        self.refuse_overfull(rows)
        kept: list[int] = []
        reached = self.edges[0]
        for n in np.flatnonzero(~np.isnan(self.values[rows])).tolist():
            if starts[n] > reached:
                break
            if kept and starts[n] < reached:
                last = kept[-1]
                is_copy = (starts[n], ends[n]) == (starts[last], ends[last])
                if is_copy and self.values[rows[n]] == self.values[rows[last]]:
                    continue
                self._refuse_overlap(rows[last], rows[n], starts[n])
            kept.append(n)
            reached = ends[n]
        if reached < self.edges[-1]:
            self._refuse_gap(intervals, reached, spec)
        rows, starts, ends = rows[kept], starts[kept], ends[kept]
        rates = self.values[rows] / np.where(self.is_energy[rows], (ends - starts) / HOUR_S, 1)
        cuts = np.union1d(self.edges, starts[1:])
        row_of, period_of = (np.searchsorted(marks, cuts[:-1], "right") - 1 for marks in (starts, self.edges))
        shares = np.diff(cuts) / np.diff(self.edges)[period_of]
        return np.bincount(period_of, rates[row_of] * shares).astype(float)

    def refuse_overfull(self, rows: Indices) -> None:
        """Stop if one of these rows has more cells than the header."""
        for row in rows if self.selection.overfull else ():
            if (line := self.selection.lines[row]) in self.selection.overfull:
                self.table.fail(f"{OVERFULL}. Put quotes around cells that hold {self.table.separator!r}.", line)

    def refuse_cell(self, row: int, start_s: float) -> NoReturn:
        """Stop because the row for the interval from `start_s` holds no number."""
        cell = self.selection.cells[self.column][row]
        found = (
            "is empty"
            if not cell
            else f"holds {cell[:40]!r}" + ("" if is_missing(cell) or is_number(cell) else ", not a number")
        )
        found += ", but a reading next to it is missing" if is_number(cell) else ""
        self.table.fail(
            f"no value for the interval from {shown(start_s, self.zone)}: {self.table.names[self.column]!r} "
            f"{found}. Fill it in, or choose a horizon that the file covers.",
            self.selection.lines[row],
        )

    def _refuse_gap(self, intervals: Intervals, start_s: float, spec: SeriesSpec) -> NoReturn:
        table = self.table
        for row in intervals.rows[(intervals.start_s <= start_s) & (intervals.end_s > start_s)]:
            self.refuse_cell(row, start_s)
        first_s, last_s = intervals.start_s[0], intervals.end_s.max()
        problem = (
            f"has no row for the interval from {shown(start_s, self.zone)}. Its rows run from "
            f"{shown(first_s, self.zone)} to {shown(last_s, self.zone)} ({intervals.description})"
        )
        advice = "Add the missing rows, or choose a horizon that the file covers."
        is_lone_time = not (intervals.has_ends or spec.stamps)
        if is_lone_time and start_s < first_s <= start_s + intervals.end_s[0] - first_s:
            advice += f" If each time marks its row's end, set {table.options.spell('stamps', 'end')}."
        elif not (intervals.has_ends or spec.row_length) and self._may_hold(intervals, start_s, spec):
            if spec.is_meter and start_s < last_s:
                table.ask(
                    f"{problem}. The energy between two readings can be spread evenly", "row_length", ["until next"]
                )
            advice += f" If a value holds until the next, set {table.options.spell('row_length', 'until next')}."
        for row in intervals.undated[:1]:
            advice += f" The time on {table.row_word} {self.selection.lines[row]} could not be read."
        table.fail(f"{problem}. {advice}")

    def _may_hold(self, intervals: Intervals, gap_s: float, spec: SeriesSpec) -> bool:
        """Whether a gap looks intended. A row's own energy never holds: it would be spread over the gap."""
        after = int(np.searchsorted(intervals.start_s, gap_s))
        if not after or (self.is_energy.any() and not spec.is_meter):
            return False
        lengths = intervals.end_s - intervals.start_s
        if lengths.sum() < _SPARSE * (intervals.end_s.max() - intervals.start_s[0]):
            return True
        around = self.values[intervals.rows[after - 1 : after + 1]]
        return len(around) == 2 and (spec.is_meter or around[0] == around[1])

    def _refuse_overlap(self, first: int, second: int, start_s: float) -> NoReturn:
        self.table.fail(
            f"gives a second value for {shown(start_s, self.zone)}, after {self.table.row_word} "
            f"{self.selection.lines[first]}. Remove one, choose rows with where, or check the time zone.",
            self.selection.lines[second],
        )
