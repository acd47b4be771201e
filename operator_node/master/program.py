"""The operator's model, alive in HiGHS, with one row per period where a fleet plugs in."""

import math
import time
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from gridveil.energy_io.arrays import Floats, Indices
from gridveil.energy_io.errors import InputError
from gridveil.operator_node.master.compiled import Compiled
from gridveil.operator_node.master.interrupts import interruptible
from gridveil.operator_node.master.quadratic import Chords
from gridveil.operator_node.options import SMALLEST_COST

_Status = highspy.HighsModelStatus
_FEASIBLE = 2
_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4
_FEW_INTEGERS = 200
_QUADRATIC_GAP = 1e-10
_MAX_RECENTRINGS = 40
_RELATIVE_TOLERANCE = 1e-10
"""The feasibility tolerance as a share of the fleet's size, kept within _TOLERANCE_RANGE_KW."""
_TOLERANCE_RANGE_KW = (1e-8, 1e-6)
_CUT_TOLERANCES = 10
_DUAL_TOLERANCE = 1e-9
_SMALLEST_LP_COEFFICIENT = 1e-12
_ABSOLUTE_MIP_GAP = 1e-10
_MISMATCH_GAP = 1e-3
_SHORTEST_SOLVE_S = 1e-3
_LARGE_LP_NONZEROS = 50_000
_WORK_OF_A_SOLVE, _WORK_OF_A_NODE = 50, 5


class OutOfTime(Exception):
    """The time limit passed before there was a plan."""

    def __init__(self) -> None:
        super().__init__("the time limit ended the run")


class SolverFailed(Exception):
    """HiGHS gave no usable answer."""


class OutOfNodes(SolverFailed):
    """The limit on nodes came before any plan."""


@dataclass(frozen=True)
class Plan:
    """One solution of the operator's model."""

    cost: float
    bound: float
    """No solution of the same model costs less."""
    values: Floats
    allocation: Floats
    commitment: Floats
    duals: Floats
    prices: Floats
    """What one more kW would cost in each period. Not meaningful where integers were free."""


class Program:
    """The compiled model in HiGHS, with the linking rows `links`: allocation − fleet = 0.

    The fleet's side starts empty. Each caller adds its own columns there: bounds and cuts, known profiles, or devices.
    """

    def __init__(self, compiled: Compiled, scale_kw: float, gains_columns: bool = False) -> None:
        self.compiled = compiled
        # New columns leave the last solution feasible, so the primal simplex goes on from it.
        self._simplex = _PRIMAL_SIMPLEX if gains_columns else _DUAL_SIMPLEX
        size = max(scale_kw, compiled.squares.size if compiled.squares else 0)
        self.tolerance_kw = float(np.clip(_RELATIVE_TOLERANCE * size, *_TOLERANCE_RANGE_KW))
        self.cut_tolerance = _CUT_TOLERANCES * self.tolerance_kw
        """A cut that is violated by less, or a mix that misses by less, counts as met."""
        # HiGHS's tolerances are absolute, so costs are brought near 1 whatever the currency.
        self._money = compiled.typical_price
        self._integral = len(compiled.integers) > 0
        self.work = 0
        """Simplex iterations so far, and some for each solve and node: a clock that runs the same on every machine."""
        self.stopped_early = False
        """Whether the limit on nodes ended the latest solve."""
        self._highs = highspy.Highs()
        self._set(output_flag=False, threads=1, dual_feasibility_tolerance=_DUAL_TOLERANCE)
        self._set(primal_feasibility_tolerance=self.tolerance_kw, mip_feasibility_tolerance=self.tolerance_kw)
        if gains_columns:
            # For LPs only: the MIP solver takes this as its zero, and proves wrong bounds with one so small.
            self._set(small_matrix_value=_SMALLEST_LP_COEFFICIENT)
        self._use_heuristics(len(compiled.integers) > _FEW_INTEGERS)
        self.add_columns(compiled.cost, compiled.lower, compiled.upper)
        self._highs.changeObjectiveOffset(compiled.offset / self._money)
        self.add_rows(compiled.matrix, compiled.row_lower, compiled.row_upper)
        periods = len(compiled.allocation)
        self.links = self.add_rows(np.eye(periods), np.zeros(periods), np.zeros(periods), compiled.allocation)
        self._set_integrality(highspy.HighsVarType.kInteger, compiled.integers)
        self._chords = Chords(compiled.squares) if compiled.squares else None
        if chords := self._chords:
            self._square_rows = self.add_rows(chords.squares.directions, chords.centre, chords.centre)
            bounds = (np.zeros(len(chords.widths)), chords.widths)
            self._steps = self.add_columns(chords.slopes(), *bounds, chords.entries, self._square_rows)

    def add_columns(
        self, cost: Floats, lower: Floats, upper: Floats, entries: Any = None, rows: Indices | None = None
    ) -> Indices:
        """`entries` has one line per new column, with a value for each of `rows`."""
        first, count = self._highs.getNumCol(), len(cost)
        packed = _packed(sparse.csr_array((count, 1)) if entries is None else entries, rows)
        self._check(self._highs.addCols(count, cost / self._money, lower, upper, *packed))
        return first + np.arange(count)

    def add_rows(self, entries: Any, lower: Floats, upper: Floats, columns: Indices | None = None) -> Indices:
        """`entries` has one line per new row, with a value for each of `columns`."""
        first = self._highs.getNumRow()
        self._check(self._highs.addRows(len(lower), lower, upper, *_packed(entries, columns)))
        return first + np.arange(len(lower))

    def add_fleet(self, lower: Floats, upper: Floats) -> Indices:
        """One column per period that takes the allocation."""
        return self.add_columns(np.zeros(len(lower)), lower, upper, -np.eye(len(lower)), self.links)

    def add_mismatch(self, cost: float) -> Indices:
        """Columns for power that the fleet takes beyond the allocation, then for allocation that it leaves."""
        count, unit = 2 * len(self.links), np.eye(len(self.links))
        return self.add_columns(
            np.full(count, cost),
            np.zeros(count),
            np.full(count, np.inf),
            np.vstack([unit, -unit]),
            self.links,
        )

    def make_integer(self, columns: Indices) -> None:
        """Further integers. `commit` lets them take fractions, unless the caller fixes their bounds."""
        self._set_integrality(highspy.HighsVarType.kInteger, columns)
        self._integral |= len(columns) > 0
        if len(columns) > _FEW_INTEGERS:
            self._use_heuristics(True)

    def limit_nodes(self, nodes: int | None) -> None:
        """End branching early, with the best plan so far. Unlike a time limit, this is the same on every machine."""
        self._set(mip_max_nodes=min(nodes or highspy.kHighsIInf, highspy.kHighsIInf))

    def delete_columns(self, columns: Indices) -> None:
        """Later columns move down to fill the gaps."""
        self._check(self._highs.deleteCols(len(columns), columns))

    def delete_rows(self, rows: Indices) -> None:
        """Later rows move down to fill the gaps."""
        self._check(self._highs.deleteRows(len(rows), rows))

    def set_bounds(self, columns: Indices, lower: Floats, upper: Floats) -> None:
        """Replace the bounds of some columns."""
        self._check(self._highs.changeColsBounds(len(columns), columns, lower, upper))

    def set_row_bounds(self, rows: Indices, lower: Floats, upper: Floats) -> None:
        """Replace the bounds of some rows."""
        self._check(self._highs.changeRowsBounds(len(rows), rows, lower, upper))

    def set_costs(self, columns: Indices, cost: Floats) -> None:
        """Replace the costs of some columns, in the model's own currency."""
        self._check(self._highs.changeColsCost(len(columns), columns, cost / self._money))

    def forget_costs(self) -> None:
        """Keep the constraints alone, for a caller that has an objective of its own."""
        if self._chords:
            free = np.full(len(self._square_rows), np.inf)
            self.set_row_bounds(self._square_rows, -free, free)
        count, self._chords = self._highs.getNumCol(), None
        self.set_costs(np.arange(count), np.zeros(count))
        self._highs.changeObjectiveOffset(0)

    def commit(self, commitment: Floats | None) -> None:
        """Fix the integers, or with None let them take fractions. What remains has duals."""
        integers = self.compiled.integers
        if self._integral:
            self._set_integrality(highspy.HighsVarType.kContinuous, np.arange(self._highs.getNumCol()))
            self._integral = False
        if commitment is None:
            self.set_bounds(integers, self.compiled.lower[integers], self.compiled.upper[integers])
        else:
            self.set_bounds(integers, commitment, commitment)

    def solve(self, gap: float = 0, seconds: float = math.inf, start: Floats | None = None) -> Plan | None:
        """None if infeasible. At the time limit, the best plan found, or OutOfTime if there is none."""
        chords, deadline = self._chords, time.monotonic() + seconds
        if chords is None:
            return self._solve_linear(gap, seconds, start)
        for _ in range(_MAX_RECENTRINGS):
            self.set_row_bounds(self._square_rows, chords.centre, chords.centre)
            self.set_costs(self._steps, slopes := chords.slopes())
            # HiGHS checks its rounding relative to the objective, which must therefore have its true size.
            at_centre = chords.cost_at_centre()
            self._highs.changeObjectiveOffset((self.compiled.offset + at_centre) / self._money)
            plan = self._solve_linear(gap, deadline - time.monotonic(), None) or self._solve_far(chords, deadline)
            if plan is None:
                return None
            excess = chords.recentre(plan.values, plan.duals[self._square_rows])
            cost = plan.cost - at_centre - float(slopes @ plan.values[self._steps]) + chords.cost_at_centre()
            refined = replace(plan, cost=cost, bound=cost - excess)
            if excess <= _QUADRATIC_GAP * max(abs(cost), min(SMALLEST_COST, self._money)):
                break
        return refined

    def _solve_far(self, chords: Chords, deadline: float) -> Plan | None:
        """Solve with endless outer steps, so that only the model's own constraints can make it infeasible."""
        steps, widths = self._steps[chords.outermost], chords.widths[chords.outermost]
        self.set_bounds(steps, np.zeros(len(steps)), np.full(len(steps), np.inf))
        try:
            return self._solve_linear(0, deadline - time.monotonic(), None)
        finally:
            self.set_bounds(steps, np.zeros(len(steps)), widths)

    def _solve_linear(self, gap: float, seconds: float, start: Floats | None) -> Plan | None:
        highs = self._highs
        # HiGHS counts an LP's time over the life of the model, and a MIP's from each start.
        self._set(time_limit=max(seconds, _SHORTEST_SOLVE_S) + (0 if self._integral else highs.getRunTime()))
        self._set(mip_rel_gap=gap, mip_abs_gap=_ABSOLUTE_MIP_GAP / self._money)
        if start is not None and self._integral:
            highs.setSolution(len(start), self.compiled.integers.astype(np.int32), start)
        status = self._run()
        info, self.stopped_early = highs.getInfo(), status == _Status.kSolutionLimit
        self.work += (
            _WORK_OF_A_SOLVE + max(info.simplex_iteration_count, 0) + _WORK_OF_A_NODE * max(info.mip_node_count, 0)
        )
        if status == _Status.kInfeasible:
            return None
        if status in (_Status.kUnbounded, _Status.kUnboundedOrInfeasible):
            raise InputError("the master's cost has no lower limit. Bound its variables.")
        solution = highs.getSolution()
        if status == _Status.kTimeLimit and not (self._integral and info.primal_solution_status == _FEASIBLE):
            raise OutOfTime
        if self.stopped_early and info.primal_solution_status != _FEASIBLE:
            raise OutOfNodes("HiGHS found no plan within its limit on nodes")
        cost, values = info.objective_function_value * self._money, np.array(solution.col_value)
        bound = min(cost, info.mip_dual_bound * self._money) if self._integral else cost
        duals = np.array(solution.row_dual) * self._money
        commitment = values[self.compiled.integers].round()
        return Plan(cost, bound, values, values[self.compiled.allocation], commitment, duals, duals[self.links])

    def least_mismatch(self, seconds: float) -> Floats | None:
        """Turn an infeasible model into: what least extra supply (negative: demand) would make it feasible?"""
        self.forget_costs()
        self.limit_nodes(None)
        columns = self.add_mismatch(cost=self._money)
        try:
            plan = self.solve(_MISMATCH_GAP, seconds)
        except (OutOfTime, SolverFailed):
            return None
        if plan is None:
            return None
        short, spare = plan.values[columns].reshape(2, -1)[:, : self.compiled.model.horizon.periods]
        return np.where(abs(short - spare) > self.tolerance_kw, short - spare, 0)

    def _run(self) -> Any:
        """A warm start can stall on dense, nearly parallel rows, so cold starts with other settings follow it."""
        may_be_long = self._integral or self._highs.getNumNz() > _LARGE_LP_NONZEROS
        settled = (
            _Status.kOptimal,
            _Status.kInfeasible,
            _Status.kUnbounded,
            _Status.kTimeLimit,
            _Status.kSolutionLimit,
        )
        for presolve, simplex in (("choose", self._simplex), ("on", _DUAL_SIMPLEX), ("off", _DUAL_SIMPLEX)):
            self._set(presolve=presolve, simplex_strategy=simplex)
            with interruptible(self._highs) if may_be_long else nullcontext():
                self._highs.run()
            status = self._highs.getModelStatus()
            if status in settled:
                return status
            self._highs.clearSolver()
        if status == _Status.kUnboundedOrInfeasible:
            return status
        raise SolverFailed(f"HiGHS ended with '{self._highs.modelStatusToString(status)}'")

    def _use_heuristics(self, on: bool) -> None:
        """With few integers, plain branching finishes sooner than these heuristics do."""
        searches = ("rins", "rens", "root_reduced_cost", "feasibility_jump")
        self._set(mip_allow_restart=on, **{f"mip_heuristic_run_{name}": on for name in searches})

    def _set_integrality(self, kind: Any, integers: Indices) -> None:
        self._check(
            self._highs.changeColsIntegrality(len(integers), integers, np.full(len(integers), int(kind), np.uint8))
        )

    def _set(self, **options: object) -> None:
        for name, value in options.items():
            self._check(self._highs.setOptionValue(name, value))

    @staticmethod
    def _check(status: Any) -> None:
        if status == highspy.HighsStatus.kError:
            raise SolverFailed("HiGHS refused a change to the model; its numbers may be too large")


def _packed(entries: Any, positions: Indices | None) -> tuple[int, Indices, Indices, Floats]:
    matrix = sparse.csr_array(entries)
    return (
        matrix.nnz,
        matrix.indptr[:-1],
        matrix.indices if positions is None else positions[matrix.indices],
        matrix.data,
    )
