"""What the user asked of an import."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from gridveil.energy_io.tables.table_options import TableOptions


@dataclass(frozen=True)
class ImportRequest:
    """The flags of `import-sessions`, under their own names."""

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
    min_kw: float | None = None
    phases: int | None = None

    def answered(self, answers: dict[str, Any]) -> "ImportRequest":
        """The same request with some flags set, be they its own or the table reader's."""
        of_table = {flag: value for flag, value in answers.items() if hasattr(self.table, flag)}
        own = {flag: value for flag, value in answers.items() if flag not in of_table}
        return replace(self, table=replace(self.table, **of_table), **own)
