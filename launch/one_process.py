"""Solving a folder into a folder, within this process."""

from collections.abc import Callable
from pathlib import Path

from energy_io.fields import Caution
from launch.central import solve_centrally
from launch.in_memory import run_in_memory
from launch.load_model import load_model
from launch.output import require_writable, write_output
from launch.scenario_files import OPERATOR_FILE, agent_paths
from operator_node.coordinator import Terms
from operator_node.goal import Goal
from operator_node.model import UserMaster
from operator_node.result import Record


def solve_to_folder(
    scenario: Path,
    out: Path,
    goal: Goal,
    terms: Terms | None,
    master: UserMaster | str | None,
    ocpp: str | None,
    warn: Callable[[Caution], None],
) -> Record:
    """With `terms`, the method runs on the in-memory fleet. Without, the problem is solved centrally."""
    paths = agent_paths(scenario)
    require_writable(out)
    model = load_model(scenario / OPERATOR_FILE, master, warn)
    if terms is None:
        record, homes, variables = solve_centrally(model, paths, goal)
    else:
        record, homes = run_in_memory(model, paths, goal, terms)
        variables = [own for _, own in homes.schedules()] if record.confirmed else []
    write_output(out, record, zip(paths, homes.households, variables, strict=False), model.horizon, ocpp)
    for warning in homes.take_warnings():
        warn(warning)
    return record
