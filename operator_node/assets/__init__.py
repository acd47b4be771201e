"""One reader per table of operator.toml. Each asset writes its own part of the master in CVXPY."""
