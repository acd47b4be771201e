"""What the user asked of an import."""

from dataclasses import dataclass, field
from pathlib import Path

from gridveil.energy_io.tables.table_options import TableOptions


@dataclass(frozen=True)
class ImportRequest:
    log: Path
    scenario: Path
    table: TableOptions = field(default_factory=lambda: TableOptions(as_flags=True))
    arrival: str | None = None
    departure: str | None = None
    energy: str | None = None
    energy_unit: str | None = None
    power: str | None = None
    power_unit: str | None = None
    user: str | None = None
    id: str | None = None
    max_kw: float | None = None
    timezone: str | None = None
    ignore_offsets: bool = False
    per_user: bool = False
    move_to_horizon: bool = False
    keep_partial: bool = False
    overwrite: bool = False
