"""The same problem as one model that holds every agent's limits. The baseline: nothing here is private."""

import time
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from scipy import sparse

from gridveil.agent_node.devices.shapes import stack
from gridveil.agent_node.household_group import HouseholdGroup
from gridveil.energy_io.arrays import Floats, Indices
from gridveil.operator_node.describe import SIDE_SOLVE_S, describe_fleet, describe_plan, describe_shortfall
from gridveil.operator_node.master.compiled import compile_for_fleet
from gridveil.operator_node.master.model import Model
from gridveil.operator_node.master.program import OutOfTime, Program, SolverFailed
from gridveil.operator_node.options import SolveOptions, relative_gap
from gridveil.operator_node.result import Record
from gridveil.protocol import ring
from gridveil.protocol.questions import Survey
from gridveil.protocol.traffic import Traffic

Variables = list[list[Floats]]
"""For each household, the variables of each of its devices."""


def solve_centrally(
    model: Model, paths: Mapping[str, Path], solve_options: SolveOptions
) -> tuple[Record, HouseholdGroup, Variables]:
    started, periods = time.monotonic(), model.horizon.periods
    group = HouseholdGroup(list(paths.values()), model.horizon, "prices", len(paths))
    survey = Survey(False, np.empty((0, periods)))
    envelope = survey.read(ring.decode(group.total(survey)), periods)
    compiled = compile_for_fleet(model, envelope)
    program = Program(compiled, envelope.scale_kw)
    starts = _add_devices(program, group, periods)
    record, variables, built = Record.begin(model.horizon, "central", "limit"), [], time.monotonic()
    try:
        found = program.solve(solve_options.gap / 2, started + solve_options.time_limit - built)
        if found is None:
            describe_shortfall(record, model, program.least_mismatch(SIDE_SOLVE_S))
        else:
            program.commit(found.commitment)
            plan = program.solve() or found
            describe_plan(record, compiled, plan, found.bound, plan.prices)
            describe_fleet(record, compiled, envelope, solve_options.gap, SIDE_SOLVE_S)
            proved = relative_gap(plan.cost, found.bound) <= solve_options.gap
            record.status, record.message = ("optimal", "") if proved else ("limit", "the gap was not closed.")
            per_device = iter(np.split(plan.values, starts)[1:])
            variables = [[next(per_device) for _ in household.devices] for household in group.households]
    except (OutOfTime, SolverFailed) as limit:
        record.message = f"{limit}. No feasible schedule was found."
    record.agents, record.confirmed, record.master_solves = len(paths), len(variables), 1
    record.set_traffic(Traffic())
    now = time.monotonic()
    record.set_seconds(built - started, 0, now - built, now - started)
    return record, group, variables


def _add_devices(program: Program, group: HouseholdGroup, periods: int) -> Indices:
    """Gives the first column of each device."""
    fleet, starts = stack([device.shape.as_polytope() for each in group.households for device in each.devices])
    count, power = len(fleet.lower), (starts[:, None] + np.arange(periods)).ravel()
    takes = sparse.csr_array(
        (-np.ones(len(power)), (power, np.tile(np.arange(periods), len(starts)))), (count, periods)
    )
    columns = program.add_columns(np.zeros(count), fleet.lower, fleet.upper, takes, program.links)
    limits = sparse.csr_array((fleet.coefficients, (fleet.rows, fleet.columns)), (len(fleet.row_lower), count))
    program.add_rows(limits, fleet.row_lower, fleet.row_upper, columns)
    return columns[starts]
