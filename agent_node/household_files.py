"""Agents' private files, read into households."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from hashlib import blake2b
from pathlib import Path

import numpy as np

from gridveil.agent_node.connection import Draft, fit_connections, needs_fitting, read_connection
from gridveil.agent_node.devices import appliance, ev, loads, polytope, stores
from gridveil.agent_node.devices.shapes import BoundedLoad, Shape, has_own_costs, is_on_off
from gridveil.agent_node.household import Device, Household
from gridveil.energy_io.errors import InputError
from gridveil.energy_io.fields import Fields
from gridveil.energy_io.writing import distinct
from gridveil.protocol import ring
from gridveil.protocol.horizon import Horizon
from gridveil.protocol.revisions import FIRST_REVISION, REVISION

MAX_AGENT_KW = 1e6
MAX_DEVICES = 1000

DEVICE_READERS: dict[str, Callable[[Fields, Horizon], Shape]] = {
    "flexible_load": loads.read_flexible_load,
    "ev": ev.read_ev,
    "fixed_load": loads.read_fixed_load,
    "renewable": loads.read_renewable,
    "appliance": appliance.read_appliance,
    "battery": stores.read_battery,
    "water_heater": stores.read_water_heater,
    "heat_pump": stores.read_heat_pump,
    "polytope": polytope.read_polytope,
}
_PAPER_METHODS = ("apm", "paper")
_OTHER_METHOD = "Use --method prices or proximal."


def read_households(
    paths: Sequence[Path],
    horizon: Horizon,
    method: str = "prices",
    agents: int = 1,
    revision: int = REVISION,
    numbers: Sequence[int] | None = None,
) -> list[Household]:
    """Raises InputError, also for a device that the run cannot serve or a sum of `agents` cannot hold."""
    files = zip(paths, numbers or range(len(paths)), strict=True)
    return fit_connections((_read(path, n, horizon, method, agents, revision) for path, n in files), horizon)


def read_household(path: Path, horizon: Horizon, method: str = "prices", agents: int = 1) -> Household:
    """As `read_households`, for one file."""
    return read_households([path], horizon, method, agents)[0]


def _read(path: Path, number: int, horizon: Horizon, method: str, agents: int, revision: int) -> Household | Draft:
    document = Fields.of_file(path, [*DEVICE_READERS, "connection"])
    tables = [(kind, table) for kind in document.values if kind in DEVICE_READERS for table in document.tables(kind)]
    if not 1 <= len(tables) <= MAX_DEVICES:
        raise InputError(f"{path}: has {len(tables)} devices. Give it 1 to {MAX_DEVICES} tables such as [[ev]].")
    names = distinct((table.text("name", kind) for kind, table in tables), taken=("start", "kw"))
    devices, limit = [], min(MAX_AGENT_KW, ring.largest_value(agents) / 2)
    peak = np.zeros(horizon.periods)
    for name, (kind, table) in zip(names, tables, strict=True):
        shape = DEVICE_READERS[kind](table, horizon)
        _require_served(shape, table, method, revision)
        peak += np.maximum(abs(shape.lower), abs(shape.upper))
        if peak.max() > limit:
            table.fail(
                next((key for key in ("max_kw", "kw", "charge_kw", "available_kw") if key in table), ""),
                f"takes this agent to {peak.max():g} kW, too large for an exact sum. Keep it within {limit:.0f} kW.",
            )
        devices.append(Device(name, kind, shape))
    household = Household(path, devices, document.notes)
    if household.is_on_off:
        household = replace(household, secret=blake2b(repr((number, document.values)).encode()).digest())
    table = document
    if "connection" in document:
        table = document.table("connection")
        household = replace(household, connection=read_connection(table, horizon, household.shapes))
    if household.connection and method in _PAPER_METHODS:
        table.fail("", f"--method {method} cannot keep a limit on several devices together. {_OTHER_METHOD}")
    return Draft(household, table, [each for _, each in tables]) if needs_fitting(household) else household


def _require_served(shape: Shape, table: Fields, method: str, revision: int) -> None:
    if method in _PAPER_METHODS and (not isinstance(shape, BoundedLoad) or is_on_off(shape)):
        table.fail("", f"--method {method} serves only bounds and an energy. {_OTHER_METHOD}")
    if revision == FIRST_REVISION and (is_on_off(shape) or has_own_costs(shape)):
        what = "on/off rules" if is_on_off(shape) else "own costs"
        table.fail("", f"has {what}, but a party of this run has a gridveil that is too old for them. Upgrade it.")
