"""Running a scenario from Python."""

import argparse
import json
import signal
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import cloudpickle

from gridveil.api.result import Result
from gridveil.api.scenario import Folder, Scenario
from gridveil.cli import options
from gridveil.cli.main import build_parser
from gridveil.energy_io.errors import InputError
from gridveil.protocol.constants import DEFAULT_GAP, DEFAULT_TIMEOUT_S, Exit

if TYPE_CHECKING:
    from gridveil.operator_node.master.model import UserMaster

_UNPICKLER = """import pathlib, pickle, sys
sys.path += {path!r}
master = pickle.loads(pathlib.Path(__file__).with_suffix(".pickle").read_bytes())
"""


def run(
    scenario: Scenario | Folder,
    *,
    out: Folder | None = None,
    method: str = "prices",
    sharing: str = "neighbours",
    neighbours: int | None = None,
    processes: int | None = None,
    gap: float = DEFAULT_GAP,
    time_limit: float | None = None,
    timeout: float = DEFAULT_TIMEOUT_S,
    master: "UserMaster | None" = None,
    in_memory: bool = False,
) -> Result:
    """Solve as `gridveil run` does. Raises InputError for bad input; any other ending is the result's status.

    `in_memory` runs the same method in this process, with no masks: quicker, and not private.
    """
    chosen: dict[str, Any] = {"method": method, "sharing": sharing, "neighbours": neighbours, "processes": processes}
    chosen |= {"gap": gap, "time_limit": time_limit, "timeout": timeout}
    with _command("run", scenario, out, chosen) as (scratch, argv, arguments):
        if in_memory:
            _solve_in_this_process(arguments, master, keep=out is not None)
        else:
            _solve_on_processes(argv, master, scratch)
        return Result.load(arguments.out)


def central(
    scenario: Scenario | Folder,
    *,
    out: Folder | None = None,
    gap: float = DEFAULT_GAP,
    time_limit: float | None = None,
    master: "UserMaster | None" = None,
) -> Result:
    """Solve as `gridveil central` does: one model, and no privacy."""
    with _command("central", scenario, out, {"gap": gap, "time_limit": time_limit}) as (_, _, arguments):
        _solve_in_this_process(arguments, master, keep=out is not None)
        return Result.load(arguments.out)


@contextmanager
def _command(
    name: str, scenario: Scenario | Folder, out: Folder | None, chosen: dict[str, Any]
) -> Iterator[tuple[Path, list[str], argparse.Namespace]]:
    """The command line that means the same, so that one parser checks the options of both."""
    with tempfile.TemporaryDirectory(prefix="gridveil-") as scratch:
        folder = Path(scratch, "scenario") if isinstance(scenario, Scenario) else Path(scenario).absolute()
        if isinstance(scenario, Scenario):
            scenario.save(folder)
        chosen = {**chosen, "out": Path(scratch, "out") if out is None else Path(out)}
        flags = [f"--{key.replace('_', '-')}={value}" for key, value in chosen.items() if value is not None]
        argv = [name, str(folder), *flags]
        try:
            yield Path(scratch), argv, build_parser().parse_args(argv)
        except InputError as error:
            raise InputError(str(error).replace(f"{Path(scratch, 'scenario')}/", "")) from error.__cause__


def _solve_in_this_process(arguments: argparse.Namespace, master: "UserMaster | None", keep: bool) -> None:
    import highspy

    from gridveil.launch.one_process import solve_here
    from gridveil.launch.output import require_writable
    from gridveil.report import write_report

    require_writable(arguments.out)
    network_options = options.network_options_of(arguments) if "sharing" in arguments else None
    # HiGHS has one thread pool per process, and refuses to solve if the caller's own models sized it otherwise.
    highspy.Highs.resetGlobalScheduler(True)
    try:
        solved = solve_here(arguments.scenario, options.solve_options_of(arguments), network_options, master, _warn)
    finally:
        highspy.Highs.resetGlobalScheduler(True)
    solved.write(arguments.out, None, _warn)
    if keep:
        write_report(arguments.out)


def _solve_on_processes(argv: list[str], master: "UserMaster | None", scratch: Path) -> None:
    """A fresh interpreter forks the parties, so the caller needs no main guard and may have threads."""
    if master is not None:
        (scratch / "master.pickle").write_bytes(cloudpickle.dumps(master))
        (scratch / "master.py").write_text(_UNPICKLER.format(path=[str(Path(each).absolute()) for each in sys.path]))
        argv = [*argv, f"--master={scratch / 'master.py'}:master"]
    command = [sys.executable, "-P", "-m", "gridveil", *argv, "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as launcher:
        try:
            printed, complaints = launcher.communicate()
        except BaseException:
            launcher.send_signal(signal.SIGTERM)
            launcher.communicate()
            raise
    if launcher.returncode not in tuple(Exit):
        raise RuntimeError(f"gridveil ended with exit {launcher.returncode}:\n{complaints}")
    outcome = json.loads(printed)
    if launcher.returncode == Exit.INVALID:
        raise InputError(outcome["message"])
    if "format_version" not in outcome:
        raise RuntimeError(f"{outcome['message']}\n{complaints}")
    for line in complaints.splitlines():
        if line.startswith("warning: "):
            _warn(line.removeprefix("warning: "))


def _warn(warning: object) -> None:
    warnings.warn(str(warning), stacklevel=2)
