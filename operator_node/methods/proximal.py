"""One profile a round. The steps find the optimum, a mix of them keeps the site's limits, and probes prove it."""

import numpy as np

from gridveil.energy_io.arrays import Floats
from gridveil.operator_node.master.program import Plan
from gridveil.operator_node.master.restricted import Mix
from gridveil.operator_node.methods.search import Search, StallWatch
from gridveil.operator_node.methods.splitting import Splitting
from gridveil.operator_node.options import relative_gap

_ROUNDS_PER_CHECK = 5
_CHECK_GROWTH = 0.05
_RELAXED_GAP = 1e-3
"""The relaxation is solved this far before a commitment is chosen."""
_SETTLED_SHARE = 0.1
"""A commitment is settled when its own gap is this share of the whole gap."""
_PATIENCE_CHECKS = 50


def solve(search: Search) -> None:
    """For an opened search."""
    search.relax()
    converge(search, Splitting(search))


def converge(search: Search, splitting: Splitting) -> None:
    """Solve the relaxation, then each commitment that the master cannot rule out."""
    watch = StallWatch(_PATIENCE_CHECKS)
    has_integers = len(search.compiled.integers) > 0
    commitment: Floats | None = None
    steps, inner = 0, None
    while True:
        for _ in range(count := _ROUNDS_PER_CHECK - 1 + int(_CHECK_GROWTH * steps)):
            splitting.step()
        splitting.step(splitting.probe())
        steps += count + 1
        outer = search.relax() if commitment is None else search.master.solve_fixed(commitment, search.seconds_left())
        if outer:
            inner = search.best_mix(outer, commitment)
            splitting.in_use = set(inner.iterates)
            if commitment is not None or not has_integers:
                search.offer(inner)
            if search.is_solved():
                return
            watch.note(outer.cost, inner.plan.cost, search.lower_bound)
            if not has_integers or not _is_settled(search, commitment, outer, inner):
                continue
        chosen = _next_commitment(search, commitment)
        if search.is_solved():
            return
        if commitment is None or not np.array_equal(chosen, commitment):
            splitting.commit(commitment := chosen)
            steps = 0


def _is_settled(search: Search, commitment: Floats | None, outer: Plan, inner: Mix) -> bool:
    """Whether more is to be gained from the master than from further steps at this commitment."""
    if commitment is None:
        return relative_gap(inner.plan.cost, outer.cost) <= max(_RELAXED_GAP, search.gap / 2)
    left_to_steps = min(inner.plan.cost, search.upper_bound) - outer.cost
    settled = left_to_steps <= _SETTLED_SHARE * (outer.cost - search.lower_bound)
    return (settled or search.within_gap(search.lower_bound + left_to_steps, 0.5)) and search.may_recommit(outer)


def _next_commitment(search: Search, commitment: Floats | None) -> Floats:
    if commitment is None and search.improve() and search.best:
        return search.best.plan.commitment
    return search.recommit().commitment
