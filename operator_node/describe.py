"""Putting a solved model into the record."""

from typing import Any

import numpy as np

from gridveil.energy_io.arrays import Floats
from gridveil.energy_io.writing import distinct
from gridveil.operator_node.master.compiled import Compiled
from gridveil.operator_node.master.model import Model
from gridveil.operator_node.master.program import OutOfTime, Plan, Program, SolverFailed
from gridveil.operator_node.options import SolveOptions, relative_gap
from gridveil.operator_node.result import BOTH_POWERS, Record, finite
from gridveil.operator_node.shortage import HEADLINE, stretches
from gridveil.operator_node.site_batteries import does_both, with_least_waste
from gridveil.protocol.questions import FlexibilityEnvelope

SHORTEST_CLOSING_SOLVE_S = 0.5
SIDE_SOLVE_S = 10.0
"""Allowed for a solve that only explains the result."""


def describe_plan(record: Record, compiled: Compiled, plan: Plan, lower_bound: float, prices: Floats | None) -> None:
    """The plan's cost, bound and dispatch. `prices` are the marginal ones, per kW and period."""
    model, periods = compiled.model, compiled.model.horizon.periods
    plan = with_least_waste(compiled, plan, SIDE_SOLVE_S)
    compiled.load(plan.values)
    record.cost, record.allocation_kw = plan.cost, _listed(plan.allocation[:periods])
    record.lower_bound = finite(min(lower_bound, plan.cost))
    record.gap = finite(relative_gap(plan.cost, lower_bound))
    record.cost_by_part = {name: float(part.value) + 0 for name, part in model.costs.items()}
    if len(plan.allocation) > periods:
        [name] = distinct(["agents"], taken=record.cost_by_part)
        record.cost_by_part[name] = float(compiled.cost[-1] * plan.allocation[-1]) + 0
    record.dispatch = {
        name: {"kind": asset.kind, **{key: _listed(series.value) for key, series in asset.series.items()}}
        for name, asset in model.dispatch.items()
    }
    for asset in record.dispatch.values():
        if asset["kind"] == "battery" and not does_both(*(asset[key] for key in BOTH_POWERS)):
            del asset["charge_kw"], asset["discharge_kw"]
    if prices is not None:
        record.marginal_price_per_kwh = _listed(prices[:periods] / model.horizon.hours)


def describe_fleet(
    record: Record, compiled: Compiled, envelope: FlexibilityEnvelope, options: SolveOptions, seconds: float
) -> None:
    """The fleet's band, and what the site would pay if every device ran uncontrolled."""
    record.flexibility = {"lower_kw": _listed(envelope.lower), "upper_kw": _listed(envelope.upper)}
    if not options.baseline:
        return
    record.uncontrolled = {"allocation_kw": _listed(envelope.uncontrolled), "feasible": None, "cost": None}
    try:
        program = Program(compiled, envelope.scale_kw)
        fixed = np.append(envelope.uncontrolled, envelope.uncontrolled_costs)[: len(compiled.allocation)]
        program.add_fleet(fixed, fixed)
        plan = program.solve(options.gap, seconds)
    except (OutOfTime, SolverFailed):
        return
    record.uncontrolled["feasible"] = plan is not None
    if plan:
        compiled.load(plan.values)
        record.uncontrolled |= {"cost": plan.cost, "lower_bound": finite(plan.bound)}
        if grid := compiled.model.dispatch.get("grid"):
            record.uncontrolled["grid_kw"] = _listed(grid.series["kw"].value)


def describe_shortfall(record: Record, model: Model, mismatch: Floats | None) -> None:
    """What the cuts in hand prove of an infeasible site. explain_shortage goes on from here."""
    record.status, record.message = "infeasible", HEADLINE
    if mismatch is None:
        return
    record.shortfall_kw = _listed(mismatch)
    for amounts, problem in ((mismatch, "Supply is short"), (-mismatch, "Power has nowhere to go")):
        if (amounts > 0).any():
            energy = amounts[amounts > 0].sum() * model.horizon.hours
            when = stretches(model.horizon, amounts > 0)
            record.message += f" {problem}, by at least {energy:.6g} kWh, for example {when}."


def _listed(values: Any) -> list[float]:
    return (np.round(np.asarray(values, float), 10) + 0).tolist()
