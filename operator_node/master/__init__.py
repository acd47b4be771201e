"""The operator's optimisation problems, from CVXPY to HiGHS."""
