"""The files in which a household keeps its schedule."""

import json
import re
from contextlib import suppress
from pathlib import Path

import msgpack
import numpy as np

from gridveil.agent_node.devices.shapes import Polytope
from gridveil.agent_node.household import Household
from gridveil.agent_node.ocpp.options import OcppOptions
from gridveil.agent_node.ocpp.profile import charging_profile
from gridveil.energy_io.arrays import Floats
from gridveil.energy_io.errors import InputError
from gridveil.energy_io.fields import Caution
from gridveil.energy_io.writing import distinct, remove_partial_files, table_text, write_whole
from gridveil.protocol.horizon import Horizon

SCHEDULE_FILE = "schedule.csv"
PENDING_FILE = ".pending"


def schedule_columns(household: Household, variables: list[Floats], periods: int) -> dict[str, Floats]:
    """The household's power, each device's power, then each store's level."""
    columns = {device.name: own[:periods] for device, own in zip(household.devices, variables, strict=True)}
    columns = {"kw": np.sum(list(columns.values()), axis=0), **columns}
    for device, own in zip(household.devices, variables, strict=True):
        if isinstance(device.shape, Polytope) and device.shape.level_unit:
            [name] = distinct([f"{device.name}_level_{device.shape.level_unit}"], taken=columns)
            columns[name] = own[periods : 2 * periods]
    return columns


def schedule_files(
    household: Household, variables: list[Floats], horizon: Horizon, ocpp: OcppOptions | None
) -> dict[str, str]:
    """The text of each file, by name. A car that gets no charging profile adds a warning to the notes."""
    columns = schedule_columns(household, variables, horizon.periods)
    files = {SCHEDULE_FILE: table_text(horizon.labels, columns)}
    cars = [
        (plug, own) for device, own in zip(household.devices, variables, strict=True) if (plug := device.shape.plug)
    ]
    if ocpp is None:
        return files
    for number, (plug, own) in enumerate(cars, 1):
        try:
            profile = charging_profile(own[: horizon.periods], horizon, ocpp.version, profile_id=number, **vars(plug))
            files[f"ocpp-{number}.json"] = json.dumps(profile, indent=1)
        except ValueError as error:
            household.notes.warnings.append(Caution(f"car {number} gets no OCPP profile.", f"Reason: {error}"))
    return files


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
        try:
            remove_schedule(self._folder)
        except OSError as error:
            raise InputError(
                f"{error.filename}: cannot be replaced ({error.strerror}). Choose another --out."
            ) from None

    def hold(self, ticket: bytes, files: dict[str, str]) -> None:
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
        with suppress(OSError):
            self._pending.unlink()
