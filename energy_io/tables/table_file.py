"""The one reader of tables: CSV, TSV, xlsx and JSON, told apart by content rather than by extension."""

import re
from bisect import bisect_right
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice, takewhile
from pathlib import Path

from gridveil.energy_io.decoding import decode, read_bytes
from gridveil.energy_io.errors import InputError
from gridveil.energy_io.tables.blocks import find_blocks
from gridveil.energy_io.tables.delimited import BrokenRow, cleaned, delimited_rows, find_separator
from gridveil.energy_io.tables.json_tables import Record, field_names, is_json, json_tables
from gridveil.energy_io.tables.layout import VALUES, find_layout, title_notes
from gridveil.energy_io.tables.questions import OpenQuestion
from gridveil.energy_io.tables.table import Table
from gridveil.energy_io.tables.table_options import (
    MAX_COLUMNS,
    MAX_FILE_BYTES,
    MAX_ROWS,
    SAMPLE_ROWS,
    Row,
    TableOptions,
)
from gridveil.energy_io.tables.words import is_total, squeezed
from gridveil.energy_io.tables.workbook import workbook_sheets

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook",
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF": "a PDF document",
    b"PAR1": "a Parquet file",
    b"<?xml": "XML",
    b"<!doctype": "a web page",
    b"<html": "a web page",
}
_MAX_TABLES = 200
_FAR_LONGER = 3
"""A table with this many times the rows of another in the same text or sheet is taken for the main one."""
_HEADER_DOUBT_ROWS = 10
"""A header that holds numbers may be among the first rows that were taken for data."""

Rows = Callable[[], Iterator[Row]]


def read_table(path: Path, options: TableOptions, fitness: Callable[[Table], int]) -> Table:
    """The file's table. Of several, the one that the options name, else the fittest; 0 means unfit."""
    raw = read_bytes(path, MAX_FILE_BYTES, "Export a shorter range or fewer columns.")
    try:
        is_workbook = raw.startswith(b"PK\x03\x04")
        sheets = _from_workbook(path, raw, options) if is_workbook else [_from_text(path, raw, options)]
        return _chosen(sheets, fitness)
    except InputError:
        raise
    except BrokenRow as error:
        raise InputError(f"{path}: line {error.line}: {error}") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def _chosen(sheets: list[list[Table]], fitness: Callable[[Table], int]) -> Table:
    """The table that fits best. Within a sheet the fittest leads; if several sheets have one that fits, ask."""
    tables = [table for sheet in sheets for table in sheet]
    if len(tables) == 1:
        return tables[0]
    if named := _named(tables):
        return named
    scores = {id(table): fitness(table) for table in tables}
    leading = []
    for sheet in sheets:
        top = max(sheet, key=lambda table: (scores[id(table)], len(table.sample)))
        equals = [table for table in sheet if scores[id(table)] == scores[id(top)] > 0]
        leading += [table for table in equals if _FAR_LONGER * len(table.sample) > len(top.sample)]
    # If none fits, the fullest one gives the most useful complaint.
    best = max(leading or tables, key=lambda table: len(table.sample))
    if len(leading) > 1:
        names = [str(table.sheet) for table in sorted(leading, key=lambda table: -len(table.sample))]
        problem = f"has several tables that fit: {'; '.join(map(_described, leading[:5]))}"
        raise OpenQuestion(str(best.path), f"{problem}. Set {best.options.choices('sheet', names)}.", "sheet", names)
    beside = next(sheet for sheet in sheets if any(table is best for table in sheet))
    # JSON holds many small lists as a rule, so only those that could have been meant are pointed out.
    passed = [table for table in beside if table is not best]
    if best.row_word == "record":
        passed = [table for table in passed if scores[id(table)] == scores[id(best)] and len(table.sample) > 1]
    if passed:
        option = best.options.spell("sheet", str(best.sheet))
        best.warn(f"another table begins, and was not read: {_described(passed[0])}. If that is right, set {option}.")
    return best


def _described(table: Table) -> str:
    start = "" if table.row_word == "record" else f" from {table.row_word} {table.sample[0][0]}"
    return f"{table.sheet!r}{start} with {table.listed(range(len(table.names)), most=4)}"


def _named(tables: list[Table]) -> Table | None:
    """The table that the option `sheet` names. None if it is not set, or names a sheet that holds all of them."""
    wanted = tables[0].options.sheet
    named = [table for table in tables if table.sheet == wanted]
    named = named or [table for table in tables if squeezed(table.sheet or "") == squeezed(wanted or "")]
    if not wanted or (not named and all(squeezed(t.sheet or "").startswith(squeezed(wanted)) for t in tables)):
        return None
    if len(named) != 1:
        raise ValueError(f"has no sheet {wanted!r}. Its sheets are {', '.join(repr(t.sheet) for t in tables)}.")
    return named[0]


def _from_text(path: Path, raw: bytes, options: TableOptions) -> list[Table]:
    for signature, description in _OTHER_FORMATS.items():
        if raw[:64].lstrip().lower().startswith(signature.lower()):
            raise ValueError(f"is {description}, not a table that can be read. Save it as CSV or xlsx.")
    try:
        text, guessed = decode(raw, options.encoding)
    except ValueError as error:
        raise ValueError(f"{error}. Name its encoding, as in {options.spell('encoding', 'cp1252')}.") from None
    tables = _from_json(path, text, options) if is_json(text) else _from_delimited(path, text, options)
    for table in tables if guessed else ():
        option = options.spell("encoding", "NAME")
        table.warn(f"is not UTF-8, and was read as {guessed}. If names look wrong, set {option}.")
    return tables


def _from_delimited(path: Path, text: str, options: TableOptions) -> list[Table]:
    if max(text.count("\n"), text.count("\r")) > MAX_ROWS + SAMPLE_ROWS:
        raise ValueError(f"has more than {MAX_ROWS:,} rows. Export a shorter range.")
    content = cleaned(text)
    if not content.strip():
        raise ValueError("is empty. Export it again.")
    separator = find_separator(content, options)
    tables = _from_rows(path, options, partial(delimited_rows, content, separator), separator=separator)
    if not tables:
        hint = options.spell("separator", "space")
        raise ValueError(f"has no rows of numbers or dates. Export it again, or name its separator, as in {hint}.")
    return tables


def _from_json(path: Path, text: str, options: TableOptions) -> list[Table]:
    found = json_tables(text)
    _check_count(len(found.records))

    def rows(records: list[Record], names: list[str]) -> Iterator[Row]:
        for number, record in enumerate(records, 1):
            yield number, [record.get(name, "") for name in names]

    tables = []
    for key, records in found.records.items():
        names = field_names(records)
        own_rows = partial(rows, records, names)
        sample, sheet = list(islice(own_rows(), SAMPLE_ROWS)), (key or "top") if len(found.records) > 1 else None
        table = Table(path, options, names, sample, own_rows, notes=list(found.notes), sheet=sheet, row_word="record")
        table.noted_times = found.times
        if found.is_unclosed:
            table.warn(f"stops after record {len(records)} without closing its list. Some may be lost.")
        tables.append(table)
    return tables


def _from_workbook(path: Path, raw: bytes, options: TableOptions) -> list[list[Table]]:
    sheets, wanted = workbook_sheets(raw), squeezed(options.sheet or "")
    # `Data 2` may also be the second table on the sheet `Data`.
    names = [name for name in sheets if not wanted or squeezed(name) == wanted]
    names = names or [name for name in sheets if re.fullmatch(rf"{squeezed(name)}\d+", wanted)]
    found = [tables for name in names if (tables := _from_rows(path, options, sheets[name], sheet=name))]
    if wanted and not any(squeezed(table.sheet or "").startswith(wanted) for tables in found for table in tables):
        raise ValueError(f"has no sheet {options.sheet!r} with a table. Its sheets are {', '.join(map(repr, sheets))}.")
    if not found:
        raise ValueError("has no sheet with rows of numbers or dates. Export it again.")
    return found


def _from_rows(
    path: Path, options: TableOptions, rows: Rows, separator: str | None = None, sheet: str | None = None
) -> list[Table]:
    """The tables of a text file or a sheet. Notes at its top and its end hold for all of them."""
    blocks = find_blocks(rows())
    _check_count(len(blocks.starts))
    tops: list[list[Row]] = [[] for _ in blocks.starts]
    for row in rows() if len(tops) > 1 else islice(rows(), SAMPLE_ROWS):
        if len(top := tops[bisect_right(blocks.starts, row[0]) - 1]) < SAMPLE_ROWS:
            top.append(row)
    if any(len(cells) > MAX_COLUMNS for top in tops for _, cells in top):
        raise ValueError(f"has more than {MAX_COLUMNS} columns. Export fewer.")
    tables = []
    for number, (top, stop) in enumerate(zip(tops, [*blocks.starts[1:], None], strict=True), 1):
        table = _laid_out(path, options, partial(_before, rows, stop), top, tops[0] if number > 1 else [], separator)
        table.notes += blocks.footnotes
        table.sheet = f"{sheet or ''} {number}".strip() if len(blocks.starts) > 1 else sheet
        if table.sample and (options.date_format or any(kind in VALUES for kind in table.kinds)):
            tables.append(table)
    return tables


def _check_count(tables: int) -> None:
    if tables > _MAX_TABLES:
        raise ValueError(f"holds more than {_MAX_TABLES} tables. Keep one table in the file.")


def _before(rows: Rows, stop: int | None) -> Iterator[Row]:
    return takewhile(lambda row: row[0] < stop, rows()) if stop else rows()


def _laid_out(
    path: Path, options: TableOptions, rows: Rows, top: list[Row], above: list[Row], separator: str | None
) -> Table:
    layout = find_layout(top)
    sample = top[layout.first :]
    # A last row of totals would hide what the columns hold, such as the days of a month.
    if len(sample) > 1 and is_total(sample[-1][1][0]):
        sample.pop()
    width = len(layout.names)
    if not (separator and layout.names):
        width = max([width, *(len(cells) for _, cells in sample)])
    names = [" ".join(name.split()) for name in layout.names] + [""] * (width - len(layout.names))
    titles = [cells for _, cells in above + top[: max(layout.first - bool(layout.names), 0)]]
    return Table(
        path,
        options,
        [name or f"column {number}" for number, name in enumerate(names, 1)],
        sample,
        rows,
        has_header=bool(layout.names),
        notes=title_notes(titles),
        separator=separator,
        row_word="line" if separator else "row",
        top=[cells for _, cells in top[: layout.first + _HEADER_DOUBT_ROWS]],
    )
