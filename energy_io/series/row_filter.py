"""The option `where`, for a file that holds several series below each other."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from difflib import SequenceMatcher

import numpy as np

from gridveil.energy_io.series.columns import TimeColumns, zone_columns
from gridveil.energy_io.series.numbering import is_code
from gridveil.energy_io.series.period_means import Intervals
from gridveil.energy_io.tables.cell_dates import DAY_S, split, split_range
from gridveil.energy_io.tables.cell_numbers import is_missing
from gridveil.energy_io.tables.column_units import is_identifier
from gridveil.energy_io.tables.date_columns import is_day_count
from gridveil.energy_io.tables.table import Selection, Table
from gridveil.energy_io.tables.table_options import SAMPLE_ROWS
from gridveil.energy_io.tables.words import mentions, words

_NEXT_CONDITION = re.compile(r"(?: and |;)(?=[^=;]+=)", re.I)
_NEXT_VALUE = (re.compile(" or ", re.I), re.compile(r"\|"), re.compile(","))
_SERIES_WORDS = "entity sensor device meter channel area node station site"
_MAX_LABEL_COLUMNS = 8
_MAX_COMBINED_LABELS = 12
_SHARED_TIMES = 0.1
"""A file holds several series if at least this share of its rows repeats a time. A clock change repeats fewer."""


def label_columns(table: Table, times: TimeColumns) -> list[int]:
    """The columns that may tell which series a row belongs to."""
    taken = {*times.used, *zone_columns(table)}
    free = (n for n in range(len(table.names)) if n not in taken)
    return [n for n in free if table.kinds[n] == "text" or is_identifier(table, n) or is_code(table, n)][
        :_MAX_LABEL_COLUMNS
    ]


def conditions(table: Table, where: str | None) -> dict[int, str]:
    """The wanted values as written, by column, from `Register = Day or Night and Meter = 7`."""
    found = {}
    for condition in _NEXT_CONDITION.split(where) if where else ():
        name, equals, wanted = condition.partition("=")
        if not equals:
            table.fail(f"where: {where!r} has no '='. Write {table.options.spell('where', 'COLUMN = VALUE')}.")
        found[table.find(name.strip(), "where")] = wanted.strip()
    return found


def filtered(table: Table, every: Selection, wanted: dict[int, str]) -> Selection:
    """The rows that meet all conditions."""
    if not wanted:
        return every
    kept: Sequence[int] = range(len(every.lines))
    for column, text in wanted.items():
        matching = _matching(table, column, every.cells[column], text)
        kept = [row for row in kept if every.cells[column][row] in matching]
    if not kept:
        table.fail("where: no row meets all of its conditions.")
    cells = {n: [whole[row] for row in kept] for n, whole in every.cells.items()}
    return Selection([every.lines[row] for row in kept], cells, every.overfull)


def ask_for_rows(table: Table, every: Selection, times: TimeColumns, wanted: dict[int, str], values: int) -> None:
    """After a fault in time: ask for `where` if the rows hold several series, or only a part of one.

    `values` is the column that is read, which labels nothing.
    """
    kept = filtered(table, every, wanted)
    moments = _moments(kept, times)
    repeats = len(moments) - len(set(moments))
    labels = [n for n in label_columns(table, times) if n != values]
    left = {n: len(moments) - len(set(zip(moments, kept.cells[n], strict=True))) for n in labels}
    # A label that is new in nearly every row, such as a row's id, names no series.
    telling = [n for n in left if left[n] < repeats and 2 * len(set(kept.cells[n])) <= len(moments) + 1]
    if telling and repeats >= _SHARED_TIMES * len(moments):
        column = min(telling, key=left.__getitem__)
        first_at: dict[tuple[str, ...], int] = {}
        row = next(row for row, moment in enumerate(moments) if first_at.setdefault(moment, row) != row)
        problem = f"gives a second value for one time, after {table.row_word} {kept.lines[first_at[moments[row]]]}"
        if _may_divide_time(table, column, moments, kept.cells[column]):
            table.fail(
                f"{problem}, and only {table.names[column]!r} tells them apart. If it divides the time, write it as "
                "plain numbers under the name Hour, Minute or Period. If it names series, choose one with where.",
                kept.lines[row],
            )
        answers = [_written(table, {**wanted, column: family}) for family in _families(moments, kept.cells[column])]
        table.ask(problem, "where", answers, kept.lines[row])
    ask_for_the_rest(table, every, times, wanted)


def ask_for_the_rest(table: Table, every: Selection, times: TimeColumns, wanted: dict[int, str]) -> None:
    """Ask for a wider `where` if it keeps only a part of a series, such as one of two tariff registers."""
    for column, text in wanted.items():
        others = filtered(table, every, {n: value for n, value in wanted.items() if n != column})
        own = _matching(table, column, every.cells[column], text)
        families = _families(_moments(others, times), others.cells[column])
        if wider := [labels for labels in families if own < set(labels.split(" or "))]:
            problem = f"where: the rows with {text!r} leave gaps, which other rows fill"
            table.ask(problem, "where", [_written(table, {**wanted, column: labels}) for labels in wider])


def check_one_source(
    table: Table, kept: Selection, times: TimeColumns, wanted: dict[int, str], intervals: Intervals
) -> None:
    """Sensors that each report at their own times share no time, and must not pass as one series."""
    for column in label_columns(table, times):
        if column not in wanted and mentions(table.names[column], _SERIES_WORDS):
            labels = np.array([kept.cells[column][row] for row in intervals.rows], object)
            distinct = list(dict.fromkeys(labels))
            # A meter that is replaced changes its label once.
            if (labels[1:] != labels[:-1]).sum() > len(distinct) and 2 * len(distinct) <= len(labels):
                answers = [_written(table, {**wanted, column: label}) for label in distinct]
                table.ask(f"{table.names[column]!r} names several sources, whose rows alternate", "where", answers)


def _matching(table: Table, column: int, cells: list[str], wanted: str) -> set[str]:
    """The cells that `wanted` names. It is split into several values only if no cell is the whole of it."""
    present = {cell.casefold() for cell in set(cells)}
    values = {wanted.casefold()}
    for separator in _NEXT_VALUE:
        values = {
            part.strip() for value in values for part in ([value] if value in present else separator.split(value))
        }
    for absent in sorted(values - present)[:1]:
        found = ", ".join(map(repr, list(dict.fromkeys(cells))[:10]))
        table.fail(f"where: no row has {absent!r} in {table.names[column]!r}. It holds {found}.")
    return {cell for cell in set(cells) if cell.casefold() in values}


def _moments(selection: Selection, times: TimeColumns) -> list[tuple[str, ...]]:
    return list(zip(*(selection.cells[n] for n in times.used), strict=True))


def _may_divide_time(table: Table, column: int, moments: list[tuple[str, ...]], labels: list[str]) -> bool:
    """Whether labels such as `H01` or `Q1` may number the parts of a day or an hour, and not several series."""
    if _clocks_s(moments) or is_identifier(table, column) or mentions(table.names[column], _SERIES_WORDS):
        return False
    return all(re.search(r"\d", label) for label in set(labels) if not is_missing(label))


def _clocks_s(moments: list[tuple[str, ...]]) -> set[float]:
    """The times of day at the top of the table, without midnight, which workbooks add to every date."""
    cells = {cell for moment in moments[:SAMPLE_ROWS] for cell in moment}
    unix = {float(cell[:10]) % DAY_S for cell in cells if len(cell) >= 10 and cell.isdecimal() and is_day_count(cell)}
    return (unix | {parts.clock_s or 0 for cell in cells if (parts := split(split_range(cell)[0]))}) - {0}


def _families(moments: list[tuple[str, ...]], labels: list[str]) -> list[str]:
    """Each series' labels. `Offtake Day` and `Offtake Night` are one series: they take turns."""
    times_of = defaultdict(set)
    for moment, label in zip(moments, labels, strict=True):
        if any(map(str.isdigit, "".join(moment))):
            times_of[label].add(moment)
    # Sensors that report at odd times and tariffs that list their changes share no time either, but keep no step.
    clocks = sorted(_clocks_s(moments))
    steps = Counter(np.diff(clocks).tolist())
    has_step = max(steps.values(), default=0) >= max(len(clocks) - 2, 2) if clocks else len(moments[0]) > 1
    if len(times_of) > _MAX_COMBINED_LABELS or not has_step:
        return [label for label in times_of if not is_missing(label)] or list(times_of)
    families = []
    for label, own in times_of.items():
        family, covered = {label}, set(own)
        for other in sorted(times_of, key=lambda other: -_likeness(label, other)):
            if covered.isdisjoint(times_of[other]):
                family.add(other)
                covered |= times_of[other]
        families.append(" or ".join(member for member in times_of if member in family))
    return list(dict.fromkeys(families))


def _likeness(one: str, other: str) -> float:
    """The words that two labels share. One in the same place counts more, as in the registers 1.8.1 and 1.8.2."""
    first, second = words(one), words(other)
    shared = len(set(first) & set(second)) + 2 * len(set(enumerate(first)) & set(enumerate(second)))
    return shared + SequenceMatcher(None, one, other).ratio()


def _written(table: Table, wanted: dict[int, str]) -> str:
    return " and ".join(f"{table.label(column)} = {values}" for column, values in wanted.items())
