"""A table that was found in a file: its columns by name, and their cells."""

import re
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path
from typing import NoReturn

from gridveil.energy_io.errors import InputError
from gridveil.energy_io.tables.cell_numbers import Numbers, marks_proved, read_numbers
from gridveil.energy_io.tables.delimited import BrokenRow
from gridveil.energy_io.tables.layout import VALUES, Kind, has_values, kind_of
from gridveil.energy_io.tables.table_options import MAX_ROWS, Row, TableOptions
from gridveil.energy_io.tables.words import plain, squeezed

_DECIMAL_MARKS = {".": ".", "point": ".", ",": ",", "comma": ","}
_FOOTNOTE_ROWS = 20
OVERFULL = "has more cells than the header has names, so its columns cannot be told apart"


@dataclass
class Selection:
    """Some columns of every row below the header, notes included."""

    lines: list[int]
    cells: dict[int, list[str]]
    overfull: set[int]
    """Lines on which an unquoted separator has shifted the cells."""


@dataclass
class Table:
    """Only a sample is held as cells, so that a wide file costs no more memory than its text."""

    path: Path
    options: TableOptions
    names: list[str]
    sample: list[Row]
    rows: Callable[[], Iterator[Row]]
    has_header: bool = True
    notes: list[str] = field(default_factory=list)
    """Lines above the table and at the end of the file."""
    separator: str | None = None
    sheet: str | None = None
    row_word: str = "line"
    warnings: list[str] = field(default_factory=list)

    @property
    def place(self) -> str:
        return f"{self.path}, sheet {self.sheet!r}" if self.sheet else str(self.path)

    def fail(self, problem: str, line: int | None = None) -> NoReturn:
        raise InputError(f"{self.place}: {f'{self.row_word} {line}: ' if line else ''}{problem}")

    def head(self, column: int) -> list[str]:
        """The column's cells in the sample."""
        return [cells[column] if column < len(cells) else "" for _, cells in self.sample]

    @cached_property
    def kinds(self) -> list[Kind]:
        """What each column mostly holds. Rows without any value are notes, and have no say."""
        counts: list[Counter[Kind]] = [Counter() for _ in self.names]
        for _, cells in self.sample:
            kinds = [kind_of(cell) for cell in cells]
            if any(kind in VALUES for kind in kinds):
                for count, kind in zip(counts, kinds, strict=False):
                    count[kind] += kind != "empty"
        return [_prevailing(count) for count in counts]

    def matches(self, wanted: str) -> list[int]:
        """By exact name, else ignoring case and punctuation, else without the unit, else by number."""
        spellings: tuple[Callable[[str], str], ...] = (
            str.strip,
            lambda name: plain(name).casefold().strip(),
            squeezed,
        )
        for spell in spellings:
            if spell(wanted) and (found := [n for n, name in enumerate(self.names) if spell(name) == spell(wanted)]):
                return found
        stems = [_stems(name) for name in self.names]
        if squeezed(wanted) and (found := [n for n, stem in enumerate(stems) if squeezed(wanted) in stem]):
            return found
        is_position = wanted.isdecimal() and len(wanted) < 6 and 1 <= int(wanted) <= len(self.names)
        return [int(wanted) - 1] if is_position else []

    def find(self, wanted: str, option: str) -> int:
        found = self.matches(wanted)
        if len(found) > 1:
            by_number = self.options.spell(option, str(found[0] + 1))
            self.fail(f"{wanted!r} fits {self.listed(found)}. Give the full name or a number, as in {by_number}.")
        if not found:
            nearest = get_close_matches(wanted, self.names, n=1)
            hint = f"Did you mean {self.options.spell(option, nearest[0])}? " if nearest else ""
            hint += "".join(f"{warning} " for warning in self.warnings)
            self.fail(f"has no column {wanted!r}. {hint}Its columns are {self.listed(range(len(self.names)))}.")
        return found[0]

    def find_parts(self, wanted: str, option: str) -> list[int]:
        """One column, or a date and a time of day given as `Date + Time`."""
        parts = [wanted] if self.matches(wanted) else wanted.split("+", 1)
        return [self.find(part.strip(), option) for part in parts]

    def listed(self, columns: Iterable[int], most: int = 20) -> str:
        names = [f"{self.names[column][:80]!r}" for column in columns]
        return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")

    def select(self, columns: Iterable[int]) -> Selection:
        """One pass over the file. A header that is repeated, as in files joined together, is left out."""
        selection = Selection([], {column: [] for column in columns}, set())
        first_line, width = self.sample[0][0], len(self.names)
        last_rows: deque[list[str]] = deque(maxlen=_FOOTNOTE_ROWS)
        try:
            for line, cells in self.rows():
                if line < first_line or cells == self.names:
                    continue
                if len(selection.lines) == MAX_ROWS:
                    self.fail(f"has more than {MAX_ROWS:,} rows. Export a shorter range.")
                selection.lines.append(line)
                last_rows.append(cells)
                if len(cells) > width and self.separator and any(cells[width:]):
                    selection.overfull.add(line)
                for column, kept in selection.cells.items():
                    kept.append(cells[column] if column < len(cells) else "")
        except BrokenRow as error:
            self.fail(str(error), error.line)
        if self.sheet:
            # A sheet cannot be read from its end, so its footnotes turn up only here.
            self.notes += [" ".join(cells) for cells in last_rows if not has_values(cells)]
        return selection

    def numbers(self, lines: list[int], cells: list[str]) -> Numbers:
        """The decimal mark is the user's, else the column's own, else that of the columns beside it."""
        named = self.options.decimal
        if named and named.lower() not in _DECIMAL_MARKS:
            self.fail(f"the decimal mark {named!r} is not known. Use '.' or ','.")
        numeric = [column for column, kind in enumerate(self.kinds) if kind == "number"]
        proved = marks_proved(cell for column in numeric for cell in self.head(column))
        likely = proved.pop() if len(proved) == 1 else None
        numbers = read_numbers(cells, _DECIMAL_MARKS.get((named or "").lower()), likely)
        if not numbers.undecided:
            return numbers
        first = numbers.undecided[0]
        choices = f"{self.options.spell('decimal', '.')} or {self.options.spell('decimal', ',')}"
        problem = f"the mark in {cells[first]!r} could be a decimal mark or group thousands"
        only_points = not any("," in cell for cell in cells)
        if only_points and self.separator == ",":
            return numbers
        has_hundreds = any(re.fullmatch(r"-?\d{3}", cell) for cell in cells)
        if only_points and self.separator != ";" and not has_hundreds:
            self.warnings.append(f"{self.place}: {problem}; it was read as a decimal point. Set {choices}.")
            return numbers
        self.fail(f"{problem}, and no other number settles it. Set {choices}.", lines[first])


def _prevailing(count: Counter[Kind]) -> Kind:
    """Words such as "ongoing" in place of values do not make a column text, unless they are nearly all."""
    weighted = {kind: cells / 4 if kind == "text" else cells for kind, cells in count.items() if cells}
    return max(weighted, key=weighted.__getitem__, default="empty")


def _stems(name: str) -> set[str]:
    """`Italy (North) [€/MWh] Original` may be cut short before or after any bracket."""
    text = plain(name)
    return {squeezed(text[: bracket.start()]) for bracket in re.finditer(r"[\[\]()]", text)}
