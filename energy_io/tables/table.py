"""A table that was found in a file: its columns by name, and their cells."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path
from typing import NoReturn

from gridveil.energy_io.errors import InputError
from gridveil.energy_io.tables.cell_numbers import Numbers, marks_proved, read_numbers
from gridveil.energy_io.tables.delimited import BrokenRow
from gridveil.energy_io.tables.layout import VALUES, Kind, kind_of
from gridveil.energy_io.tables.questions import OpenQuestion
from gridveil.energy_io.tables.table_options import MAX_ROWS, Row, TableOptions
from gridveil.energy_io.tables.words import plain, squeezed

_DECIMAL_MARKS = {".": ".", "point": ".", ",": ",", "comma": ","}
_TEXT_WEIGHT = 0.25
"""What a cell of text counts for, beside one with a value, in telling a column's kind."""
OVERFULL = "has more cells than the header has names, so its columns cannot be told apart"


@dataclass
class Selection:
    """Some columns of every row below the header, notes included."""

    lines: list[int]
    cells: dict[int, list[str]]
    overfull: set[int]
    """Lines on which an unquoted separator has shifted the cells."""
    headers: list[int] = field(default_factory=list)
    """Lines on which the header is repeated."""


@dataclass
class Table:
    """A header and its rows. Only a sample is held as cells, so a wide file costs no more memory than its text."""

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
    """What the option `sheet` calls this table, if the file is a workbook or holds several."""
    row_word: str = "line"
    warnings: list[str] = field(default_factory=list)
    top: list[list[str]] = field(default_factory=list)
    """The titles, the header and the first rows of data, as they are written."""
    noted_times: list[str] = field(default_factory=list)
    """Times that stand elsewhere in a JSON document."""

    @property
    def place(self) -> str:
        """The file and the sheet, for messages."""
        word = "sheet" if self.row_word == "row" else "table"
        return f"{self.path}, {word} {self.sheet!r}" if self.sheet else str(self.path)

    def fail(self, problem: str, line: int | None = None) -> NoReturn:
        """Raise an InputError that names the file and the line."""
        raise InputError(f"{self.place}: {self._at(line, problem)}")

    def ask(self, problem: str, option: str, answers: Sequence[str], line: int | None = None) -> NoReturn:
        """Stop because the file leaves `option` open. Every answer must be a fair reading of the file."""
        advice = f"Set {self.options.choices(option, answers)}{', whichever is right' if len(answers) > 1 else ''}."
        raise OpenQuestion(self.place, self._at(line, f"{problem}. {advice}"), option, answers)

    def require(self, problem: str, option: str, line: int | None = None) -> NoReturn:
        """Stop for want of `option`, for which no value can be offered. `problem` says how to set it."""
        raise OpenQuestion(self.place, self._at(line, problem), option, [])

    def warn(self, problem: str, line: int | None = None) -> None:
        """Record something that had to be assumed."""
        self.warnings.append(f"{self.place}: {self._at(line, problem)}")

    def _at(self, line: int | None, problem: str) -> str:
        return f"{self.row_word} {line}: {problem}" if line else problem

    def label(self, column: int) -> str:
        """What an option calls the column: its name, or its number if the name is not its alone."""
        return self.names[column] if self.names.count(self.names[column]) == 1 else str(column + 1)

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
        """The one column that the user means by `wanted`, the value of `option`."""
        found = self.matches(wanted)
        if len(found) > 1:
            choices = self.options.choices(option, [self.label(column) for column in found])
            self.fail(f"{wanted!r} fits {self.listed(found)}. Give the full name or a number: {choices}.")
        if not found:
            nearest = get_close_matches(wanted, self.names, n=1)
            hint = f"Did you mean {self.options.spell(option, nearest[0])}? " if nearest else ""
            hint += "".join(f"{warning} " for warning in self.warnings)
            self.fail(f"has no column {wanted!r}. {hint}Its columns are {self.listed(range(len(self.names)))}.")
        return found[0]

    def find_parts(self, wanted: str, option: str, most: int = 2) -> list[int]:
        """One column, or several given as `Date + Time`."""
        parts = [wanted] if self.matches(wanted) else wanted.split("+", most - 1)
        return [self.find(part.strip(), option) for part in parts]

    def listed(self, columns: Iterable[int], most: int = 20) -> str:
        """The columns' names, for messages."""
        names = [f"{self.names[column][:80]!r}" for column in columns]
        return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")

    def select(self, columns: Iterable[int]) -> Selection:
        """One pass over the file. A header that is repeated, as in files joined together, is left out."""
        selection = Selection([], {column: [] for column in columns}, set())
        first_line, width = self.sample[0][0], len(self.names)
        try:
            for line, cells in self.rows():
                if line < first_line:
                    continue
                if cells == self.names:
                    selection.headers.append(line)
                    continue
                if len(selection.lines) == MAX_ROWS:
                    self.fail(f"has more than {MAX_ROWS:,} rows. Export a shorter range.")
                selection.lines.append(line)
                if len(cells) > width and self.separator and any(cells[width:]):
                    selection.overfull.add(line)
                for column, kept in selection.cells.items():
                    kept.append(cells[column] if column < len(cells) else "")
        except BrokenRow as error:
            self.fail(str(error), error.line)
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
        choices = self.options.choices("decimal", ".,")
        problem = f"the mark in {cells[first]!r} could be a decimal mark or group thousands"
        only_points = not any("," in cell for cell in cells)
        if only_points and self.separator == ",":
            return numbers
        has_hundreds = any(re.fullmatch(r"-?\d{3}", cell) for cell in cells)
        if only_points and self.separator != ";" and not has_hundreds:
            self.warn(f"{problem}; it was read as a decimal point. Set {choices}.")
            return numbers
        self.ask(f"{problem}, and no other number settles it", "decimal", ".,", lines[first])


def _prevailing(count: Counter[Kind]) -> Kind:
    """Words such as "ongoing" in place of values do not make a column text, unless they are nearly all."""
    weighted = {kind: cells * _TEXT_WEIGHT if kind == "text" else cells for kind, cells in count.items() if cells}
    return max(weighted, key=weighted.__getitem__, default="empty")


def _stems(name: str) -> set[str]:
    """`Italy (North) [€/MWh] Original` may be cut short at any bracket, and `main.temp` may lose its first keys."""
    text = plain(name)
    ends = {squeezed(text[dot.end() :]) for dot in re.finditer(r"(?<=\w)\.(?=[^\W\d])", text)}
    return ends | {squeezed(text[: bracket.start()]) for bracket in re.finditer(r"[\[\]()]", text)}
