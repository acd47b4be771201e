"""Running a scenario from Python."""

import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridveil.api.fresh_interpreter import run_job
from gridveil.api.keywords import checked_options, in_python_spelling, with_options_in_signature
from gridveil.api.result import Result
from gridveil.api.scenario import Folder, Scenario
from gridveil.energy_io.errors import InputError
from gridveil.launch.pack_master import pack_master
from gridveil.launch.scenario_files import agent_paths
from gridveil.operator_node.options import NetworkOptions
from gridveil.operator_node.result import Record
from gridveil.options import settings
from gridveil.options.table import Values, changed

if TYPE_CHECKING:
    from gridveil.operator_node.master.model import UserMaster

_Warn = Callable[[object], None]

_NEED_PROCESSES = ("transcript", "trace", "delay_ms", "link_kbit", "scheduler")
"""Options about real messages, of which a run in memory has none."""


@with_options_in_signature
def run(
    scenario: Scenario | Folder,
    *,
    out: Folder | None = None,
    master: "UserMaster | str | None" = None,
    in_memory: bool = False,
    **options: Any,
) -> Result:
    """Solve as `gridveil run` does, with its options as keywords: `time_limit=60` for --time-limit 60.

    Raises InputError for bad input; any other ending is the result's status. Files are kept only if you give `out`.
    `in_memory` runs the same method in this process, with no masks: quicker, and not private.
    """
    with _folders(scenario, out) as (folder, written, warn):
        values = checked_options("run", {**options, "master": master})
        settings.warn_of_small_group(values, lambda: len(agent_paths(folder)), warn)
        if in_memory:
            for option in (each for each in changed(values, "run") if each.name in _NEED_PROCESSES):
                raise InputError(f"{option.flag} needs real processes. Leave it out, or leave out in_memory.")
            _solve_in_this_process(folder, written, values, settings.network_options(values), warn)
        else:
            if callable(master):
                values["master"] = pack_master(master)
            run_job(settings.job(folder, written, values, quiet=True), warn)
        return _conclude(written, keep=out is not None)


@with_options_in_signature
def central(
    scenario: Scenario | Folder, *, out: Folder | None = None, master: "UserMaster | str | None" = None, **options: Any
) -> Result:
    """Solve as `gridveil central` does, with its options as keywords: one model, and no privacy."""
    with _folders(scenario, out) as (folder, written, warn):
        _solve_in_this_process(folder, written, checked_options("central", {**options, "master": master}), None, warn)
        return _conclude(written, keep=out is not None)


@contextmanager
def _folders(scenario: Scenario | Folder, out: Folder | None) -> Iterator[tuple[Path, Path, _Warn]]:
    """Folders for the scenario and the output, and a way to warn. Errors and warnings name no temporary folder."""
    with tempfile.TemporaryDirectory(prefix="gridveil-") as scratch:
        saved = Path(scratch, "scenario")

        def shortened(message: object) -> str:
            return str(message).replace(f"{saved}/", "")

        try:
            if isinstance(scenario, Scenario):
                scenario.save(saved)
            folder = saved if isinstance(scenario, Scenario) else Path(scenario).absolute()
            yield folder, Path(scratch, "out") if out is None else Path(out), lambda text: _warn(shortened(text))
        except InputError as error:
            raise InputError(in_python_spelling(shortened(error))) from error.__cause__


def _solve_in_this_process(
    scenario: Path, out: Path, values: Values, network_options: NetworkOptions | None, warn: _Warn
) -> None:
    import highspy

    from gridveil.launch.one_process import solve_here
    from gridveil.launch.output import require_writable

    require_writable(out)
    # HiGHS has one thread pool per process, and refuses to solve if the caller's own models sized it otherwise.
    highspy.Highs.resetGlobalScheduler(True)
    try:
        solved = solve_here(scenario, settings.solve_options(values), network_options, values["master"], warn)
    finally:
        highspy.Highs.resetGlobalScheduler(True)
    solved.write(out, settings.ocpp_options(values), warn)


def _conclude(out: Path, keep: bool) -> Result:
    if keep:
        from gridveil.report import write_report

        write_report(out)
    result = Result.load(out)
    for warning in Record(**result.details).warnings():
        _warn(warning)
    return result


def _warn(warning: object) -> None:
    warnings.warn(in_python_spelling(str(warning)), stacklevel=2)
