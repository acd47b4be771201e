"""Scaling a user's model, so that it solves alike in kW, watts or joules.

HiGHS's tolerances are absolute, and it drops very small coefficients. Factors are powers of two, which is exact.
"""

import numpy as np
from scipy import sparse

from gridveil.energy_io.arrays import Floats
from gridveil.operator_node.master.cvxpy_internals import StandardForm

_CONSTANT_RANGE = 1e7
"""An equality's constant sets the row's size once it is this many times what the fleet can add to it."""
_RANGE_HIGHS_SCALES = 1e8
"""HiGHS scales a linear model well enough by itself, unless units differ by more than this."""
_LARGEST_SCALED_LIMIT = 1e10


def column_units(form: StandardForm, scale_kw: float) -> Floats:
    """The unit in which HiGHS should see each variable: the amount of it that corresponds to 1 kW."""
    units, unscaled = _amounts_per_kw(form, scale_kw), np.ones(len(form.cost))
    if form.hessian is None and max(units.max(), 1 / units.min()) <= _RANGE_HIGHS_SCALES:
        return unscaled
    # A tiny coefficient may be rounding, not a unit. Taking it for a unit would then blow up the model's limits.
    allowed = max(_largest_limit(form, unscaled), _LARGEST_SCALED_LIMIT)
    return units if _largest_limit(form, units) <= allowed else unscaled


def _amounts_per_kw(form: StandardForm, scale_kw: float) -> Floats:
    """Follow the rows outwards from the allocation. Each new variable gets the size of the known ones beside it."""
    continuous = np.ones(len(form.cost))
    continuous[form.integers] = 0
    sizes, units = abs(form.matrix) @ sparse.diags_array(continuous), np.zeros(len(form.cost))
    least_row_sizes = abs(np.where(form.equalities, form.bound, 0)) / (_CONSTANT_RANGE * scale_kw)
    squares = np.zeros(len(units)) if form.hessian is None else form.hessian.diagonal()
    # Variables that no chain of rows ties to the allocation keep their unit, and pass it on to what is squared.
    for seeds in (form.allocation, np.flatnonzero(squares == 0)):
        units[seeds] = np.where(units[seeds] > 0, units[seeds], 1)
        while sizes.nnz:
            row_sizes = _largest(sizes @ sparse.diags_array(units), axis=1)
            per_row = _inverse(np.where(row_sizes > 0, np.maximum(row_sizes, least_row_sizes), 0))
            found = _inverse(_largest(sparse.diags_array(per_row) @ sizes, axis=0))
            new = (units == 0) & (found > 0)
            if not new.any():
                break
            units[new] = found[new]
    return power_of_two(np.where(units > 0, units, 1))


def _largest_limit(form: StandardForm, units: Floats) -> float:
    factors = row_factors(form.matrix @ sparse.diags_array(units))
    limits = abs(np.concatenate([form.bound * factors, form.lower / units, form.upper / units]))
    return limits[np.isfinite(limits)].max(initial=0)


def row_factors(matrix: sparse.csr_array) -> Floats:
    """What to multiply each row by, so that its coefficients are neither all far above 1 nor all far below."""
    sizes = abs(matrix)
    sizes.eliminate_zeros()
    if not sizes.nnz:
        return np.ones(matrix.shape[0])
    largest = _largest(sizes, axis=1)
    sizes.data = 1 / sizes.data
    nearest_to_one = np.clip(1, _inverse(_largest(sizes, axis=1)), largest)
    return 1 / power_of_two(np.where(nearest_to_one > 0, nearest_to_one, 1))


def power_of_two(values: Floats) -> Floats:
    """The nearest power of two to each positive value."""
    return np.exp2(np.round(np.log2(values)))


def _largest(sizes: sparse.csr_array, axis: int) -> Floats:
    return sizes.max(axis=axis).toarray().ravel()


def _inverse(values: Floats) -> Floats:
    """1/x, and 0 where x is 0."""
    return np.divide(1, values, out=np.zeros(len(values)), where=values > 0)
