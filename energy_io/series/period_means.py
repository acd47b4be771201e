"""From the rows of a column to the mean over each period, with no gap and no overlap."""

from dataclasses import dataclass
from datetime import datetime
from typing import NoReturn
from zoneinfo import ZoneInfo

import numpy as np

from gridveil.energy_io.arrays import Floats, Indices
from gridveil.energy_io.series.cells import runs_to_24
from gridveil.energy_io.series.columns import TimeColumns, is_counter
from gridveil.energy_io.series.times import Intervals
from gridveil.energy_io.tables.cell_dates import DAY_S, split, split_range
from gridveil.energy_io.tables.cell_numbers import is_missing
from gridveil.energy_io.tables.table import OVERFULL, Selection, Table
from gridveil.energy_io.tables.words import is_total, squeezed
from gridveil.energy_io.tables.zones import shown


@dataclass
class ValueColumn:
    table: Table
    selection: Selection
    column: int
    values: Floats
    is_energy: np.ndarray
    edges: Floats
    zone: ZoneInfo

    def resampled(self, intervals: Intervals) -> Floats:
        inside = (intervals.end_s > self.edges[0]) & (intervals.start_s < self.edges[-1])
        rows, starts, ends = intervals.rows[inside], intervals.start_s[inside], intervals.end_s[inside]
        self._refuse_overfull(rows)
        kept: list[int] = []
        reached = self.edges[0]
        for n in np.flatnonzero(~np.isnan(self.values[rows])).tolist():
            if starts[n] > reached:
                break
            if kept and starts[n] < reached:
                last = kept[-1]
                if (starts[n], ends[n], self.values[rows[n]]) == (
                    starts[last],
                    ends[last],
                    self.values[rows[last]],
                ):
                    continue
                self._refuse_overlap(rows[last], rows[n], starts[n])
            kept.append(n)
            reached = ends[n]
        if reached < self.edges[-1]:
            self._refuse_gap(intervals, reached)
        rows, starts, ends = rows[kept], starts[kept], ends[kept]
        rates = self.values[rows] / np.where(self.is_energy[rows], (ends - starts) / 3600, 1)
        cuts = np.union1d(self.edges, starts[1:])
        row_of, period_of = (np.searchsorted(marks, cuts[:-1], "right") - 1 for marks in (starts, self.edges))
        shares = np.diff(cuts) / np.diff(self.edges)[period_of]
        return np.bincount(period_of, rates[row_of] * shares).astype(float)

    def one_row_per_period(self, times: TimeColumns) -> Floats:
        rows, periods = self._plain_rows(), len(self.edges) - 1
        self._refuse_overfull(rows)
        for place, row in enumerate(rows[:periods]):
            if np.isnan(self.values[row]):
                self._refuse_cell(row, self.edges[place])
        if len(rows) != periods:
            self.table.fail(
                f"column {self.table.names[self.column]!r} has {len(rows)} values and no dates, but the "
                f"horizon has {periods} periods. Give one row per period, or add a column of timestamps."
            )
        for column in times.clock_only:
            if self.table.kinds[column] == "number":
                self._check_hours(rows, column, times.side)
            else:
                self._check_clocks(rows, self.selection.cells[column], times.side)
        return self.values[rows] / np.where(self.is_energy[rows], np.diff(self.edges) / 3600, 1)

    def _plain_rows(self) -> Indices:
        """Without the notes and totals at the end, and sorted if the rows are numbered but out of order."""
        columns, cells = self.selection.cells, self.selection.cells[self.column]
        count = len(cells)
        while count and (
            any(is_total(other[count - 1]) for other in columns.values())
            or (np.isnan(self.values[count - 1]) and not (cells[count - 1] and is_missing(cells[count - 1])))
        ):
            count -= 1
        for column, other in columns.items():
            if column != self.column and is_counter(self.table, column) and all(map(str.isdecimal, other[:count])):
                numbers = np.array(other[:count], float)
                # Hours that pass midnight fall back once, and are in order all the same.
                if (np.diff(numbers) < 0).sum() > 1 and len(set(numbers)) == count:
                    return np.argsort(numbers)
        return np.arange(count)

    def _check_clocks(self, rows: Indices, cells: list[str], side: str | None) -> None:
        by_end = side == "end" if side else runs_to_24([split_range(cell)[0] for cell in cells])
        for row, edge in zip(rows, self.edges[int(by_end) :], strict=False):
            parts, due = split(split_range(cells[row])[0]), datetime.fromtimestamp(edge, self.zone)
            if (
                not parts
                or parts.clock_s is None
                or parts.clock_s % DAY_S != 3600 * due.hour + 60 * due.minute + due.second
            ):
                problem = (
                    f"has the time {cells[row]!r} for the period that {'ends' if by_end else 'starts'} at {due:%H:%M}"
                )
                self.table.fail(f"{problem}. {self._undated_advice}", self.selection.lines[row])

    def _check_hours(self, rows: Indices, column: int, side: str | None) -> None:
        """Hours may be those of the clock, or merely count the rows. From midnight on, the two agree."""
        cells = [self.selection.cells[column][row] for row in rows]
        hours = np.array([int(cell) if cell.isdecimal() and len(cell) < 9 else -1 for cell in cells])
        due = np.array([datetime.fromtimestamp(edge, self.zone).hour for edge in self.edges[:-1]])
        firsts = [int(side == "end")] if side else [0] if 0 in hours else [1] if 24 in hours else [0, 1]
        counts_rows = hours[0] in (0, 1) and (np.diff(hours) == 1).all()
        if any(((hours - first) % 24 == due).all() for first in firsts) or (counts_rows and due[0] == 0):
            return
        start = datetime.fromtimestamp(self.edges[0], self.zone)
        problem = (
            f"{self.table.names[column]!r} runs from {cells[0]} to {cells[-1]}, but the horizon starts at {start:%H:%M}"
        )
        if not counts_rows or len(rows) % 24 == 0:
            self.table.fail(f"{problem}. {self._undated_advice}", self.selection.lines[rows[0]])
        self.table.warnings.append(f"{self.table.place}: {problem}; it was read as a count. {self._undated_advice}")

    @property
    def _undated_advice(self) -> str:
        return f"Add dates, or set {self.table.options.spell('time_column', 'none')} to take the rows as they come."

    def _refuse_overfull(self, rows: Indices) -> None:
        for row in rows if self.selection.overfull else ():
            if (line := self.selection.lines[row]) in self.selection.overfull:
                self.table.fail(f"{OVERFULL}. Put quotes around cells that hold {self.table.separator!r}.", line)

    def _refuse_cell(self, row: int, start_s: float) -> NoReturn:
        cell = self.selection.cells[self.column][row]
        found = "is empty" if not cell else f"holds {cell[:40]!r}" + ("" if is_missing(cell) else ", not a number")
        self.table.fail(
            f"no value for the interval from {shown(start_s, self.zone)}: {self.table.names[self.column]!r} "
            f"{found}. Fill it in, or choose a horizon that the file covers.",
            self.selection.lines[row],
        )

    def _refuse_gap(self, intervals: Intervals, start_s: float) -> NoReturn:
        for row in intervals.rows[(intervals.start_s <= start_s) & (intervals.end_s > start_s)]:
            self._refuse_cell(row, start_s)
        first_s, last_s = intervals.start_s[0], intervals.end_s.max()
        advice = "Add the missing rows, or choose a horizon that the file covers."
        if first_s < start_s < last_s:
            option = self.table.options.spell("row_length", "until next")
            advice += f" If a value holds until the next, set {option}."
        for row in intervals.undated[:1]:
            advice += f" The time on {self.table.row_word} {self.selection.lines[row]} could not be read."
        self.table.fail(
            f"has no row for the interval from {shown(start_s, self.zone)}. Its rows run from "
            f"{shown(first_s, self.zone)} to {shown(last_s, self.zone)} ({intervals.description}). {advice}"
        )

    def _refuse_overlap(self, first: int, second: int, start_s: float) -> NoReturn:
        table = self.table
        advice = "Remove one, or check the time zone."
        for column, cells in self.selection.cells.items():
            if table.kinds[column] == "text" and squeezed(cells[first]) != squeezed(cells[second]):
                choice = table.options.spell("where", f"{table.names[column]} = {cells[first]}")
                advice = f"Choose the rows to read, as in {choice}."
        table.fail(
            f"gives a second value for {shown(start_s, self.zone)}, "
            f"after {table.row_word} {self.selection.lines[first]}. {advice}",
            self.selection.lines[second],
        )
