"""Where one table ends and the next begins, in a text file or a sheet."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass

from gridveil.energy_io.tables.layout import VALUES, kind_of
from gridveil.energy_io.tables.table_options import SAMPLE_ROWS, Row
from gridveil.energy_io.tables.units import unit_in_name

_LEAST_BODY_ROWS = 3
"""Fewer rows of values above a header are taken for export details."""


@dataclass
class Blocks:
    """The tables of a file, by line."""

    starts: list[int]
    """The first line of each table, titles included."""
    footnotes: list[str]
    """The lines below the file's last row of values."""


def find_blocks(rows: Iterable[Row]) -> Blocks:
    """One pass over the file. A header that is merely repeated, as in files joined together, begins no table."""
    starts, body_rows, last_line = [1], 0, 0
    headings: list[list[str]] = []
    texts: deque[Row] = deque(maxlen=SAMPLE_ROWS)
    for line, cells in rows:
        if body_rows >= _LEAST_BODY_ROWS and not texts and line == last_line + 1 and _begins_with_digits(cells):
            last_line = line
            continue
        places = {place for place, cell in enumerate(cells) if kind_of(cell) in VALUES}
        if not places:
            texts.append((line, cells))
            continue
        if body_rows >= _LEAST_BODY_ROWS and _has_new_header(texts, places, headings, last_line):
            starts.append(last_line + 1)
            body_rows, headings = 0, []
        if body_rows < _LEAST_BODY_ROWS:
            headings = [*headings, *(text for _, text in texts)][-SAMPLE_ROWS:]
            body_rows = (0 if texts else body_rows) + 1 if len(places) > 1 else 0
        texts.clear()
        last_line = line
    notes = (", ".join(filter(None, cells)) for _, cells in texts if last_line and cells not in headings)
    return Blocks(starts, list(notes))


def _begins_with_digits(cells: list[str]) -> bool:
    """A quick test for a row of data, which spares parsing every row twice."""
    return any(cell[:1].isdigit() and cell[-1].isdigit() for cell in cells)


def _has_new_header(texts: Iterable[Row], places: set[int], headings: list[list[str]], last_line: int) -> bool:
    """Whether the text between two rows of data names the values below it, in other words than the table above."""
    naming = [(line, cells) for line, cells in texts if all(n < len(cells) and cells[n] for n in places - {0})]
    if len(places) < 2 or not naming or naming[-1][1] in headings:
        return False
    line, names = naming[-1]
    # A remark or a garbled row follows the data directly, and has neither a unit nor a name of the header above.
    shares_a_name = any(name and name in heading for heading in headings for name in names)
    return line > last_line + 1 or shares_a_name or any(map(unit_in_name, names))
