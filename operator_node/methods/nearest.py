"""Among the master's equally cheap allocations, the one nearest to what the fleet already does.

The master is degenerate. Left alone it jumps between corners, and each corner costs more cuts.
"""

import dataclasses

import numpy as np
from scipy import sparse

from gridveil.energy_io.arrays import Floats
from gridveil.operator_node.master.cutting_planes import CutProgram
from gridveil.operator_node.master.program import Plan, SolverFailed
from gridveil.operator_node.methods.search import Search

_STEPS = 3.0 ** np.arange(-14, 2)
"""Shares of a period's room. Each further step costs more per kW, which spreads a move over the periods."""
_COST_ROUNDING = 1e-10


class NearestOptimum:
    """The master with its cost held at the optimum, and the distance to the fleet as its objective."""

    def __init__(self, search: Search) -> None:
        self._search, compiled, periods = search, search.compiled, search.periods
        self._program = program = CutProgram(compiled, search.envelope)
        program.forget_costs()
        self._cost_row = program.add_rows(
            compiled.cost[None] / compiled.typical_price, np.full(1, -np.inf), np.zeros(1)
        )
        self._total_rows = program.add_rows(np.eye(periods), np.zeros(periods), np.zeros(periods), program.fleet)
        widths = np.outer(_STEPS, search.envelope.room)
        widths[-1] = np.inf
        costs = np.repeat(np.arange(1.0, len(_STEPS) + 1), periods) * compiled.typical_price
        for sign in (1, -1):
            entries = sparse.vstack([sign * sparse.eye_array(periods)] * len(_STEPS))
            program.add_columns(costs, np.zeros(len(costs)), widths.ravel(), entries, self._total_rows)

    def to(self, total: Floats, outer: Plan) -> Plan:
        """Falls back on `outer` itself, which is as cheap, where no linear row can hold the cost."""
        search, program, compiled = self._search, self._program, self._search.compiled
        if compiled.squares:
            return outer
        allowed = (outer.cost - compiled.offset + _COST_ROUNDING * abs(outer.cost)) / compiled.typical_price
        program.set_row_bounds(self._cost_row, np.full(1, -np.inf), np.full(1, allowed))
        program.set_row_bounds(self._total_rows, total, total)
        try:
            plan = program.solve_within(search.master.pool, outer.commitment, search.seconds_left())
        except SolverFailed:
            plan = None
        if plan is None:
            return outer
        return dataclasses.replace(
            plan, cost=float(compiled.cost @ plan.values[: len(compiled.cost)] + compiled.offset)
        )
