"""What to run, and how."""

from dataclasses import dataclass
from pathlib import Path

from gridveil.operator_node.options import NetworkOptions, SolveOptions


@dataclass(frozen=True)
class Job:
    scenario: Path
    out: Path
    solve_options: SolveOptions
    network_options: NetworkOptions
    processes: int | None = None
    master: str | None = None
    """FILE.py:FUNCTION or MODULE:FUNCTION."""
    ocpp: str | None = None
    transcript: bool = False
    quiet: bool = False
