"""Rows of CSV and TSV text, with the separator told from the content."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice, pairwise

from gridveil.energy_io.tables.layout import VALUES, kind_of
from gridveil.energy_io.tables.table_options import SAMPLE_ROWS, Row, TableOptions

ONE_COLUMN = "\x1f"
"""A separator that never occurs."""
_SAMPLE_BYTES = 2**18
_NAMED = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "none": ONE_COLUMN}
_EXCEL_HINT = re.compile(rb'"?sep=(.)"?[,;\t]*\r?$', re.I | re.M)
_NOISE = re.compile("\x1b\\[[0-9;]*m|[\0\x1a\u200b\u200e\u200f\ufeff]")


class BrokenRow(ValueError):
    """A line that cannot be split into cells."""

    def __init__(self, line: int, problem: str) -> None:
        super().__init__(problem)
        self.line = line


def cleaned(text: str) -> bytes:
    """The text without invisible characters, as UTF-8: the most compact form to keep between passes."""
    return _NOISE.sub("", text).encode(errors="replace")


def delimited_rows(content: bytes, separator: str) -> Iterator[Row]:
    """Every row that is not blank, with its cells trimmed."""
    lines = io.TextIOWrapper(io.BytesIO(content), encoding="utf-8")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and _swallows_rows(cells, separator):
                raise BrokenRow(line, "a quote is opened and not closed. Close or remove it.")
            cells = [cell.strip() for cell in cells]
            if any(cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise BrokenRow(line, "a cell is too long, or a quote is not closed. Correct that line.") from None


def find_separator(content: bytes, options: TableOptions) -> str:
    """The one under which most of the text is numbers and dates. Raises ValueError."""
    if options.separator:
        separator = _NAMED.get(options.separator.lower(), options.separator)
        if len(separator) != 1 or separator in '"\r\n':
            raise ValueError(f"the separator {separator!r} is not known. Use one character, tab, space or none.")
        return separator
    if (hint := _EXCEL_HINT.match(content)) and hint[1] in b",;\t|":
        return hint[1].decode()
    head = content[:_SAMPLE_BYTES].decode(errors="ignore").encode()
    candidates = [ONE_COLUMN, *(mark for mark in ";\t|," if mark.encode() in head)]
    samples = {mark: _sample(head, mark) for mark in candidates}
    best = max(candidates, key=lambda mark: _value_length(samples[mark]))
    if best not in (ONE_COLUMN, ",") or "," not in samples:
        return best
    whole_numbers = sum(kind_of(row[0]) == "number" for row in samples[ONE_COLUMN])
    with_values = sum(any(kind_of(cell) in VALUES for cell in row[:64]) for row in samples[","])
    if best == "," and 2 * whole_numbers < with_values:
        return ","
    is_decimal = options.decimal in (",", "comma") and whole_numbers
    return "," if not is_decimal and _commas_separate(samples[","], options) else ONE_COLUMN


def _sample(content: bytes, separator: str) -> list[list[str]]:
    rows = []
    with suppress(BrokenRow):
        for _, cells in islice(delimited_rows(content, separator), SAMPLE_ROWS):
            rows.append(cells)
    return rows


def _value_length(rows: list[list[str]]) -> int:
    return sum(len(cell) for row in rows for cell in row[:64] if kind_of(cell) in VALUES)


def _commas_separate(rows: list[list[str]], options: TableOptions) -> bool:
    """Lines such as `1,5` are one number or two. A header of as many names says two."""
    is_data = [all(kind_of(cell) != "text" for cell in row) for row in rows]
    if True not in is_data:
        return True
    data = [row for row, kept in zip(rows, is_data, strict=True) if kept]
    first = is_data.index(True)
    if any(kind_of(row[0]) in ("date", "clock") for row in data):
        return True
    if first:
        return len(rows[first - 1]) > 1 and all(len(row) == len(rows[first - 1]) for row in data)
    if any(kind_of(",".join(row)) == "text" for row in data):
        return True
    numbered = [int(row[0]) for row in data if len(row) == 2 and row[0].isdecimal()]
    if len(numbered) == len(data) > 1 and all(b == a + 1 for a, b in pairwise(numbered)):
        raise ValueError(
            f"{','.join(data[0])!r} is either one number or a row number and a value. "
            f"Set {options.spell('decimal', ',')} or {options.spell('separator', ',')}."
        )
    return False


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """A quoted cell may hold line breaks, but not whole rows with their dates."""
    rests = (cell.partition("\n")[2] for cell in cells)
    least = max(len(cells) - 1, 1)
    return any(rest.count(separator) >= least and re.search(r"\d[-./:]\d\d", rest) for rest in rests)
