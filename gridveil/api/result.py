"""A run's output, held in Python."""

import csv
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from gridveil.agent_node.schedule import SCHEDULE_FILE
from gridveil.api.scenario import Folder
from gridveil.energy_io.arrays import Floats
from gridveil.energy_io.scenario_folder import AGENTS_FOLDER
from gridveil.operator_node.result import read_record


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    status: str
    """optimal, feasible, infeasible, aborted or limit."""
    cost: float | None
    lower_bound: float | None
    rounds: int
    master_solves: int
    messages: dict[str, int]
    allocation_kw: Floats | None = field(repr=False)
    schedules: dict[str, dict[str, Floats]] = field(repr=False)
    """For each agent, the columns of its schedule.csv: "kw", then its devices and their levels."""
    details: dict[str, Any] = field(repr=False)
    """All of result.json."""

    @classmethod
    def load(cls, folder: Folder) -> "Result":
        """Read the --out folder of a run, with every schedule that is in it."""
        record = read_record(Path(folder))
        files = sorted(Path(folder, AGENTS_FOLDER).glob(f"*/{SCHEDULE_FILE}"))
        return cls(
            status=record.status,
            cost=record.cost,
            lower_bound=record.lower_bound,
            rounds=record.rounds,
            master_solves=record.master_solves,
            messages=record.messages,
            allocation_kw=None if record.allocation_kw is None else np.array(record.allocation_kw),
            schedules={path.parent.name: _columns(path) for path in files},
            details=asdict(record),
        )


def _columns(path: Path) -> dict[str, Floats]:
    with path.open(encoding="utf-8", newline="") as file:
        _, *columns = zip(*csv.reader(file), strict=True)
    return {heading: np.array(cells, float) for heading, *cells in columns}
