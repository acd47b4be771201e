"""Load flattening: make the fleet's total power as even as its limits allow.

gridveil run SCENARIO --master examples/flatten.py:master
"""

import cvxpy as cp


def master(allocation: cp.Variable) -> tuple[cp.Expression, list[cp.Constraint]]:
    """The cost is the mean square of the power, in kW². For a given energy it is least when the load is flat."""
    return cp.sum_squares(allocation) / allocation.size, []
