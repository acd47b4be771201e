"""The same problem as one model that holds every agent's limits. The baseline: nothing here is private."""

import time
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from scipy import sparse

from agent_node.devices.shapes import stack
from agent_node.homes import Homes
from energy_io.arrays import Floats, Indices
from operator_node.compiled import compile_for_fleet
from operator_node.describe import SIDE_SOLVE_S, describe_fleet, describe_plan, describe_shortfall
from operator_node.goal import Goal, relative_gap
from operator_node.model import Model
from operator_node.program import OutOfTime, Program, SolverFailed
from operator_node.result import Record
from protocol import ring
from protocol.questions import Survey
from protocol.traffic import Traffic

Variables = list[list[Floats]]
"""For each household, the variables of each of its devices."""


def solve_centrally(model: Model, paths: Mapping[str, Path], goal: Goal) -> tuple[Record, Homes, Variables]:
    started, periods = time.monotonic(), model.horizon.periods
    homes = Homes(list(paths.values()), model.horizon, "prices", len(paths))
    survey = Survey(False, np.empty((0, periods)))
    outline = survey.read(ring.decode(homes.total(survey)), periods)
    compiled = compile_for_fleet(model, outline)
    program = Program(compiled, outline.scale_kw)
    starts = _add_devices(program, homes, periods)
    record, variables, built = Record.begin(model.horizon, "central", "limit"), [], time.monotonic()
    try:
        found = program.solve(goal.gap / 2, started + goal.time_limit - built)
        if found is None:
            describe_shortfall(record, model, program.least_mismatch(SIDE_SOLVE_S))
        else:
            program.commit(found.commitment)
            plan = program.solve() or found
            describe_plan(record, compiled, plan, found.bound, plan.prices)
            describe_fleet(record, compiled, outline, goal.gap, SIDE_SOLVE_S)
            proved = relative_gap(plan.cost, found.bound) <= goal.gap
            record.status, record.message = ("optimal", "") if proved else ("limit", "the gap was not closed.")
            per_device = iter(np.split(plan.values, starts)[1:])
            variables = [[next(per_device) for _ in household.devices] for household in homes.households]
    except (OutOfTime, SolverFailed) as limit:
        record.message = f"{limit}. No feasible schedule was found."
    record.agents, record.confirmed, record.master_solves = len(paths), len(variables), 1
    record.set_traffic(Traffic())
    now = time.monotonic()
    record.set_seconds(built - started, 0, now - built, now - started)
    return record, homes, variables


def _add_devices(program: Program, homes: Homes, periods: int) -> Indices:
    """Gives the first column of each device."""
    fleet, starts = stack([device.shape.as_polytope() for each in homes.households for device in each.devices])
    count, power = len(fleet.lower), (starts[:, None] + np.arange(periods)).ravel()
    takes = sparse.csr_array(
        (-np.ones(len(power)), (power, np.tile(np.arange(periods), len(starts)))), (count, periods)
    )
    columns = program.add_columns(np.zeros(count), fleet.lower, fleet.upper, takes, program.links)
    limits = sparse.csr_array((fleet.coefficients, (fleet.rows, fleet.columns)), (len(fleet.row_lower), count))
    program.add_rows(limits, fleet.row_lower, fleet.row_upper, columns)
    return columns[starts]
