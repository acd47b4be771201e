"""A run's output, held in Python."""

import csv
import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from gridveil.agent_node.schedule import SCHEDULE_FILE
from gridveil.api.keywords import in_python_spelling
from gridveil.api.scenario import Folder
from gridveil.energy_io.arrays import Floats
from gridveil.energy_io.errors import InputError
from gridveil.energy_io.scenario_folder import AGENTS_FOLDER
from gridveil.energy_io.writing import name_in_heading
from gridveil.operator_node.result import TRANSCRIPT_FILE, operator_folder, read_record


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """What a run wrote. docs/results.md describes the fields."""

    status: str
    """optimal, feasible, estimated, infeasible, aborted or limit."""
    cost: float | None
    lower_bound: float | None
    rounds: int
    master_solves: int
    messages: dict[str, int]
    bytes: dict[str, int] = field(default_factory=dict)
    allocation_kw: Floats | None = field(repr=False)
    schedules: dict[str, dict[str, Floats]] = field(repr=False)
    """For each agent, the columns of its schedule.csv: "kw", then its devices and their levels."""
    details: dict[str, Any] = field(repr=False)
    """All of result.json."""
    transcript: list[dict[str, Any]] | None = field(default=None, repr=False)
    """The lines of transcript.jsonl, if the run kept one."""

    @classmethod
    def load(cls, folder: Folder) -> "Result":
        """Read a run's output folder or a deployment's results, with every schedule there. Raises InputError."""
        operators = operator_folder(Path(folder))
        try:
            record = read_record(operators)
        except InputError as error:
            raise InputError(in_python_spelling(str(error))) from None
        files = sorted(Path(folder, AGENTS_FOLDER).glob(f"*/{SCHEDULE_FILE}"))
        return cls(
            status=record.status,
            cost=record.cost,
            lower_bound=record.lower_bound,
            rounds=record.rounds,
            master_solves=record.master_solves,
            messages=record.messages,
            bytes=record.bytes,
            allocation_kw=None if record.allocation_kw is None else np.array(record.allocation_kw),
            schedules={path.parent.name: _columns(path) for path in files},
            details=asdict(record),
            transcript=_lines(operators / TRANSCRIPT_FILE),
        )


def _columns(path: Path) -> dict[str, Floats]:
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            _, *columns = zip(*csv.reader(file), strict=True)
        return {name_in_heading(heading): np.array(cells, float) for heading, *cells in columns}
    except (OSError, ValueError, csv.Error) as error:
        raise InputError(f"{path}: cannot be read as a schedule ({error}). Run the scenario again.") from None


def _lines(path: Path) -> list[dict[str, Any]] | None:
    try:
        with path.open("rb") as file:
            return [json.loads(line) for line in file]
    except FileNotFoundError:
        return None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read as a transcript ({error}). Run the scenario again.") from None
