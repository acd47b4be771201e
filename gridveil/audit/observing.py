"""A run in memory, with a note of each question and its sum."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gridveil.agent_node.household_group import HouseholdGroup
from gridveil.launch.in_memory import MemoryFleet
from gridveil.operator_node.master.model import Model
from gridveil.operator_node.options import NetworkOptions, Progress, SolveOptions
from gridveil.operator_node.result import Record
from gridveil.operator_node.solve import solve
from gridveil.protocol.questions import Question, Total
from gridveil.protocol.revisions import REVISION, announced_method

Heard = list[tuple[Question, Any]]
"""All that the operator has after a run: each question, and its sum as the question reads it."""


@dataclass(frozen=True)
class ObservedRun:
    """The operator's side of a run, and the agents' side to compare it with."""

    record: Record
    heard: Heard
    group: HouseholdGroup


class _NotingFleet(MemoryFleet):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.heard: Heard = []

    def ask(self, question: Question[Total]) -> Total:
        total = super().ask(question)
        self.heard.append((question, total))
        return total


def observe(
    model: Model,
    paths: Mapping[str, Path],
    solve_options: SolveOptions,
    network_options: NetworkOptions,
    on_progress: Callable[[Progress], None] = lambda _: None,
) -> ObservedRun:
    """Run the method as `gridveil run` would, without masks or sockets. Raises InputError."""
    started, method = time.monotonic(), announced_method(solve_options.method, REVISION)
    group = HouseholdGroup(list(paths.values()), model.horizon, method, len(paths))
    fleet = _NotingFleet(group, model.horizon, method, network_options)
    record = solve(model, fleet, solve_options, started, on_progress)
    fleet.close(record)
    return ObservedRun(record, fleet.heard, group)
