"""One profile a round. The steps find the optimum, a mix of them keeps the site's limits, and probes prove it."""

import numpy as np

from gridveil.energy_io.arrays import Floats
from gridveil.operator_node.master.cuts import without_tiny_entries
from gridveil.operator_node.master.program import Plan
from gridveil.operator_node.master.restricted import Mix
from gridveil.operator_node.methods.commitments import Commitments
from gridveil.operator_node.methods.search import Search, StallWatch
from gridveil.operator_node.methods.splitting import Splitting
from gridveil.operator_node.options import relative_gap

_ROUNDS_PER_CHECK = 5
_CHECK_GROWTH = 0.05
_RELAXED_GAP = 1e-3
"""The relaxation is solved this far before a commitment is chosen."""
_SETTLED_SHARE = 0.5
"""A commitment is settled when its own gap is this share of the rest."""
_PATIENCE_CHECKS = 50
_SLOW_STEPS, _SLOW_STEPS_PER_PERIOD, _FEW_PERIODS = 40, 4, 48
"""After so many steps over so few periods, column generation finds the last digits sooner."""
_RESPONSES_PER_CHECK = 5


def solve(search: Search) -> None:
    """For an opened search."""
    search.relax()
    converge(search, Splitting(search))


def converge(search: Search, splitting: Splitting) -> None:
    """Solve the relaxation, then each commitment that the master cannot rule out."""
    watch, commitments = StallWatch(_PATIENCE_CHECKS), Commitments(search)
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
            if steps >= _SLOW_STEPS_PER_PERIOD * search.periods + _SLOW_STEPS and search.periods <= _FEW_PERIODS:
                inner = _with_best_responses(search, outer, inner, commitment)
            splitting.in_use = set(inner.iterates)
            if commitment is not None or not has_integers:
                search.offer(inner)
                if not inner.reached and search.within_gap(inner.plan.cost):
                    # Paying for a small miss can be cheaper than mixing it away, which may be within the gap too.
                    search.improve()
            if search.is_solved():
                return
            watch.note(outer.cost, inner.plan.cost, search.lower_bound)
            if commitment is None:
                is_due = relative_gap(inner.plan.cost, outer.cost) <= max(_RELAXED_GAP, search.gap / 2)
            else:
                is_due = commitments.is_due(outer, inner.plan.cost, _SETTLED_SHARE)
            if not (has_integers and is_due):
                continue
        rounded = search.best if commitment is None and search.improve() else None
        chosen = (rounded.plan if rounded else commitments.following()).commitment
        if search.is_solved():
            return
        if commitment is None or not np.array_equal(chosen, commitment):
            splitting.commit(commitment := chosen)
            steps = 0


def _with_best_responses(search: Search, outer: Plan, inner: Mix, commitment: Floats | None) -> Mix:
    """Column generation, one profile a round: the restricted master's prices find the profile that it lacks most."""
    for _ in range(_RESPONSES_PER_CHECK):
        search.ask_responses(without_tiny_entries(inner.plan.prices[None]))
        inner = search.best_mix(outer, commitment)
    return inner
