"""The --out folder of a run that holds every party's files."""

import os
from collections.abc import Iterable
from pathlib import Path

from gridveil.agent_node.household import Household
from gridveil.agent_node.ocpp.options import OcppOptions
from gridveil.agent_node.privacy.account import ACCOUNT_FILE
from gridveil.agent_node.schedule import remove_schedule, schedule_files
from gridveil.energy_io.arrays import Floats
from gridveil.energy_io.errors import InputError
from gridveil.energy_io.scenario_folder import AGENTS_FOLDER
from gridveil.energy_io.writing import write_whole
from gridveil.operator_node.result import Record, remove_record, write_record
from gridveil.protocol.horizon import Horizon


def agent_folder(out: Path, name: str) -> Path:
    """Where that agent's schedule goes."""
    return out / AGENTS_FOLDER / name


def require_writable(out: Path) -> None:
    """Checked before any work, and without creating anything."""
    existing = next(path for path in (out, *out.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir() or not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(
            f"{out}: cannot be written, because {existing} is not a writable folder. Choose another --out."
        )


def clear_output(out: Path) -> None:
    """Remove an earlier run's files, those of agents that are no longer there included. Other files stay."""
    try:
        remove_record(out)
        for folder in (out / AGENTS_FOLDER).glob("*/"):
            remove_schedule(folder)
            # Each run makes new parties, who owe nothing to the last one's privacy budget.
            (folder / ACCOUNT_FILE).unlink(missing_ok=True)
            if not folder.is_symlink() and not any(folder.iterdir()):
                folder.rmdir()
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be replaced ({error.strerror}). Choose another --out.") from None


def write_output(
    out: Path,
    record: Record,
    schedules: Iterable[tuple[str, Household, list[Floats]]],
    horizon: Horizon,
    ocpp: OcppOptions | None,
) -> None:
    """For a solve in one process: the files that the parties of a run would have written."""
    clear_output(out)
    for name, household, variables in schedules:
        for file, text in schedule_files(household, variables, horizon, ocpp).items():
            write_whole(agent_folder(out, name) / file, text)
    write_record(record, out)
