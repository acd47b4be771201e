"""One run of a sweep. It is plain data and one function, so that a Dask worker can do it."""

import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from gridveil.api.fresh_interpreter import run_job
from gridveil.api.scenario import Scenario, example
from gridveil.energy_io.errors import InputError
from gridveil.launch.cluster.shipping import Files, unpack_files
from gridveil.launch.one_process import solve_here
from gridveil.launch.scenario_files import agent_paths
from gridveil.operator_node.result import Record, read_record
from gridveil.options import settings
from gridveil.options.table import Values

CENTRAL = "central"
WRITE_FILES = ("trace", "transcript", "ocpp")
"""With any of these options, each run's folder is kept."""

Source = str | Path | Files
"""An example's name, a scenario's folder, or that folder packed for a worker."""


@dataclass(frozen=True)
class Run:
    """`agents` are drawn from `source` with `seed`, and solved with `run`'s options in `values`."""

    source: Source
    agents: int
    seed: int
    fleet: str
    """processes, hosted (several agents in a process), memory, or central for the solve to compare with."""
    values: Values


@dataclass
class Outcome:
    """What comes back from a run."""

    record: Record | None = None
    """None if the operator's process was lost."""
    warnings: list[str] = field(default_factory=list)
    files: Files = field(default_factory=dict)


def perform(run: Run) -> Outcome:
    """Do the run in a temporary folder. Raises InputError."""
    with tempfile.TemporaryDirectory(prefix="gridveil-") as scratch:
        drawn = Path(scratch, "scenario")
        shown = f"{run.source}/" if isinstance(run.source, Path) else ""
        try:
            outcome = _solve(run, _draw(run, drawn), Path(scratch, "out"))
        except InputError as error:
            raise InputError(str(error).replace(f"{drawn}/", shown)) from None
    outcome.warnings = [warning.replace(f"{drawn}/", shown) for warning in outcome.warnings]
    return outcome


def _draw(run: Run, folder: Path) -> Path:
    """The run's scenario. With one seed, a smaller sample of a folder's agents is part of each larger one."""
    if isinstance(run.source, str):
        example(run.source, run.agents, run.seed).save(folder)
        return folder
    if not isinstance(run.source, Path):
        unpack_files(run.source, folder)
    elif len(agent_paths(run.source)) == run.agents:
        return run.source.absolute()
    else:
        Scenario.load(run.source).save(folder)
    paths = list(agent_paths(folder).values())
    for left_out in np.random.default_rng(run.seed).permutation(len(paths))[run.agents :]:
        paths[left_out].unlink()
    return folder


def _solve(run: Run, scenario: Path, out: Path) -> Outcome:
    outcome, values = Outcome(), run.values

    def warn(warning: object) -> None:
        outcome.warnings.append(str(warning))

    settings.warn_of_small_group(values, lambda: run.agents, warn)
    if run.fleet in (CENTRAL, "memory"):
        network = None if run.fleet == CENTRAL else settings.network_options(values)
        outcome.record = solve_here(scenario, settings.solve_options(values), network, values["master"], warn).record
        return outcome
    try:
        run_job(settings.job(scenario, out, values, quiet=True), warn)
    except RuntimeError as loss:
        warn(loss)
        return outcome
    outcome.record = read_record(out)
    if any(values[name] for name in WRITE_FILES):
        outcome.files = {str(path.relative_to(out)): path.read_bytes() for path in out.rglob("*") if path.is_file()}
    return outcome
