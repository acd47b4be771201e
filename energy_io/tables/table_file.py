"""The one reader of tables: CSV, TSV, xlsx and JSON, told apart by content rather than by extension."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from pathlib import Path

from gridveil.energy_io.decoding import decode, read_bytes
from gridveil.energy_io.errors import InputError
from gridveil.energy_io.tables.delimited import BrokenRow, cleaned, delimited_rows, find_separator
from gridveil.energy_io.tables.json_records import is_json, json_cell, json_records
from gridveil.energy_io.tables.layout import VALUES, find_layout, has_values, title_notes
from gridveil.energy_io.tables.table import Table
from gridveil.energy_io.tables.table_options import (
    MAX_COLUMNS,
    MAX_FILE_BYTES,
    MAX_ROWS,
    SAMPLE_ROWS,
    Row,
    TableOptions,
)
from gridveil.energy_io.tables.words import squeezed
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
_LEGEND_BYTES = 4096


def read_table(path: Path, options: TableOptions, suits: Callable[[Table], bool]) -> Table:
    """The file's table. Of a workbook's sheets, the one that `suits`, unless the options name one."""
    raw = read_bytes(path, MAX_FILE_BYTES, "Export a shorter range or fewer columns.")
    try:
        if raw.startswith(b"PK\x03\x04"):
            return _from_workbook(path, raw, options, suits)
        return _from_text(path, raw, options)
    except InputError:
        raise
    except BrokenRow as error:
        raise InputError(f"{path}: line {error.line}: {error}") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def _from_text(path: Path, raw: bytes, options: TableOptions) -> Table:
    for signature, description in _OTHER_FORMATS.items():
        if raw[:64].lstrip().lower().startswith(signature.lower()):
            raise ValueError(f"is {description}, not a table that can be read. Save it as CSV or xlsx.")
    try:
        text, guessed = decode(raw, options.encoding)
    except ValueError as error:
        raise ValueError(f"{error}. Name its encoding, as in {options.spell('encoding', 'cp1252')}.") from None
    table = _from_json(path, text, options) if is_json(text) else _from_delimited(path, text, options)
    if guessed:
        option = options.spell("encoding", "NAME")
        table.warnings.append(f"{path}: is not UTF-8, and was read as {guessed}. If names look wrong, set {option}.")
    return table


def _from_delimited(path: Path, text: str, options: TableOptions) -> Table:
    if max(text.count("\n"), text.count("\r")) > MAX_ROWS + SAMPLE_ROWS:
        raise ValueError(f"has more than {MAX_ROWS:,} rows. Export a shorter range.")
    content = cleaned(text)
    separator = find_separator(content, options)
    table = _laid_out(path, options, partial(delimited_rows, content, separator), separator)
    table.notes += _footnotes(text[-_LEGEND_BYTES:].splitlines(), table)
    return table


def _footnotes(lines: list[str], table: Table) -> list[str]:
    """Without the header and the data, in which a zone or a unit holds for one column only."""
    notes, is_below_data, header = [], False, squeezed("".join(table.names))
    for line in lines:
        if has_values(cell.strip('" ') for cell in (line.split(table.separator) if table.separator else [line])):
            is_below_data = True
        elif is_below_data and line.lstrip('"#*( ')[:1].isalpha() and squeezed(line) != header:
            notes.append(line)
    return notes


def _from_json(path: Path, text: str, options: TableOptions) -> Table:
    names, records, is_unclosed = json_records(text)

    def rows() -> Iterator[Row]:
        for number, record in enumerate(records, 1):
            yield number, [json_cell(record.get(name)) for name in names]

    table = Table(path, options, names, list(islice(rows(), SAMPLE_ROWS)), rows, row_word="record")
    if is_unclosed:
        table.warnings.append(f"{path}: stops after record {len(records)} without closing its list. Some may be lost.")
    return table


def _from_workbook(path: Path, raw: bytes, options: TableOptions, suits: Callable[[Table], bool]) -> Table:
    sheets = workbook_sheets(raw)
    if options.sheet:
        named = [name for name in sheets if name == options.sheet]
        named = named or [name for name in sheets if squeezed(name) == squeezed(options.sheet)]
        if len(named) != 1:
            raise ValueError(f"has no sheet {options.sheet!r}. Its sheets are {', '.join(map(repr, sheets))}.")
        sheets = {named[0]: sheets[named[0]]}
    tables = []
    for name, rows in sheets.items():
        with suppress(*([_NoTable] if len(sheets) > 1 else [])):
            tables.append(_laid_out(path, options, rows, sheet=name))
    if not tables:
        raise ValueError("has no sheet with rows of numbers or dates. Export it again.")
    suitable = [table for table in tables if suits(table)]
    if len(suitable) > 1:
        names = ", ".join(repr(table.sheet) for table in suitable)
        raise ValueError(f"has tables on the sheets {names}. Set {options.spell('sheet', str(suitable[0].sheet))}.")
    # If none suits, the fullest one gives the most useful complaint.
    return suitable[0] if suitable else max(tables, key=lambda table: len(table.sample))


class _NoTable(ValueError):
    pass


def _laid_out(
    path: Path,
    options: TableOptions,
    rows: Callable[[], Iterator[Row]],
    separator: str | None = None,
    sheet: str | None = None,
) -> Table:
    top = list(islice(rows(), SAMPLE_ROWS))
    if not top:
        raise _NoTable("is empty. Export it again.")
    if max(len(cells) for _, cells in top) > MAX_COLUMNS:
        raise ValueError(f"has more than {MAX_COLUMNS} columns. Export fewer.")
    layout = find_layout(top)
    sample = top[layout.first :]
    width = len(layout.names)
    if not (separator and layout.names):
        width = max([width, *(len(cells) for _, cells in sample)])
    names = [" ".join(name.split()) for name in layout.names] + [""] * (width - len(layout.names))
    table = Table(
        path,
        options,
        [name or f"column {number}" for number, name in enumerate(names, 1)],
        sample,
        rows,
        has_header=bool(layout.names),
        notes=title_notes([cells for _, cells in top[: max(layout.first - bool(layout.names), 0)]]),
        separator=separator,
        sheet=sheet,
        row_word="row" if sheet else "line",
    )
    if not any(kind in VALUES for kind in table.kinds) and not options.date_format:
        hint = f", or name its separator, as in {options.spell('separator', 'space')}" if separator else ""
        raise _NoTable(f"has no rows of numbers or dates. Export it again{hint}.")
    return table
