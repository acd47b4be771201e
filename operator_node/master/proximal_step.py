"""The operator's proximal step: its convex model, pulled towards a profile.

It only steers the agents. Every cost, bound and schedule comes from HiGHS, so an inexact step can only cost rounds.
Clarabel solves it, because HiGHS's QP solver cycles on these degenerate models.
"""

import clarabel
import numpy as np
from scipy import sparse

from gridveil.energy_io.arrays import Floats
from gridveil.operator_node.master.compiled import Compiled
from gridveil.operator_node.master.program import OutOfTime

_TOLERANCE = 1e-10
_FAR_BOUND = 1e7
"""In units of the fleet's size. A bound this far away cannot bind, and would only hurt an interior-point method."""


class ProximalStep:
    """Minimises site cost − prices·d + Σ weights/2·d², where d is the allocation less a target."""

    def __init__(self, compiled: Compiled, scale_kw: float, commitment: Floats | None = None) -> None:
        """With no commitment, the integers may take fractions."""
        self._periods = periods = compiled.model.horizon.periods
        self._kw, self._money = scale_kw, compiled.typical_price
        count = len(compiled.units)
        lower, upper = compiled.lower[:count].copy(), compiled.upper[:count].copy()
        units = np.minimum(np.maximum(abs(lower), abs(upper)), scale_kw)
        if commitment is not None:
            lower[compiled.integers] = upper[compiled.integers] = commitment
        # Fixed variables become constants, and the others are scaled so that powers and prices are near 1.
        free, self._constant = np.flatnonzero(lower < upper), np.where(lower < upper, 0, lower)
        self._expand = sparse.csr_array((units[free], (free, np.arange(len(free)))), (count, len(free)))
        identity = sparse.eye_array(count, format="csr")
        self._allocation = identity[compiled.allocation[:periods]]
        model = sparse.vstack([compiled.matrix[:, :count], identity, -identity], format="csr")
        bounds = (np.concatenate([compiled.row_upper, upper, -lower]) - model @ self._constant) / scale_kw
        equal = np.append(compiled.row_lower == compiled.row_upper, np.zeros(2 * count, bool))
        model = model @ self._expand / scale_kw
        sizes = abs(model).max(axis=1).toarray().ravel() if len(free) else np.zeros(len(bounds))
        used = (sizes > 0) & (equal | (bounds < _FAR_BOUND * sizes))
        rows = np.append(np.flatnonzero(used & equal), np.flatnonzero(used & ~equal))
        links, model = self._allocation @ self._expand / scale_kw, sparse.diags_array(1 / sizes[rows]) @ model[rows]
        self._matrix = sparse.block_array([[links, -sparse.eye_array(periods)], [model, None]], format="csc")
        self._bounds, equalities = bounds[rows] / sizes[rows], int((used & equal).sum())
        self._cones = [clarabel.ZeroConeT(periods + equalities), clarabel.NonnegativeConeT(len(rows) - equalities)]
        hessian = sparse.csr_array((count, count))
        if squares := compiled.squares:
            hessian = squares.directions.T @ sparse.diags_array(squares.weights) @ squares.directions
        per_cost = 1 / (self._money * scale_kw)
        self._cost = self._expand.T @ (compiled.cost[:count] + hessian @ self._constant) * per_cost
        self._hessian = sparse.triu(self._expand.T @ hessian @ self._expand) * per_cost
        self._solver: clarabel.DefaultSolver | None = None
        self._weights = np.empty(0)
        self.values = np.empty(0)
        """Of the model's variables, at the latest step."""

    def allocation(self, target: Floats, prices: Floats, weights: Floats, seconds: float = np.inf) -> Floats:
        """The step's allocation, or the target itself if the solver fails. Raises OutOfTime."""
        cost = np.append(self._cost, -prices / self._money)
        bounds = np.append((target - self._allocation @ self._constant) / self._kw, self._bounds)
        if self._solver and np.array_equal(weights, self._weights):
            self._solver.update(q=cost, b=bounds, settings=_settings(seconds))
        else:
            pull = sparse.diags_array(weights * self._kw / self._money)
            hessian = sparse.block_diag([self._hessian, pull], format="csc")
            self._solver = clarabel.DefaultSolver(hessian, cost, self._matrix, bounds, self._cones, _settings(seconds))
            self._weights = weights
        solution = self._solver.solve()
        if solution.status == clarabel.SolverStatus.MaxTime:
            raise OutOfTime
        found = np.array(solution.x)
        if not np.isfinite(found).all() or "Infeasible" in str(solution.status):
            return target
        self.values = self._constant + self._expand @ found[: -self._periods]
        return target + self._kw * found[-self._periods :]


def _settings(seconds: float) -> "clarabel.DefaultSettings":
    settings = clarabel.DefaultSettings()
    settings.verbose = settings.presolve_enable = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = _TOLERANCE
    settings.direct_solve_method, settings.time_limit = "qdldl", seconds
    return settings
