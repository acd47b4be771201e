"""What a column measures: the unit in its name, its cells, a legend, a note or a column of units."""

import re

import numpy as np

from gridveil.energy_io.tables.cell_numbers import Numbers, readings
from gridveil.energy_io.tables.table import Selection, Table
from gridveil.energy_io.tables.units import Unit, has_multiplier, parse_unit, unit_in_name
from gridveil.energy_io.tables.words import mentions, squeezed, words

# In "peak power in kW: 30" the unit belongs to that number, not to the table.
_UNIT_NOTE = re.compile(r"(?i)\b(?:units?\W+|einheit\W+| in )([^\s,;:]+)(?![^\s,;:]|[:\s]+\d+(?:[.,]\d+)?\s*$)")
_IDENTIFIERS = (
    "id ids ptid uuid version revision rev nr no num number nummer numero code ean mpan mprn nmi serial seq sequence "
    "flag status quality stn area zone group rank type class channel kanal"
)


def is_schedule(table: Table) -> bool:
    """Our own schedule.csv, whose every column is in kW."""
    return [squeezed(name) for name in table.names[:2]] == ["start", "kw"]


def is_identifier(table: Table, column: int) -> bool:
    """Whether a column's numbers are ids, versions or flags, which measure nothing."""
    cells, found = [cell for cell in table.head(column) if cell], words(table.names[column])
    if not cells:
        return False
    # The word must be the name's first or last: "Load no 2" is a load.
    is_named = not {*found[:1], *found[-1:]}.isdisjoint(_IDENTIFIERS.split()) or mentions(
        found[-1] if found else "", "*nummer *zone *punkt"
    )
    if is_named and (len(set(cells)) == 1 or all(re.fullmatch(r"\d+(\.0)?", cell) for cell in cells)):
        return not own_unit(table, column)
    is_serial = len(set(cells)) == 1 and bool(re.fullmatch(r"0\d{3,}|\d{9,}", cells[0]))
    return is_serial and not own_unit(table, column)


def legend(table: Table, column: int) -> str | None:
    """What a note says about the column, as in `P: output (W)` or `Units: time in UTC, output in kW`."""
    if not table.notes:
        return None
    name = table.names[column]
    # A nested JSON field is described under its last key.
    names = "|".join(map(re.escape, {name, name.rpartition(".")[2] if table.row_word == "record" else name}))
    pattern = re.compile(rf"^[\"# ]*(?:{names}):(.*)|(?:^|[:,;#] *)(?:{names}) (?:is )?in ([^,;]+)", re.I)
    match = next(filter(None, map(pattern.search, table.notes)), None)
    return (match[1] or f"({match[2]})") if match else None


def unit_columns(table: Table) -> list[int]:
    """The columns that give each row's unit."""
    texts = (n for n, kind in enumerate(table.kinds) if kind == "text")
    named = (n for n in texts if mentions(table.names[n], "unit units uom einheit unite eenheid"))
    return [n for n in named if any(map(parse_unit, set(table.head(n))))]


def own_unit(table: Table, column: int) -> Unit | None:
    """The unit in the column's name, in its line of a legend, or in its cells."""
    name = table.names[column]
    if (unit := unit_in_name(name)) or has_multiplier(name):
        return unit
    if is_schedule(table):
        return parse_unit("kW")
    if line := legend(table, column):
        return unit_in_name(line)
    return next(filter(None, (readings(cell).unit for cell in table.head(column))), None)


def stated_unit(table: Table, column: int) -> Unit | None:
    """The column's own unit, else that at the top of a column of units, or in a note such as `Unit: kW`."""
    name = table.names[column]
    if (unit := own_unit(table, column)) or has_multiplier(name) or legend(table, column):
        return unit
    texts = {cell for n in unit_columns(table) for cell in table.head(n)}
    if not re.search(r"[\[(]", name):
        others = tuple(f" {other.casefold()}" for other in table.names)
        for note in table.notes:
            # "output in kW" says nothing about the columns beside `output`.
            if (match := _UNIT_NOTE.search(note)) and not f" {note[: match.start()].casefold()}".endswith(others):
                texts.add(match[1])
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
