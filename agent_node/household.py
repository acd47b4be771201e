"""An agent's devices, and the limits on their total."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from gridveil.agent_node.devices.shapes import BoundedLoad, Connection, Shape, is_on_off
from gridveil.energy_io.fields import Notes


@dataclass(frozen=True)
class Device:
    """One table of an agent's file."""

    name: str
    kind: str
    shape: Shape


@dataclass(frozen=True)
class Household:
    """All that one agent's file says."""

    path: Path
    devices: list[Device]
    notes: Notes
    connection: Connection | None = None
    """None if the devices cannot reach its limits."""
    secret: bytes = b""
    """Seeds the on/off choices. It follows from the agent's number and file, so a restarted agent chooses alike."""

    @cached_property
    def shapes(self) -> list[Shape]:
        """Of the devices."""
        return [device.shape for device in self.devices]

    @property
    def is_paper_form(self) -> bool:
        """Whether every device has only bounds and an energy, on/off rules aside."""
        return self.connection is None and all(isinstance(shape, BoundedLoad) for shape in self.shapes)

    @property
    def is_on_off(self) -> bool:
        """Whether any device has choices that are not convex."""
        return any(map(is_on_off, self.shapes))
