"""A CVXPY model as matrices, and a solution as CVXPY values again."""

from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.reductions.solution import Solution
from scipy import sparse

from gridveil.energy_io.arrays import Floats, Indices
from gridveil.energy_io.errors import InputError
from gridveil.operator_node.master.model import Model, fit_to_fleet
from gridveil.operator_node.master.quadratic import Squares
from gridveil.protocol.questions import FlexibilityEnvelope

_WHAT_HIGHS_TAKES = "HiGHS takes a mixed-integer linear model, or a convex quadratic cost with linear constraints"


@dataclass(frozen=True)
class Compiled:
    """Minimise squares + cost·x + offset, with row_lower ≤ matrix·x ≤ row_upper."""

    cost: Floats
    offset: float
    squares: Squares | None
    typical_price: float
    """The size of the costs per kW and period, as a power of two."""
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integers: Indices
    allocation: Indices
    model: Model
    reductions: list[tuple[Any, Any]]
    variable_id: int

    def load(self, values: Floats) -> None:
        """Give every variable and expression of the CVXPY model its value."""
        solution = Solution(cp.OPTIMAL, 0.0, {self.variable_id: values[: len(self.cost)]}, {}, {})
        for reduction, inverse in reversed(self.reductions):
            solution = reduction.invert(solution, inverse)
        for variable in self.model.problem.variables():
            variable.save_value(solution.primal_vars[variable.id])


def compile_for_fleet(model: Model, envelope: FlexibilityEnvelope) -> Compiled:
    """CVXPY keeps its work, so this is quick for a model that was compiled while the agents connected."""
    return compile_model(fit_to_fleet(model, (envelope.lower, envelope.upper)), envelope.scale_kw)


def compile_model(model: Model, scale_kw: float = 1) -> Compiled:
    problem = model.problem
    if not problem.is_dcp():
        raise InputError(f"the master is not convex by CVXPY's rules. {_WHAT_HIGHS_TAKES}.")
    if problem.is_mixed_integer() and not problem.objective.expr.is_pwl():
        raise InputError(f"the master has both integer variables and a quadratic cost. {_WHAT_HIGHS_TAKES}.")
    try:
        data, chain, inverses = problem.get_problem_data(cp.HIGHS)
    except (cp.SolverError, cp.error.ParameterError, ValueError) as error:
        raise InputError(f"the master cannot be used: {_WHAT_HIGHS_TAKES}. CVXPY says: {error}") from None
    if "P" in data:
        cost, matrix, bound = (
            data["q"],
            sparse.vstack([data["A"], data["F"]]),
            np.append(data["b"], data["G"]),
        )
    else:
        cost, matrix, bound = data["c"], data["A"], data["b"]
    if not (np.isfinite(cost).all() and np.isfinite(matrix.data).all()) or np.isnan(bound).any():
        raise InputError("the master holds a number that is not finite. Check the data that it uses.")
    booleans = np.array(data["bool_vars_idx"], np.intp)
    integers = np.append(booleans, np.array(data["int_vars_idx"], np.intp))
    lower, upper = (
        np.full(len(cost), free) if data[key] is None else np.array(data[key], float)
        for key, free in (("lower_bounds", -np.inf), ("upper_bounds", np.inf))
    )
    lower[booleans], upper[booleans] = np.maximum(lower[booleans], 0), np.minimum(upper[booleans], 1)
    equalities = np.arange(len(bound)) < data["dims"].zero
    # CVXPY moves what is squared into equalities, so their constants tell how large it can be.
    size = max(scale_kw, 1e-3 * abs(bound[equalities]).max(initial=0))
    squares = Squares.of_hessian(data["P"], size) if "P" in data and data["P"].count_nonzero() else None
    slopes = np.append(cost, squares.weights * np.sqrt(size) if squares else [])
    first = data["param_prob"].var_id_to_col[model.allocation.id]
    return Compiled(
        np.array(cost, float),
        float(inverses[-1]["offset"]),
        squares,
        _typical(slopes),
        sparse.csr_array(matrix),
        np.where(equalities, bound, -np.inf),
        bound,
        lower,
        upper,
        integers,
        first + np.arange(model.allocation.size),
        model,
        list(zip(chain.reductions[:-1], inverses[:-1], strict=True)),
        data["param_prob"].x.id,
    )


def _typical(slopes: Floats) -> float:
    """Near the low end: large penalties must not push real differences in price below the solver's tolerance."""
    sizes = np.unique(abs(slopes[slopes != 0]))
    if not len(sizes):
        return 1.0
    return 2.0 ** round(np.log2(max(np.quantile(sizes, 0.2, method="lower"), 1e-11 * sizes[-1])))
