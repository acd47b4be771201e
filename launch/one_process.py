"""Solving a scenario within this process."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from gridveil.agent_node.household_group import HouseholdGroup
from gridveil.agent_node.ocpp.options import OcppOptions
from gridveil.energy_io.fields import Caution
from gridveil.launch.central import Variables, solve_centrally
from gridveil.launch.in_memory import run_in_memory
from gridveil.launch.load_model import load_model
from gridveil.launch.output import write_output
from gridveil.launch.scenario_files import OPERATOR_FILE, agent_paths
from gridveil.operator_node.master.model import UserMaster
from gridveil.operator_node.options import NetworkOptions, SolveOptions
from gridveil.operator_node.result import Record
from gridveil.protocol.horizon import Horizon


@dataclass(frozen=True)
class Solved:
    """A finished solve, whose files are still to be written."""

    record: Record
    horizon: Horizon
    names: list[str]
    group: HouseholdGroup
    variables: Variables
    """Empty if there is no schedule."""

    def write(self, out: Path, ocpp: OcppOptions | None, warn: Callable[[Caution], None]) -> None:
        """Replace what an earlier run left in `out`."""
        schedules = zip(self.names, self.group.households, self.variables, strict=False)
        write_output(out, self.record, schedules, self.horizon, ocpp)
        for warning in self.group.take_warnings():
            warn(warning)


def solve_here(
    scenario: Path,
    solve_options: SolveOptions,
    network_options: NetworkOptions | None,
    master: UserMaster | str | None,
    warn: Callable[[Caution], None],
) -> Solved:
    """With `network_options`, the method runs on the in-memory fleet. Without, the problem is solved centrally."""
    paths = agent_paths(scenario)
    model = load_model(scenario / OPERATOR_FILE, master, warn)
    if network_options is None:
        record, group, variables = solve_centrally(model, paths, solve_options)
    else:
        record, group = run_in_memory(model, paths, solve_options, network_options)
        variables = [own for _, own in group.schedules()] if record.confirmed else []
    record.scenario = scenario.resolve().name
    return Solved(record, model.horizon, list(paths), group, variables)
