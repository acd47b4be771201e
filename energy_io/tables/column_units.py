"""The unit that a table gives a column: in its name, a legend, a note or a column of units."""

import re

import numpy as np

from gridveil.energy_io.tables.cell_numbers import Numbers
from gridveil.energy_io.tables.table import Selection, Table
from gridveil.energy_io.tables.units import Unit, has_multiplier, parse_unit, unit_in_name
from gridveil.energy_io.tables.words import mentions, squeezed

# In "peak power in kW: 30" the unit belongs to that number, not to the table.
_UNIT_NOTE = re.compile(r"(?i)\b(?:units?\W+|einheit\W+| in )([^\s,;:]+)(?![^\s,;:]|[:\s]+\d+(?:[.,]\d+)?\s*$)")


def is_schedule(table: Table) -> bool:
    """Our own schedule.csv, whose every column is in kW."""
    return [squeezed(name) for name in table.names[:2]] == ["start", "kw"]


def legend(table: Table, column: int) -> str | None:
    prefix = f"{table.names[column]}:".casefold()
    lines = (note.strip('"') for note in table.notes)
    return next((line[len(prefix) :] for line in lines if line.casefold().startswith(prefix)), None)


def unit_columns(table: Table) -> list[int]:
    named = (n for n, name in enumerate(table.names) if mentions(name, "unit units einheit unite"))
    return [n for n in named if table.kinds[n] == "text" and any(map(parse_unit, set(table.head(n))))]


def stated_unit(table: Table, column: int) -> Unit | None:
    """From the column's name, its line in a legend, the top of a column of units, or a note such as `Unit: kW`."""
    name = table.names[column]
    if (unit := unit_in_name(name)) or has_multiplier(name):
        return unit
    if is_schedule(table):
        return parse_unit("kW")
    if line := legend(table, column):
        return unit_in_name(line)
    texts = {cell for n in unit_columns(table) for cell in table.head(n)}
    if not re.search(r"[\[(]", name):
        texts |= {match[1] for note in table.notes if (match := _UNIT_NOTE.search(note))}
    units = {parse_unit(text) for text in texts} - {None}
    return units.pop() if len(units) == 1 else None


def settle_units(table: Table, selection: Selection, column: int, numbers: Numbers) -> Unit | None:
    """The column's unit. Where a column of units changes from row to row, `numbers` gets each row's own."""
    name, beside = table.names[column], unit_columns(table)
    if len(beside) == 1 and not (unit_in_name(name) or has_multiplier(name)):
        cells = selection.cells[beside[0]]
        # A total or a note has a number but no unit, and does not make the column change.
        rows = np.flatnonzero(~np.isnan(numbers.values)).tolist()
        units = {label: parse_unit(label) for label in {cells[row] for row in rows} - {""}}
        if len(set(units.values())) == 1:
            return next(iter(units.values()))
        for row in rows if units else ():
            if not (own := units.get(cells[row])):
                problem = f"{table.names[beside[0]]!r} changes from row to row, and {cells[row][:40]!r} is no unit"
                table.fail(f"{problem}. Give each row its unit.", selection.lines[row])
            numbers.units.setdefault(row, own)
    return stated_unit(table, column) or next(iter(numbers.units.values()), None)
