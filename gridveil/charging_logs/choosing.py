"""Narrowing a log's columns down by their names, and asking where that leaves none or several."""

from collections.abc import Iterable, Sequence
from typing import NoReturn

from gridveil.energy_io.tables.table import Table
from gridveil.energy_io.tables.words import mentions

PLANNED = "request* req preq estimat* expect* planned desired target"


def named(table: Table, columns: Iterable[int], vocabulary: str) -> list[int]:
    """The columns whose name has a word of the vocabulary."""
    return [n for n in columns if mentions(table.names[n], vocabulary)]


def not_named(table: Table, columns: Iterable[int], vocabulary: str) -> list[int]:
    """The columns whose name has no word of the vocabulary."""
    return [n for n in columns if not mentions(table.names[n], vocabulary)]


def best(table: Table, columns: Sequence[int], vocabularies: Sequence[str]) -> list[int]:
    """The columns that the first vocabulary with any match names."""
    return next((found for words in vocabularies if (found := named(table, columns, words))), [])


def only(table: Table, columns: list[int], option: str) -> int:
    """The one column, or a question if there are several."""
    if len(columns) > 1:
        table.ask(f"the {option} could be any of {table.listed(columns)}", option, [table.label(n) for n in columns])
    return columns[0]


def refuse_missing(table: Table, option: str) -> NoReturn:
    """Stop because no column was found for `option`."""
    columns = table.listed(range(len(table.names)))
    advice = f"Name it with {table.options.spell(option, 'COLUMN')}"
    if option in ("arrival", "departure"):
        advice += f", and an unusual spelling with {table.options.spell('date_format', 'PATTERN')}"
    elif option == "energy":
        advice += f", or a meter's two readings with {table.options.spell(option, 'END - START')}"
    table.require(f"has no column that reads as the {option}. {advice}. Its columns are {columns}.", option)
