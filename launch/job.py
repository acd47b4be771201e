"""What to run, and how."""

from dataclasses import dataclass
from pathlib import Path

from gridveil.agent_node.ocpp.options import OcppOptions
from gridveil.operator_node.options import NetworkOptions, SolveOptions


@dataclass(frozen=True)
class Job:
    """A run of every party of a scenario. docs/options.md describes the fields that are named after an option."""

    scenario: Path
    out: Path
    solve_options: SolveOptions
    network_options: NetworkOptions
    processes: int | None = None
    master: str | bytes | None = None
    """FILE.py:FUNCTION, MODULE:FUNCTION, or a packed function, which only the operator's process unpacks."""
    ocpp: OcppOptions | None = None
    transcript: bool = False
    quiet: bool = False
    trace: bool = False
    delay_ms: float = 0.0
    link_kbit: float | None = None
    scheduler: str | None = None
