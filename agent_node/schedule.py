"""The files in which a household keeps its schedule."""

import re
from contextlib import suppress
from pathlib import Path

import msgpack
import numpy as np

from gridveil.agent_node.devices.shapes import StoreLoad
from gridveil.agent_node.household import Device, Household
from gridveil.agent_node.ocpp.files import profile_files
from gridveil.agent_node.ocpp.options import OcppOptions
from gridveil.energy_io.arrays import Floats
from gridveil.energy_io.errors import InputError
from gridveil.energy_io.fields import Caution
from gridveil.energy_io.writing import distinct, remove_partial_files, table_text, write_whole
from gridveil.protocol.horizon import Horizon

SCHEDULE_FILE = "schedule.csv"
PENDING_FILE = ".pending"
_NEGLIGIBLE = 1e-7
"""Of a device's largest power, or of the energy that a car may lack."""


def schedule_columns(household: Household, flows: list[Floats]) -> dict[str, Floats]:
    """The household's power, each device's power, then what more there is to say of each store."""
    columns = {device.name: own[0] for device, own in zip(household.devices, flows, strict=True)}
    columns = {"kw": np.sum(list(columns.values()), axis=0), **columns}
    for device, own in zip(household.devices, flows, strict=True):
        for suffix, values in (
            _store_columns(device.shape, own) if isinstance(device.shape, StoreLoad) else {}
        ).items():
            [name] = distinct([f"{device.name}_{suffix}"], taken=columns)
            columns[name] = values
    return columns


def schedule_files(
    household: Household, flows: list[Floats], horizon: Horizon, ocpp: OcppOptions | None
) -> dict[str, str]:
    """The text of each file, by name. What the owner should know of this schedule goes to the household's notes."""
    columns = schedule_columns(household, flows)
    for device, own in zip(household.devices, flows, strict=True):
        household.notes.warnings += _cautions(household, device, own)
    files = {SCHEDULE_FILE: table_text(horizon.labels, columns)}
    shapes = zip(household.shapes, flows, strict=True)
    cars = [(plug, own[0]) for shape, own in shapes if (plug := getattr(shape, "plug", None))]
    return files | (profile_files(cars, horizon, ocpp, household.notes) if ocpp else {})


def _store_columns(shape: StoreLoad, flows: Floats) -> dict[str, Floats]:
    discharge = flows[1:].sum(axis=0)
    charge = flows[0] + discharge
    levels, columns = shape.store.levels_after(charge, discharge), {}
    if shape.level_unit:
        columns[f"level_{shape.level_unit}"] = shape.level_sign * levels
    if shape.gives_back and np.minimum(charge, discharge).max() > _NEGLIGIBLE * (shape.upper - shape.lower).max():
        columns |= {"charge_kw": charge, "discharge_kw": discharge}
    if shape.costs.most_short:
        lacking = np.maximum(shape.store.levels.final - levels, 0)
        columns["undelivered_kwh"] = (
            shape.costs.kwh_per_level * lacking * (lacking > _NEGLIGIBLE * shape.costs.most_short)
        )
    return columns


def _cautions(household: Household, device: Device, flows: Floats) -> list[Caution]:
    shape = device.shape
    found: list[Caution] = []
    if not isinstance(shape, StoreLoad) or not (shape.gives_back or shape.costs.most_short):
        return found
    columns, name = _store_columns(shape, flows), f"{household.path}: {device.name}"
    if "charge_kw" in columns:
        both = "charges and discharges within one period, to waste energy where that pays."
        found.append(Caution(f"{name} {both} {SCHEDULE_FILE} has both powers; one_direction = true forbids it."))
    if lacking := columns.get("undelivered_kwh", np.zeros(1))[-1]:
        found.append(Caution(f"{name} does not get all of its energy.", f"It is {lacking:.6g} kWh short."))
    return found


def remove_schedule(folder: Path) -> None:
    """Remove what an earlier run left in an agent's folder, and nothing else."""
    for path in folder.glob("*"):
        if path.name == SCHEDULE_FILE or re.fullmatch(r"ocpp-[0-9]+\.json", path.name):
            path.unlink(missing_ok=True)
    remove_leftovers(folder)


def remove_leftovers(folder: Path) -> None:
    """Remove what an agent that was killed could not."""
    (folder / PENDING_FILE).unlink(missing_ok=True)
    remove_partial_files(folder)


class ScheduleFolder:
    """A schedule waits on disk until the operator's final word, so a restarted agent can still adopt it."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._pending = folder, folder / PENDING_FILE

    def clear(self) -> None:
        """Remove an earlier run's files. Raises InputError."""
        try:
            remove_schedule(self._folder)
        except OSError as error:
            raise InputError(
                f"{error.filename}: cannot be replaced ({error.strerror}). Choose another --out."
            ) from None

    def hold(self, ticket: bytes, files: dict[str, str]) -> None:
        """Keep the files until `adopt` comes with the same ticket."""
        write_whole(self._pending, msgpack.packb([ticket, files]), mode=0o600)

    def adopt(self, ticket: bytes) -> bool:
        """Write the schedule that was held under this ticket, if there is one."""
        try:
            held, files = msgpack.unpackb(self._pending.read_bytes())
        except (OSError, ValueError, TypeError):
            return False
        if held == ticket:
            for name, text in files.items():
                write_whole(self._folder / name, text)
        return bool(held == ticket)

    def release(self) -> None:
        """Drop what is held."""
        with suppress(OSError):
            self._pending.unlink()
