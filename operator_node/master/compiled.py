"""A CVXPY model as the matrices that HiGHS gets, and a solution as CVXPY values again."""

from dataclasses import dataclass, replace

import cvxpy as cp
import numpy as np
from scipy import sparse

from gridveil.energy_io.arrays import Floats, Indices
from gridveil.energy_io.errors import InputError
from gridveil.operator_node.master.cvxpy_internals import StandardForm, standard_form
from gridveil.operator_node.master.model import Model, fit_to_fleet
from gridveil.operator_node.master.quadratic import Squares
from gridveil.operator_node.master.scaling import column_units, power_of_two, row_factors
from gridveil.protocol.questions import FlexibilityEnvelope

_WHAT_HIGHS_TAKES = "HiGHS takes a mixed-integer linear model, or a convex quadratic cost with linear constraints"
_INTEGERS_AND_SQUARES = f"the master has both integer variables and a quadratic cost. {_WHAT_HIGHS_TAKES}."
_HIGHS_LARGEST_COEFFICIENT = 1e15
_HIGHS_INFINITY = 1e20
_SIZE_PER_CONSTANT = 1e-3
"""The chords reach far beyond their size, so this share of the largest constant in a square is enough."""
_TYPICAL_QUANTILE = 0.2
_PRICE_RANGE = 1e11
"""The largest price is at most this many times the typical one."""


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
    """A column for each period. Where agents have own costs, their total follows as one more."""
    model: Model
    form: StandardForm
    units: Floats
    """The form's variables are x times these."""

    def load(self, values: Floats) -> None:
        """Give every variable and expression of the CVXPY model its value."""
        self.form.load(values[: len(self.units)] * self.units)

    def with_own_costs(self, money_unit: float) -> "Compiled":
        """The model with one more column in the allocation: the agents' own costs, as multiples of `money_unit`."""
        return replace(
            self,
            cost=np.append(self.cost, money_unit),
            lower=np.append(self.lower, -np.inf),
            upper=np.append(self.upper, np.inf),
            matrix=sparse.hstack([self.matrix, sparse.csr_array((self.matrix.shape[0], 1))], format="csr"),
            allocation=np.append(self.allocation, len(self.cost)),
        )


def compile_for_fleet(model: Model, envelope: FlexibilityEnvelope) -> Compiled:
    """CVXPY keeps its work, so this is quick for a model that was compiled while the agents connected."""
    return compile_model(fit_to_fleet(model, (envelope.lower, envelope.upper)), envelope.scale_kw)


def compile_model(model: Model, scale_kw: float = 1) -> Compiled:
    """The model for a fleet of about `scale_kw`. Raises InputError for one that HiGHS cannot take."""
    form = _checked_form(model)
    units, factors, matrix = np.ones(len(form.cost)), np.ones(len(form.bound)), form.matrix
    if model.site is None:
        units = column_units(form, scale_kw)
        matrix = matrix @ sparse.diags_array(units)
        factors = row_factors(matrix)
        matrix = sparse.csr_array(sparse.diags_array(factors) @ matrix)
    cost, bound, squares, slopes = form.cost * units, form.bound * factors, None, np.empty(0)
    if form.hessian is not None:
        # CVXPY moves what is squared into equalities, so their constants tell how large it can be.
        size = max(scale_kw, _SIZE_PER_CONSTANT * abs(bound[form.equalities]).max(initial=0))
        squares = Squares.of_hessian(sparse.diags_array(units) @ form.hessian @ sparse.diags_array(units), size)
        slopes = squares.weights * np.sqrt(size)
    compiled = Compiled(
        cost=cost,
        offset=form.offset,
        squares=squares,
        typical_price=_typical(np.append(cost, slopes)),
        matrix=matrix,
        row_lower=np.where(form.equalities, bound, -np.inf),
        row_upper=bound,
        lower=form.lower / units,
        upper=form.upper / units,
        integers=form.integers,
        allocation=form.allocation,
        model=model,
        form=form,
        units=units,
    )
    _require_solver_range(compiled)
    return compiled


def _checked_form(model: Model) -> StandardForm:
    problem = model.problem
    if not problem.is_dcp():
        raise InputError(f"the master is not convex by CVXPY's rules. {_WHAT_HIGHS_TAKES}.")
    if problem.is_mixed_integer() and not problem.objective.expr.is_pwl():
        raise InputError(_INTEGERS_AND_SQUARES)
    try:
        form = standard_form(problem, model.allocation)
    except InputError:
        raise
    except (cp.SolverError, cp.error.ParameterError, ValueError) as error:
        raise InputError(f"the master cannot be used: {_WHAT_HIGHS_TAKES}. CVXPY says: {error}") from None
    # Constraints such as FiniteSet bring their integers only when they are compiled.
    if form.hessian is not None and len(form.integers):
        raise InputError(_INTEGERS_AND_SQUARES)
    numbers = [form.cost, form.offset, form.matrix.data, 0 if form.hessian is None else form.hessian.data]
    if not all(np.isfinite(each).all() for each in numbers) or np.isnan(form.bound).any():
        raise InputError("the master holds a number that is not finite. Check the data that it uses.")
    return form


def _require_solver_range(compiled: Compiled) -> None:
    largest = abs(compiled.matrix.data).max(initial=0)
    if largest >= _HIGHS_LARGEST_COEFFICIENT:
        raise InputError(
            f"a constraint of the master has a coefficient of {largest:.3g}, which is too large for HiGHS. "
            "Where it multiplies a switch, use the most that the power can really be."
        )
    forced = np.concatenate([compiled.row_lower, compiled.lower, -compiled.row_upper, -compiled.upper]).max()
    if forced >= _HIGHS_INFINITY:
        raise InputError(
            f"the master forces a value of {forced:.3g}, which is too large for HiGHS. Check the data that it uses."
        )


def _typical(slopes: Floats) -> float:
    """A low quantile, so that large penalties do not push real differences in price below the solver's tolerance."""
    sizes = np.unique(abs(slopes[slopes != 0]))
    if not len(sizes):
        return 1.0
    return float(power_of_two(max(np.quantile(sizes, _TYPICAL_QUANTILE, method="lower"), sizes[-1] / _PRICE_RANGE)))
