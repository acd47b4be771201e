"""What a user can set about the charging profiles. Light enough for `--help` to import."""

from dataclasses import dataclass

OCPP_UNITS = ("W", "A")
MIN_STEPS = 2


@dataclass(frozen=True)
class OcppOptions:
    """The dialect that the chargers accept."""

    version: str
    unit: str = OCPP_UNITS[0]
    max_steps: int | None = None
    """The most steps that one profile may have."""
