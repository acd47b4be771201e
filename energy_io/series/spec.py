"""What a scenario says about a series kept in a file, and what reading it gives."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from gridveil.energy_io.arrays import Floats

Quantity = Literal["power", "price", "temperature", "ratio"]
"""A ratio is a plain number, such as a heat pump's coefficient of performance."""


@dataclass(frozen=True)
class SeriesSpec:
    """Every field but `file` is an optional text key of the series' TOML table."""

    file: Path
    column: str | None = None
    unit: str | None = None
    timezone: str | None = None
    time_column: str | None = None
    stamps: str | None = None
    energy: str | None = None
    date_format: str | None = None
    row_length: str | None = None
    where: str | None = None
    decimal: str | None = None
    separator: str | None = None
    encoding: str | None = None
    sheet: str | None = None

    @property
    def holds_until_next(self) -> bool:
        """Whether each row lasts until the next, however far that is."""
        return (self.row_length or "").lower().strip() == "until next"

    @property
    def is_meter(self) -> bool:
        """Whether the column is a running total, whose differences are wanted."""
        return (self.energy or "").lower() == "meter"


@dataclass(frozen=True)
class FileSeries:
    """A series as it was read from a file."""

    values: Floats
    """One value per period, in kW, per kWh or °C, before `scale` and `offset`."""
    source: str
    """The file, column, unit, time zone and time range that were understood, in one line."""
    warnings: tuple[str, ...] = ()
    """What had to be assumed."""
