"""Where a table lies among titles, export details and notes."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise, zip_longest
from typing import Literal

from gridveil.energy_io.tables.cell_dates import split, split_range
from gridveil.energy_io.tables.cell_numbers import is_missing, is_number
from gridveil.energy_io.tables.table_options import Row
from gridveil.energy_io.tables.units import parse_unit

Kind = Literal["empty", "number", "date", "clock", "text"]
VALUES = ("number", "date", "clock")
_OTHER_UNIT = re.compile(r"[\[(].*[\])]|%|V|A|Hz|m/s|W/m\^?[2²]")
_TYPE_WORDS = {"analog", "counter", "status", "avg", "smp", "min", "max", "tot", "float", "double", "int", "string"}
"""Loggers put a row of these between the names and the data."""
_LEAST_UNNAMED_COLUMNS = 8
"""With fewer columns, a short header is more likely one that an unquoted separator has outgrown."""


@dataclass(frozen=True)
class Layout:
    """A table's column names, and where its data begins."""

    names: list[str]
    """Empty for a table without a header."""
    first: int
    """The position of the first row of data."""


def kind_of(cell: str) -> Kind:
    """What a cell holds. A range of times counts as its start."""
    if is_missing(cell):
        return "empty"
    if is_number(cell):
        return "number"
    start, end = split_range(cell)
    parts = split(start)
    return "text" if parts is None or (end and not split(end)) else "date" if parts.day else "clock"


def find_layout(rows: Sequence[Row]) -> Layout:
    """The header is the row of text that names the most values below it."""
    cells = [row for _, row in rows]
    kinds = [[kind_of(cell) for cell in row] for row in cells]
    shapes = [{place: kind for place, kind in enumerate(row) if kind in VALUES} for row in kinds]
    if first := _unnamed_body(kinds):
        return Layout([], first)
    headings = {
        n: {place for place, kind in enumerate(row) if kind == "text"}
        for n, row in enumerate(kinds)
        if "text" in row and not shapes[n] and not _interrupts_data(n, shapes, kinds)
    }
    # A comment's commas do not make it a header, if a real one follows.
    comments = {n for n in headings if cells[n][0].startswith("# ") and 0 in headings.get(n + 1, ())}
    headings = {n: places for n, places in headings.items() if n not in comments}

    def takes_over(later: int, header: int) -> bool:
        below = shapes[later + 1].keys() if later + 1 < len(rows) else set()
        return len(headings[later]) >= len(headings[header]) or (bool(below) and below <= headings[later])

    def values_named(header: int) -> int:
        total = 0
        for n in range(header + 1, len(rows)):
            if n in headings and cells[n] != cells[header] and takes_over(n, header):
                break
            total += len(shapes[n].keys() & headings[header])
        return total

    header = max(headings, key=values_named, default=None)
    unnamed = sum(map(len, shapes[: min(headings, default=len(rows))]))
    if header is None or (unnamed > values_named(header) and _is_bare_data(shapes[:header], kinds[:header])):
        return _without_text_header(cells, shapes, 0)
    first = header + 1
    while first in headings and len(headings[first]) > 1:
        first += 1
    data_width = max((max(shape) + 1 for shape in shapes[first : first + 5] if shape), default=0)
    if headings[header] == {0} and data_width > len(cells[header]):
        return _without_text_header(cells, shapes, first)
    if first == header + 1 and first in headings and (0 not in headings[first] or _mostly_units(cells[first])):
        first += 1
    top = first
    while top - 1 in headings and len(cells[top - 1]) >= data_width:
        top -= 1
    if stacked := _stacked_names(cells[top:first]):
        return Layout(stacked, first)
    if first > header + 1:
        return Layout(_with_units(cells[header], cells[header + 1]), first)
    if header - 1 not in headings or rows[header - 1][0] < rows[header][0] - 2:
        return Layout(cells[header], first)
    upper, lower = headings[header - 1], headings[header]
    has_holes = len(upper) > 1 and any(place < data_width for place in upper - lower)
    if len(upper) >= len(lower) and (has_holes or _mostly_units(cells[header])):
        return Layout(_with_units(cells[header - 1], cells[header]), first)
    return Layout(_with_groups(cells[header - 1], cells[header]), first)


def title_notes(rows: Sequence[list[str]]) -> list[str]:
    """The rows above the header as lines. A row of labels over a row of values gives `label: value` lines."""
    notes: list[str] = []
    for above, cells in pairwise([[], *rows]):
        if len(above) == len(cells) > 2 and all(kind_of(cell) == "text" for cell in above) and has_values(cells):
            notes[-1:] = [f"{label}: {cell}" for label, cell in zip(above, cells, strict=True)]
        else:
            notes.append(", ".join(filter(None, cells)))
    return notes


def has_values(cells: Iterable[str]) -> bool:
    """Whether a row holds any number, date or time."""
    return any(kind_of(cell) in VALUES for cell in cells)


def _unnamed_body(kinds: list[list[Kind]]) -> int:
    """Where data with no header begins below lines that each open with a keyword, as in EPW files; or 0."""
    first = next((n for n, row in enumerate(kinds) if row[0] != "text"), 0)
    body = kinds[first:]
    is_even = len(body) > first > 1 and all(len(row) == len(body[0]) and row[0] in VALUES for row in body)
    has_names = any(len(row) >= len(body[0]) - 1 and set(row).isdisjoint(VALUES) for row in kinds[:first])
    return first if is_even and len(body[0]) >= _LEAST_UNNAMED_COLUMNS and not has_names else 0


def _interrupts_data(n: int, shapes: list[dict[int, Kind]], kinds: list[list[Kind]]) -> bool:
    """A remark or a garbled row between two rows of data is no header."""
    if not 0 < n < len(shapes) - 1 or not shapes[n - 1] or shapes[n - 1] != shapes[n + 1]:
        return False
    return len(shapes[n - 1]) > 1 or (n > 1 and "text" not in kinds[n - 1])


def _is_bare_data(shapes: list[dict[int, Kind]], kinds: list[list[Kind]]) -> bool:
    """Export details are a label and a value; data without a header is values alone, or several."""
    return any(shape and (len(shape) > 1 or "text" not in row) for shape, row in zip(shapes, kinds, strict=True))


def _without_text_header(cells: list[list[str]], shapes: list[dict[int, Kind]], first: int) -> Layout:
    """A header may hold numbers, as in `time,2025,2026`. Then it has no date where the next row has."""
    if len(cells) > first + 1 and len(cells[first]) == len(cells[first + 1]):
        top, second = (set(shapes[n].values()) for n in (first, first + 1))
        if "date" in second and "date" not in top:
            return Layout(cells[first], first + 1)
    return Layout([], first)


def _stacked_names(stack: list[list[str]]) -> list[str] | None:
    """Of three or more header rows with one of units, the names are the row that tells the most columns apart."""
    units = next((n for n in reversed(range(1, len(stack))) if _mostly_units(stack[n][1:])), None)
    if len(stack) < 3 or units is None:
        return None
    width = len(stack[units])
    best = max(reversed(range(units)), key=lambda n: len({*map(str.lower, stack[n][1:width])} - {"", *_TYPE_WORDS}))
    names = stack[best]
    for groups in reversed(stack[:best]):
        if len(set(groups[1:width]) - {""}) > 1:
            names = _with_groups(groups, names)
    return _with_units(names, stack[units])


def _mostly_units(row: list[str]) -> bool:
    filled = [cell for cell in row if not is_missing(cell)]
    return 2 * sum(bool(parse_unit(cell) or _OTHER_UNIT.fullmatch(cell)) for cell in filled) >= len(filled)


def _with_units(names: list[str], units: list[str]) -> list[str]:
    return [
        name if is_missing(unit) else f"{name} {unit if unit[0] in '[(' else f'[{unit}]'}" if name else unit
        for name, unit in zip_longest(names, units, fillvalue="")
    ]


def _with_groups(groups: list[str], names: list[str]) -> list[str]:
    """A row of group names above the header matters only where it tells equal names apart."""
    result, group = [], ""
    for place, name in enumerate(names):
        above = groups[place] if place < len(groups) else ""
        group = above or group
        result.append(f"{group} {name}".strip() if name and names.count(name) > 1 else name)
    return result
