"""Narrowing a log's columns down by their names, and asking where that leaves none or several."""

from collections.abc import Iterable, Sequence
from typing import NoReturn

from gridveil.energy_io.tables.table import Table
from gridveil.energy_io.tables.words import mentions

PLANNED = "request* req preq estimat* expect* planned desired target"


def named(table: Table, columns: Iterable[int], vocabulary: str) -> list[int]:
    return [n for n in columns if mentions(table.names[n], vocabulary)]


def not_named(table: Table, columns: Iterable[int], vocabulary: str) -> list[int]:
    return [n for n in columns if not mentions(table.names[n], vocabulary)]


def best(table: Table, columns: Sequence[int], vocabularies: Sequence[str]) -> list[int]:
    return next((found for words in vocabularies if (found := named(table, columns, words))), [])


def only(table: Table, columns: list[int], option: str) -> int:
    if len(columns) > 1:
        example = table.options.spell(option, table.names[columns[0]])
        table.fail(f"the {option} could be any of {table.listed(columns)}. Name one, as in {example}.")
    return columns[0]


def refuse_missing(table: Table, option: str) -> NoReturn:
    columns = table.listed(range(len(table.names)))
    advice = f"Name it with {table.options.spell(option, 'COLUMN')}"
    if option in ("arrival", "departure"):
        advice += f", and an unusual spelling with {table.options.spell('date_format', '%d.%m.%Y %H:%M')}"
    table.fail(f"has no column that reads as the {option}. {advice}. Its columns are {columns}.")
