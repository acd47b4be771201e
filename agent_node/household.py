"""An agent's private file, read into devices."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gridveil.agent_node.devices import ev, loads, polytope, stores
from gridveil.agent_node.devices.shapes import BoundedLoad, Shape
from gridveil.energy_io.errors import InputError
from gridveil.energy_io.fields import Fields, Notes
from gridveil.energy_io.writing import distinct
from gridveil.protocol import ring
from gridveil.protocol.horizon import Horizon

MAX_AGENT_KW = 1e6
MAX_DEVICES = 1000

DEVICE_READERS: dict[str, Callable[[Fields, Horizon], Shape]] = {
    "flexible_load": loads.read_flexible_load,
    "ev": ev.read_ev,
    "fixed_load": loads.read_fixed_load,
    "battery": stores.read_battery,
    "water_heater": stores.read_water_heater,
    "heat_pump": stores.read_heat_pump,
    "polytope": polytope.read_polytope,
}


@dataclass(frozen=True)
class Device:
    name: str
    kind: str
    shape: Shape


@dataclass(frozen=True)
class Household:
    devices: list[Device]
    notes: Notes


def read_household(path: Path, horizon: Horizon, method: str = "prices", agents: int = 1) -> Household:
    """Raises InputError, also for a device that `method` cannot serve or a sum of `agents` cannot hold."""
    document = Fields.of_file(path, DEVICE_READERS)
    tables = [(kind, table) for kind in document.values if kind in DEVICE_READERS for table in document.tables(kind)]
    if not 1 <= len(tables) <= MAX_DEVICES:
        raise InputError(f"{path}: has {len(tables)} devices. Give it 1 to {MAX_DEVICES} tables such as [[ev]].")
    names = distinct((table.text("name", kind) for kind, table in tables), taken=("start", "kw"))
    devices, limit = [], min(MAX_AGENT_KW, ring.largest_value(agents) / 2)
    peak = np.zeros(horizon.periods)
    for name, (kind, table) in zip(names, tables, strict=True):
        shape = DEVICE_READERS[kind](table, horizon)
        if method != "prices" and not isinstance(shape, BoundedLoad):
            table.fail("", f"--method {method} serves only bounds and an energy. Use --method prices.")
        peak += abs(shape.span).max(axis=0)
        if peak.max() > limit:
            table.fail(
                next((key for key in ("max_kw", "kw", "charge_kw") if key in table), ""),
                f"takes this agent to {peak.max():g} kW, too large for an exact sum. Keep it within {limit:.0f} kW.",
            )
        devices.append(Device(name, kind, shape))
    return Household(devices, document.notes)
