"""[[polytope]]: a device of the user's own, as linear constraints."""

from dataclasses import replace

import numpy as np

from gridveil.agent_node.devices.shapes import Polytope
from gridveil.agent_node.linear.program import HouseholdProgram, Unsolvable
from gridveil.energy_io.arrays import Floats
from gridveil.energy_io.fields import Fields
from gridveil.protocol.horizon import Horizon

MAX_EXTRA_VARIABLES = 100_000


def read_polytope(table: Fields, horizon: Horizon) -> Polytope:
    """Solves two LPs for each period, to find the power that the constraints allow."""
    table.allow("name", "min_kw", "max_kw", "extra_variables", "constraints")
    count = horizon.periods + table.whole("extra_variables", 0, most=MAX_EXTRA_VARIABLES)
    lower, upper = np.full(count, -np.inf), np.full(count, np.inf)
    for key, bound in (("min_kw", lower), ("max_kw", upper)):
        if key in table:
            bound[: horizon.periods] = table.series(key, horizon)
    constraints = table.tables("constraints")
    terms = [_terms(constraint, count) for constraint in constraints]
    polytope = Polytope(
        lower,
        upper,
        np.repeat(np.arange(len(terms)), [len(variables) for variables, _ in terms]),
        np.concatenate([[], *(variables for variables, _ in terms)]).astype(np.intp),
        np.concatenate([[], *(coefficients for _, coefficients in terms)]),
        np.array([constraint.number("min", -np.inf) for constraint in constraints]),
        np.array([constraint.number("max", np.inf) for constraint in constraints]),
        lower[: horizon.periods],
        upper[: horizon.periods],
    )
    try:
        least, most = HouseholdProgram([polytope]).extremes()
    except Unsolvable as error:
        table.fail("constraints", f"{error}. They must allow some profile, and bound the power in every period.")
    return replace(polytope, lower=least, upper=most)


def _terms(constraint: Fields, count: int) -> tuple[Floats, Floats]:
    constraint.allow("variables", "coefficients", "min", "max")
    if "min" not in constraint and "max" not in constraint:
        constraint.fail("max", "is missing. Give min, max or both.")
    coefficients = constraint.numbers("coefficients", constraint.raw("coefficients"))
    variables = constraint.numbers("variables", constraint.raw("variables", list(range(count))), least=0)
    if len(variables) != len(coefficients):
        constraint.fail("coefficients", f"has {len(coefficients)} values for {len(variables)} variables. Match them.")
    if (variables % 1).any() or (variables >= count).any() or len(set(variables)) < len(variables):
        constraint.fail("variables", f"must be different whole numbers from 0 to {count - 1}. Correct them.")
    return variables, coefficients
