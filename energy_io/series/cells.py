"""The text that marks each row of a series, put together from one column or several."""

import re

from gridveil.energy_io.series.columns import TimeColumns
from gridveil.energy_io.series.numbering import holds_compact_clocks, with_colon
from gridveil.energy_io.tables.cell_dates import DAY_S, split, split_range
from gridveil.energy_io.tables.date_columns import joined
from gridveil.energy_io.tables.table import Selection, Table
from gridveil.energy_io.tables.table_options import SAMPLE_ROWS

_TIGHT_RANGE = re.compile(r"(?<= )(\d\d?:\d\d(?::00)?)-(\d\d?:\d\d(?::00)?)$")
_HOUR_24 = re.compile(r"24[:.hH]?00")


def is_numbered(table: Table, columns: list[int]) -> bool:
    """Whether the date comes with the number of an hour or a period, and not with a time of day."""
    return len(columns) == 2 and table.kinds[columns[1]] == "number" and not holds_compact_clocks(table, columns[1])


def time_cells(table: Table, selection: Selection, times: TimeColumns) -> tuple[list[str], list[str]]:
    """The text that marks each row, and that of its end where the file gives both. Numbered rows get midnight."""
    columns = times.start or times.end
    last = selection.cells[columns[-1]]
    days = times.calendar.dates(selection) if times.calendar else selection.cells[columns[0]]
    if is_numbered(table, columns):
        return [joined(day, "00:00") for day in _filled_down(days, last)], []
    if times.calendar and len(columns) == 1:
        return days, []
    if len(columns) == 2 and table.kinds[columns[1]] == "number":
        last = list(map(with_colon, last))
    if _has_tight_ranges(last[:SAMPLE_ROWS]):
        last = [_TIGHT_RANGE.sub(r"\1 - \2", cell) for cell in last]
    marks, ends = last, [""] * len(last)
    if any(split_range(cell)[1] for cell in last[:SAMPLE_ROWS]):
        marks, ends = (list(side) for side in zip(*map(split_range, last), strict=True))
    if len(columns) == 2:
        marks = list(map(joined, _filled_down(days, marks), marks))
    if times.start and times.end:
        ends = selection.cells[times.end[-1]]
        if len(times.end) == 2:
            ends = list(map(joined, days if times.calendar else selection.cells[times.end[0]], ends))
    elif (first := split(next(filter(None, ends), ""))) and not first.day:
        ends = list(map(joined, marks, ends))
    return marks, ends


def runs_to_24(marks: list[str]) -> bool:
    """Whether days have a 24:00 and no 00:00, which only the ends of intervals do."""
    if not any(_clock_s(mark) == DAY_S for mark in marks if _HOUR_24.search(mark)):
        return False
    return all(_clock_s(mark) != 0 for mark in marks)


def _clock_s(cell: str) -> float | None:
    parts = split(cell)
    return parts.clock_s if parts else None


def _filled_down(days: list[str], clocks: list[str]) -> list[str]:
    """A date that is written once, as in merged cells, holds for as long as the time of day rises."""
    filled = list(days)
    for row in range(1, len(days)):
        if not days[row] and filled[row - 1]:
            before, now = (float(cell) if cell.isdecimal() else _clock_s(cell) for cell in clocks[row - 1 : row + 1])
            if before is not None and now is not None and now > before:
                filled[row] = filled[row - 1]
    return filled


def _has_tight_ranges(cells: list[str]) -> bool:
    """In `10:00-11:00` the tail could be an offset. It is an end if it is where another row starts."""
    pairs = {match.groups() for cell in cells if (match := _TIGHT_RANGE.search(cell))}
    ends = {end for _, end in pairs}
    return len(ends) > 2 or (len(ends) == len(pairs) == 2 and any(start in ends for start, _ in pairs))
