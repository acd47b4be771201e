"""Solving a scenario within this process."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from agent_node.homes import Homes
from energy_io.fields import Caution
from launch.central import Variables, solve_centrally
from launch.in_memory import run_in_memory
from launch.load_model import load_model
from launch.output import write_output
from launch.scenario_files import OPERATOR_FILE, agent_paths
from operator_node.goal import Goal, Terms
from operator_node.model import UserMaster
from operator_node.result import Record
from protocol.horizon import Horizon


@dataclass(frozen=True)
class Solved:
    record: Record
    horizon: Horizon
    names: list[str]
    homes: Homes
    variables: Variables
    """Empty if there is no schedule."""

    def write(self, out: Path, ocpp: str | None, warn: Callable[[Caution], None]) -> None:
        schedules = zip(self.names, self.homes.households, self.variables, strict=False)
        write_output(out, self.record, schedules, self.horizon, ocpp)
        for warning in self.homes.take_warnings():
            warn(warning)


def solve_here(
    scenario: Path, goal: Goal, terms: Terms | None, master: UserMaster | str | None, warn: Callable[[Caution], None]
) -> Solved:
    """With `terms`, the method runs on the in-memory fleet. Without, the problem is solved centrally."""
    paths = agent_paths(scenario)
    model = load_model(scenario / OPERATOR_FILE, master, warn)
    if terms is None:
        record, homes, variables = solve_centrally(model, paths, goal)
    else:
        record, homes = run_in_memory(model, paths, goal, terms)
        variables = [own for _, own in homes.schedules()] if record.confirmed else []
    return Solved(record, model.horizon, list(paths), homes, variables)
