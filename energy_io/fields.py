"""Typed, checked access to one table of a TOML file."""

import dataclasses
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime, time
from pathlib import Path
from typing import Any, NoReturn, Protocol
from zoneinfo import ZoneInfo

import numpy as np

from gridveil.energy_io.arrays import Floats
from gridveil.energy_io.errors import InputError, suggest
from gridveil.energy_io.series.spec import Quantity, SeriesSpec
from gridveil.energy_io.toml_file import read_toml
from gridveil.energy_io.typed_times import parse_typed

FORMAT_VERSION = 1
MAX_MAGNITUDE = 1e9
_UNITS = {"power": "kW", "price": "per kWh", "temperature": "°C", "ratio": ""}


class Periods(Protocol):
    """What reading a series needs of a horizon."""

    @property
    def edges(self) -> Floats:
        """Each period's start and the last one's end, in seconds since 1970."""

    @property
    def zone(self) -> ZoneInfo:
        """The zone of timestamps that have no offset."""


@dataclass(frozen=True)
class Caution:
    """A warning about a party's file."""

    summary: str
    figures: str = ""
    """Kept apart, because an agent's figures may go only to its owner."""

    def __str__(self) -> str:
        return f"{self.summary} {self.figures}".strip()


@dataclass
class Notes:
    """What reading a file found that its owner may want to hear."""

    warnings: list[Caution] = field(default_factory=list)
    series: list[str] = field(default_factory=list)


class Fields:
    """Every error names the file, the table and the key."""

    def __init__(self, values: dict[str, Any], path: Path, place: str = "", notes: Notes | None = None) -> None:
        self.values = values
        self.path = path
        self.place = place
        self.notes = notes or Notes()

    @classmethod
    def of_file(cls, path: Path, tables: Iterable[str], **limits: int) -> "Fields":
        """The top level of a TOML file that may hold only these tables. `limits` go to `read_toml`."""
        document = cls(read_toml(path, **limits), path)
        if document.whole("format_version", FORMAT_VERSION, least=1) > FORMAT_VERSION:
            document.fail("format_version", f"this gridveil reads up to version {FORMAT_VERSION}. Upgrade it.")
        document.allow("format_version", *tables)
        return document

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def fail(self, key: str, problem: str) -> NoReturn:
        """Raise InputError about this key."""
        raise InputError(f"{self.path}: {self._name(key)}: {problem}")

    def warn(self, key: str, problem: str, figures: str = "") -> None:
        """Note a warning about this key. Private numbers belong in `figures`."""
        self.notes.warnings.append(Caution(f"{self.path}: {self._name(key)}: {problem}", figures))

    def allow(self, *known: str) -> None:
        """Refuse any other key, and suggest the nearest known one."""
        for key in self.values:
            if key not in known:
                self.fail(key, f"unknown key. {suggest(key, known)}")

    def raw(self, key: str, default: Any = None) -> Any:
        """The unchecked value. Here and below, a key with no default is required."""
        if key not in self.values and default is None:
            self.fail(key, "is missing. Add it.")
        return self.values.get(key, default)

    def table(self, key: str) -> "Fields":
        """The one table under this key."""
        if not isinstance(self.raw(key), dict):
            self.fail(key, f"must be one table. Write [{key}].")
        return Fields(self.values[key], self.path, self._name(key) if self.place else f"[{key}]", self.notes)

    def tables(self, key: str) -> list["Fields"]:
        """The list of tables under this key, which may be absent."""
        entries = self.raw(key, [])
        if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
            form = f"{key} = [{{ ... }}]" if self.place else f"[[{key}]], with double brackets"
            self.fail(key, f"must be a list of tables. Write {form}.")
        place = self._name(key) if self.place else f"[[{key}]]"
        return [Fields(entry, self.path, f"{place} #{n}", self.notes) for n, entry in enumerate(entries, 1)]

    def text(self, key: str, default: str | None = None) -> str:
        """Text that is not blank."""
        value = self.raw(key, default)
        if not isinstance(value, str) or not value.strip() or "\0" in value:
            self.fail(key, f"must be text, not {value!r:.40}. Write it in quotes.")
        return value

    def choice(self, key: str, choices: Sequence[str]) -> str:
        """One of `choices`, the first by default."""
        value = self.text(key, choices[0])
        if value not in choices:
            self.fail(key, f"{value!r} is not known. {suggest(value, choices)}")
        return value

    def flag(self, key: str, default: bool) -> bool:
        """A TOML boolean."""
        value = self.raw(key, default)
        if not isinstance(value, bool):
            self.fail(key, f"is {value!r:.40}. Write true or false, without quotes.")
        return value

    def number(
        self,
        key: str,
        default: float | None = None,
        least: float = -MAX_MAGNITUDE,
        most: float = MAX_MAGNITUDE,
    ) -> float:
        """A finite number within bounds."""
        if key not in self.values and default is not None:
            return default
        return self._checked(key, self.raw(key), least, most)

    def positive(self, key: str, default: float | None = None, most: float = MAX_MAGNITUDE) -> float:
        """A number above 0."""
        value = self.number(key, default, 0, most)
        if value == 0:
            self.fail(key, "is 0. Use a value above 0.")
        return value

    def whole(self, key: str, default: int | None = None, least: int = 0, most: float = MAX_MAGNITUDE) -> int:
        """A whole number within bounds."""
        value = self.number(key, default, least, most)
        if value != int(value):
            self.fail(key, f"is {value:g}. Use a whole number.")
        return int(value)

    def numbers(self, key: str, values: Any, least: float = -MAX_MAGNITUDE) -> Floats:
        """`values`, found under `key`, as an array of checked numbers."""
        if not isinstance(values, list):
            self.fail(key, f"holds {values!r:.40} where a list of numbers belongs. Write [1, 2, ...].")
        return np.array([self._checked(key, v, least, MAX_MAGNITUDE, n) for n, v in enumerate(values, 1)], float)

    def moment(self, key: str) -> datetime | time:
        """A date with a time, or a time of day."""
        value = self.raw(key)
        try:
            return parse_typed(value)
        except ValueError as error:
            self.fail(key, str(error))

    def series(
        self,
        key: str,
        periods: Periods,
        default: float | None = None,
        least: float = -MAX_MAGNITUDE,
        quantity: Quantity = "power",
    ) -> Floats:
        """A number, a list with one number per period, or a column of a file."""
        count = len(periods.edges) - 1
        value = self.raw(key, default)
        if not isinstance(value, list | dict):
            return np.full(count, self.number(key, default, least))
        listed, source = (value, "listed") if isinstance(value, list) else self._from_file(key, periods, quantity)
        if len(listed) != count:
            self.fail(
                key,
                f"has {len(listed)} values, but the horizon has {count} periods. "
                "Give one per period, a single number, or a file with timestamps.",
            )
        values = self.numbers(key, listed, least)
        span = f"{values.min():.6g} to {values.max():.6g} {_UNITS[quantity]}".rstrip()
        self.notes.series.append(f"{self._name(key)}: {source}; {span}")
        return values

    def _from_file(self, key: str, periods: Periods, quantity: Quantity) -> tuple[list[float], str]:
        # Imported here: most agents name no file, and each of their processes stays small.
        from gridveil.energy_io.series.series_file import read_series

        table = self.table(key)
        options = [option.name for option in dataclasses.fields(SeriesSpec) if option.name != "file"]
        table.allow("file", "scale", "offset", *options)
        given = {option: table.text(option) for option in options if option in table}
        spec = SeriesSpec(self.path.parent / table.text("file").replace("\\", "/"), **given)
        try:
            series = read_series(spec, periods.edges, periods.zone, quantity)
        except InputError as error:
            self.fail(key, str(error))
        for warning in series.warnings:
            self.warn(key, "its file left something to be assumed.", warning)
        return (series.values * table.number("scale", 1) + table.number("offset", 0)).tolist(), series.source

    def _checked(self, key: str, value: Any, least: float, most: float, position: int = 0) -> float:
        if type(value) in (int, float) and least <= value <= most:
            return float(value)
        subject = f"value {position} is" if position else "is"
        if type(value) not in (int, float):
            self.fail(key, f"{subject} {value!r:.40}. Write a number, with a decimal point and no quotes.")
        if isinstance(value, float) and not math.isfinite(value):
            self.fail(key, f"{subject} {value}, which is not a finite number. Give a real value.")
        limit = f"at least {least:g}" if value < least else f"at most {most:g}"
        self.fail(key, f"{subject} {value!s:.30}. Use a value of {limit}.")

    def _name(self, key: str) -> str:
        return f"{self.place} {key}".strip()
