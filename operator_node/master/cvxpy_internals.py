"""All that gridveil uses of CVXPY beyond its public interface. If a release changes it, the error says so."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from gridveil.energy_io.arrays import Floats, Indices
from gridveil.energy_io.errors import InputError

_TESTED_VERSIONS = "cvxpy>=1.9,<1.10"
_FIRST_OWN_ID = 2**30
"""Above the ids of any other process, and within the 32 bits that CVXPY's C++ part has for them."""


@dataclass(frozen=True)
class StandardForm:
    """Minimise ½·xᵀ·hessian·x + cost·x + offset, with matrix·x ≤ bound. Some rows hold with equality."""

    hessian: sparse.csc_array | None
    cost: Floats
    offset: float
    matrix: sparse.csr_array
    bound: Floats
    equalities: np.ndarray
    lower: Floats
    upper: Floats
    integers: Indices
    allocation: Indices
    problem: cp.Problem
    reductions: list[tuple[Any, Any]]
    variable_id: int
    first_columns: dict[int, int]
    """By the variables' ids."""

    def columns(self, variable: cp.Expression) -> Indices:
        """Where a variable of the problem lies in x."""
        with _known_internals():
            return self.first_columns[variable.id] + np.arange(variable.size)

    def load(self, x: Floats) -> None:
        """Give every variable of the problem its value at `x`."""
        with _known_internals():
            solution = cp.reductions.solution.Solution(cp.OPTIMAL, 0.0, {self.variable_id: x}, {}, {})
            for reduction, inverse in reversed(self.reductions):
                # CVXPY 1.9.0 takes an empty dictionary for one that has every constraint's dual.
                solution.dual_vars = None
                solution = reduction.invert(solution, inverse)
            for variable in self.problem.variables():
                variable.save_value(solution.primal_vars[variable.id])


def standard_form(problem: cp.Problem, allocation: cp.Variable) -> StandardForm:
    """The matrices that CVXPY would hand to HiGHS. Raises CVXPY's own errors for a model that it refuses."""
    data, chain, inverses = problem.get_problem_data(cp.HIGHS)
    with _known_internals():
        if "P" in data:
            cost, matrix, bound = data["q"], sparse.vstack([data["A"], data["F"]]), np.append(data["b"], data["G"])
        else:
            cost, matrix, bound = data["c"], data["A"], data["b"]
        lower, upper = (
            np.full(len(cost), free) if data[key] is None else np.array(data[key], float)
            for key, free in (("lower_bounds", -np.inf), ("upper_bounds", np.inf))
        )
        booleans = np.array(data["bool_vars_idx"], np.intp)
        lower[booleans], upper[booleans] = np.maximum(lower[booleans], 0), np.minimum(upper[booleans], 1)
        return StandardForm(
            hessian=sparse.csc_array(data["P"]) if "P" in data and data["P"].count_nonzero() else None,
            cost=np.array(cost, float),
            offset=float(inverses[-1]["offset"]),
            matrix=sparse.csr_array(matrix),
            bound=bound,
            equalities=np.arange(len(bound)) < data["dims"].zero,
            lower=lower,
            upper=upper,
            integers=np.append(booleans, np.array(data["int_vars_idx"], np.intp)),
            allocation=data["param_prob"].var_id_to_col[allocation.id] + np.arange(allocation.size),
            problem=problem,
            reductions=list(zip(chain.reductions[:-1], inverses[:-1], strict=True)),
            variable_id=data["param_prob"].x.id,
            first_columns=data["param_prob"].var_id_to_col,
        )


def reserve_foreign_ids() -> None:
    """Call before unpickling CVXPY objects, so that nothing made here afterwards shares an id with them.

    CVXPY tells variables, parameters and constraints apart by an id, which every process counts from 1.
    """
    _skip_ids_below(_FIRST_OWN_ID)


def require_distinct_ids(problem: cp.Problem) -> None:
    """Refuse two variables or parameters with one id, and keep later ids clear of all those in `problem`."""
    seen: set[int] = set()
    leaves: dict[int, cp.Expression] = {}
    waiting, largest = [problem.objective, *problem.constraints], 0
    while waiting:
        node = waiting.pop()
        if id(node) in seen:
            continue
        seen.add(id(node))
        waiting += getattr(node, "args", [])
        largest = max(largest, getattr(node, "id", 0))
        if isinstance(node, cp.Variable | cp.Parameter) and leaves.setdefault(node.id, node) is not node:
            raise InputError(
                f"the master's {leaves[node.id].name()} and {node.name()} have the same CVXPY id, as happens to "
                "objects from another process. Make them inside the master function."
            )
    _skip_ids_below(largest + 1)


def _skip_ids_below(first: int) -> None:
    with _known_internals():
        counter = cp.lin_ops.lin_utils.ID_COUNTER
        counter.count = max(counter.count, first)


@contextmanager
def _known_internals() -> Iterator[None]:
    try:
        yield
    except (AttributeError, LookupError, TypeError) as error:
        raise InputError(
            f"CVXPY {cp.__version__} keeps its models otherwise than gridveil expects "
            f"({type(error).__name__}: {error}). Run: pip install '{_TESTED_VERSIONS}'"
        ) from error
