"""Numbers in cells: either decimal mark, grouped thousands, signs and units."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gridveil.energy_io.arrays import Floats
from gridveil.energy_io.tables.units import CURRENCY, Unit, parse_unit

_MISSING = {
    "",
    "-",
    "--",
    "–",
    "—",
    ".",
    "?",
    "na",
    "n/a",
    "n.a.",
    "n/e",
    "nan",
    "nat",
    "null",
    "none",
    "\\n",
}
_SPREADSHEET_ERROR = re.compile(r"#(n/a|nv|\w+(/0)?[!?]|#+)")
_PLAIN = re.compile(r"-?[0-9]{1,15}(?:([.,])(?:[0-9]{1,2}|[0-9]{4,30}))?")
_DRESSED = re.compile(
    rf"'?(?P<sign>[-+]?) ?(?:{CURRENCY})? ?(?P<inner_sign>-?)(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?\.?)"
    r"(?P<exponent>e[-+]?[0-9]{1,3})?(?P<last_sign>-?) ?(?P<unit>[^0-9]*)",
    re.I,
)
_WRITTEN_WITH = {
    ".": re.compile(r"(\d*|[1-9]\d{0,2}([,' ])\d{3}(\2\d{3})*|[1-9]\d?(,\d\d)+,\d{3})(\.\d*)?"),
    ",": re.compile(r"(\d*|[1-9]\d{0,2}([.' ])\d{3}(\2\d{3})*)(,\d+)?"),
}
_TYPOGRAPHY = str.maketrans("−–‑‐’", "----'")
_MAX_LENGTH = 64


class StoredNumber(str):
    """A cell that a workbook or JSON holds as a number, so that its point is a decimal point."""

    __slots__ = ()


class Readings(NamedTuple):
    """What a cell means under each decimal mark; NaN where it means nothing."""

    with_point: float
    with_comma: float
    unit: Unit | None = None


_NO_NUMBER = Readings(math.nan, math.nan)


@dataclass
class Numbers:
    """A column of cells as numbers."""

    values: Floats
    """NaN where a cell is empty or no number."""
    units: dict[int, Unit] = field(default_factory=dict)
    """By position, for the cells that name their own."""
    undecided: list[int] = field(default_factory=list)
    """Positions of cells such as 1.234, when nothing tells which mark is the decimal one."""


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, or says that it has no value."""
    text = cell.lower()
    return text in _MISSING or bool(_SPREADSHEET_ERROR.fullmatch(text))


def is_number(cell: str) -> bool:
    """Whether a cell is a number under either decimal mark."""
    point, comma, _ = readings(cell)
    return not (math.isnan(point) and math.isnan(comma))


def readings(cell: str) -> Readings:
    """The cell as a number under each decimal mark, and the unit that it names."""
    if isinstance(cell, StoredNumber):
        value = float(cell)
        return Readings(value, value) if math.isfinite(value) else _NO_NUMBER
    if match := _PLAIN.fullmatch(cell):
        value = float(cell.replace(",", "."))
        return Readings(math.nan if match[1] == "," else value, math.nan if match[1] == "." else value)
    return _dressed_readings(cell) if len(cell) <= _MAX_LENGTH else _NO_NUMBER


def marks_proved(cells: Iterable[str]) -> set[str]:
    """The decimal marks without which some of these cells would be no number."""
    found = (readings(cell) for cell in cells)
    return {"," if math.isnan(p) else "." for p, c, _ in found if math.isnan(p) != math.isnan(c)}


def read_numbers(cells: Sequence[str], decimal: str | None = None, likely: str | None = None) -> Numbers:
    """`decimal` is the mark that the user named. `likely` counts only if the column proves neither."""
    point, comma = np.empty(len(cells)), np.empty(len(cells))
    units = {}
    for position, cell in enumerate(cells):
        point[position], comma[position], unit = readings(cell)
        if unit:
            units[position] = unit
    if decimal:
        return Numbers(point if decimal == "." else comma, units)
    no_point, no_comma = np.isnan(point), np.isnan(comma)
    needs_point, needs_comma = (no_comma & ~no_point).any(), (no_point & ~no_comma).any()
    mark = None if needs_point and needs_comma else "." if needs_point else "," if needs_comma else likely
    if mark:
        return Numbers(point if mark == "." else comma, units)
    undecided = np.flatnonzero(~no_point & ~no_comma & (point != comma)).tolist()
    return Numbers(np.where(no_point, comma, point), units, undecided)


@lru_cache(maxsize=4096)
def _dressed_readings(cell: str) -> Readings:
    text = unicodedata.normalize("NFKC", cell).translate(_TYPOGRAPHY)
    if text.startswith("(") and ")" in text:
        text = "-" + text[1:].replace(")", "", 1)
    match = _DRESSED.fullmatch(text)
    if not match:
        return _NO_NUMBER
    minuses = (match["sign"] + match["inner_sign"] + match["last_sign"]).count("-")
    suffix = match["unit"].strip()
    # A bare K may as well mean thousands.
    unit = parse_unit(suffix) if suffix and suffix.lower() != "k" else None
    if minuses > 1 or (suffix and not unit and not re.fullmatch(CURRENCY, suffix, re.I)):
        return _NO_NUMBER

    def value(mark: str) -> float:
        written = _WRITTEN_WITH[mark].fullmatch(match["digits"])
        if not written or (match["exponent"] and written[2]):
            return math.nan
        digits = re.sub(f"[^0-9{mark}]", "", match["digits"]).replace(",", ".")
        number = float(digits + (match["exponent"] or ""))
        return (-number if minuses else number) if math.isfinite(number) else math.nan

    return Readings(value("."), value(","), unit)
