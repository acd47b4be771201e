"""What to run, and how."""

from dataclasses import dataclass
from pathlib import Path

from operator_node.goal import Goal, Terms


@dataclass(frozen=True)
class Job:
    scenario: Path
    out: Path
    goal: Goal
    terms: Terms
    processes: int | None = None
    master: str | None = None
    """FILE.py:FUNCTION or MODULE:FUNCTION."""
    ocpp: str | None = None
    transcript: bool = False
    quiet: bool = False
