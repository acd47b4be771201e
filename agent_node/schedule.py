"""The files in which a household keeps its schedule."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import astuple, dataclass
from functools import lru_cache
from pathlib import Path

import msgpack
import numpy as np

from gridveil.agent_node.devices.shapes import StoreLoad
from gridveil.agent_node.household import Device, Household
from gridveil.agent_node.ocpp.files import profile_files
from gridveil.agent_node.ocpp.options import OcppOptions
from gridveil.energy_io.arrays import Floats
from gridveil.energy_io.errors import InputError
from gridveil.energy_io.fields import Caution, Notes
from gridveil.energy_io.writing import distinct, remove_partial_files, table_text, write_whole
from gridveil.protocol.horizon import Horizon

SCHEDULE_FILE = "schedule.csv"
PENDING_FILE = ".pending"
_NEGLIGIBLE = 1e-7
"""Of a device's largest power, or of the energy that a car may lack."""
_WORTH_A_WARNING = 1e-4
"""Of the same. Less than this is what a search leaves within its gap; the columns still show it."""
_ANY_PATH = "surrogateescape"
"""A warning names a file, whose path need not be valid Unicode."""
_shared_horizon = lru_cache(maxsize=1)(Horizon)
"""So that the agents of one process work out the periods' labels once."""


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


@dataclass(frozen=True)
class Draft:
    """A schedule that may yet be replaced. Only the one that is adopted becomes text, and gives its warnings."""

    columns: dict[str, Floats]
    profiles: dict[str, str]
    """The text of each OCPP file, by name."""
    warnings: list[Caution]

    @classmethod
    def of(cls, household: Household, flows: list[Floats], horizon: Horizon, ocpp: OcppOptions | None) -> "Draft":
        """The draft for these flows of the household's devices."""
        devices, notes = list(zip(household.devices, flows, strict=True)), Notes()
        notes.warnings += [caution for device, own in devices for caution in _cautions(household, device, own)]
        cars = [(plug, own[0]) for device, own in devices if (plug := getattr(device.shape, "plug", None))]
        profiles = profile_files(household.path, cars, horizon, ocpp, notes) if ocpp else {}
        return cls(schedule_columns(household, flows), profiles, notes.warnings)

    def files(self, horizon: Horizon) -> dict[str, str]:
        """The text of each file, by name."""
        return {SCHEDULE_FILE: table_text(horizon.labels, self.columns), **self.profiles}


def schedule_files(
    household: Household, flows: list[Floats], horizon: Horizon, ocpp: OcppOptions | None
) -> dict[str, str]:
    """The text of each file, by name. What the owner should know of this schedule goes to the household's notes."""
    draft = Draft.of(household, flows, horizon, ocpp)
    household.notes.warnings += draft.warnings
    return draft.files(horizon)


def _store_columns(shape: StoreLoad, flows: Floats) -> dict[str, Floats]:
    discharge = flows[1:].sum(axis=0)
    charge = flows[0] + discharge
    levels, columns = shape.store.levels_after(charge, discharge), {}
    if shape.level_unit:
        columns[f"level_{shape.level_unit}"] = shape.level_sign * levels
    if shape.gives_back and np.minimum(charge, discharge).max() > _NEGLIGIBLE * (shape.upper - shape.lower).max():
        columns |= {"charge_kw": charge, "discharge_kw": discharge}
    if shape.is_roof:
        columns["curtailed_kw"] = np.maximum(flows[0] - shape.lower, 0)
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
    wasted = np.minimum(columns.get("charge_kw", 0), columns.get("discharge_kw", 0)).max()
    if wasted > _WORTH_A_WARNING * (shape.upper - shape.lower).max():
        both = "charges and discharges within one period, to waste energy where that pays."
        found.append(Caution(f"{name} {both} {SCHEDULE_FILE} has both powers; one_direction = true forbids it."))
    if (lacking := columns.get("undelivered_kwh", np.zeros(1))[-1]) > _WORTH_A_WARNING * shape.costs.most_short:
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

    def hold(self, ticket: bytes, draft: Draft, horizon: Horizon) -> None:
        """Keep the draft until `adopt` comes with the same ticket."""
        columns = {name: np.asarray(values, float).tobytes() for name, values in draft.columns.items()}
        items = [ticket, astuple(horizon), columns, draft.profiles, [astuple(each) for each in draft.warnings]]
        write_whole(self._pending, msgpack.packb(items, unicode_errors=_ANY_PATH), mode=0o600)

    def adopt(self, ticket: bytes, warn: Callable[[Caution], None]) -> bool:
        """Write the schedule that was held under this ticket, if there is one."""
        try:
            items = msgpack.unpackb(self._pending.read_bytes(), unicode_errors=_ANY_PATH)
            held, horizon, columns, profiles, warnings = items
        except (OSError, ValueError, TypeError):
            return False
        if held != ticket:
            return False
        arrays = {name: np.frombuffer(values) for name, values in columns.items()}
        draft = Draft(arrays, profiles, [Caution(*each) for each in warnings])
        for name, text in draft.files(_shared_horizon(*horizon)).items():
            write_whole(self._folder / name, text)
        for warning in draft.warnings:
            warn(warning)
        return True

    def release(self) -> None:
        """Drop what is held."""
        with suppress(OSError):
            self._pending.unlink()
