"""From the rows of a column to the mean over each period, with no gap and no overlap."""

from dataclasses import dataclass
from datetime import datetime
from typing import NoReturn
from zoneinfo import ZoneInfo

import numpy as np

from energy_io.arrays import Floats, Indices
from energy_io.cell_dates import split, split_range
from energy_io.cell_numbers import is_missing
from energy_io.series_columns import (
    TimeColumns,
    is_counter,
)
from energy_io.series_times import Intervals
from energy_io.table import OVERFULL, Selection, Table
from energy_io.words import is_total, squeezed
from energy_io.zones import shown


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
            self._check_clocks(rows, self.selection.cells[column])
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

    def _check_clocks(self, rows: Indices, cells: list[str]) -> None:
        for row, edge in zip(rows, self.edges, strict=False):
            parts, start = split(split_range(cells[row])[0]), datetime.fromtimestamp(edge, self.zone)
            if not parts or parts.clock_s != 3600 * start.hour + 60 * start.minute + start.second:
                self.table.fail(
                    f"has the time {cells[row]!r} for the period that starts at {start:%H:%M}. Add dates, or "
                    f"set {self.table.options.spell('time_column', 'none')} to take the rows as they come.",
                    self.selection.lines[row],
                )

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
