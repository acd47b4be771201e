"""A battery of the site charges and discharges in one period only where that pays, and the result then shows both."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from gridveil.operator_node.master.compiled import Compiled
from gridveil.operator_node.master.program import OutOfTime, Plan, Program, SolverFailed
from gridveil.operator_node.result import BOTH_POWERS

_NEGLIGIBLE = 1e-6
"""Of a battery's largest power."""


def with_least_waste(compiled: Compiled, plan: Plan, seconds: float) -> Plan:
    """The plan, or one with the same allocation and no more cost in which the batteries give out least."""
    batteries = [each.series for each in compiled.model.dispatch.values() if each.kind == "battery"]
    if not batteries:
        return plan
    powers = np.array([[compiled.form.columns(series[key]) for key in BOTH_POWERS] for series in batteries])
    if not any(does_both(*each) for each in plan.values[powers]):
        return plan
    discharges, unit, count = powers[:, 1].ravel(), compiled.typical_price, len(compiled.cost)
    cost = float(compiled.cost @ plan.values[:count])
    with suppress(OutOfTime, SolverFailed):
        program = Program(compiled, abs(plan.allocation).max())
        program.add_fleet(plan.allocation, plan.allocation)
        program.commit(plan.commitment)
        program.add_rows(compiled.cost[None] / unit, np.array([-np.inf]), np.array([cost / unit]))
        program.forget_costs()
        program.set_costs(discharges, np.full(len(discharges), unit))
        if found := program.solve(seconds=seconds):
            return replace(
                plan, values=found.values, cost=plan.cost - cost + float(compiled.cost @ found.values[:count])
            )
    return plan


def does_both(charge: Any, discharge: Any) -> bool:
    """Whether a battery charges and discharges in some period."""
    return bool(np.minimum(charge, discharge).max() > _NEGLIGIBLE * max(np.max(charge), np.max(discharge), 1))
