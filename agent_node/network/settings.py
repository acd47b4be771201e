"""What a party is started with, and how it ends."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from gridveil.agent_node.network.guards import Guards
from gridveil.agent_node.ocpp.options import OcppOptions
from gridveil.energy_io.fields import Caution
from gridveil.protocol.constants import DEFAULT_TIMEOUT_S, Exit
from gridveil.protocol.link import FULL_SPEED, Link


@dataclass(frozen=True)
class Seat:
    """One agent: its number on the roster, its private file, and the folder for its schedule."""

    index: int
    file: Path
    folder: Path


@dataclass(frozen=True)
class AgentSettings:
    """The settings of one agent's process, or of a host of several agents."""

    seats: Sequence[Seat]
    warn: Callable[[Caution], None]
    guards: Guards = Guards()  # noqa: RUF009
    timeout_s: float = DEFAULT_TIMEOUT_S
    ocpp: OcppOptions | None = None
    decline_bad_input: bool = True
    """If not, the InputError is raised, for a launcher that ends the whole run with it."""
    link: Link = FULL_SPEED


@dataclass(frozen=True)
class Outcome:
    """The exit code, and the reason in plain words."""

    exit: Exit
    message: str
