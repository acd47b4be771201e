"""Which commitment the rounds work on next: the full master's, or a local search's where the master is slow."""

from typing import NamedTuple

import numpy as np

from gridveil.energy_io.arrays import Floats
from gridveil.operator_node.master.program import Plan
from gridveil.operator_node.methods.local_search import LocalSearch
from gridveil.operator_node.methods.search import Search
from gridveil.operator_node.options import relative_gap


class _Effort(NamedTuple):
    node_growth: float
    local_work: float
    """As a multiple of the master's latest solve."""


_WHILE_IMPROVING, _OTHERWISE = _Effort(1.1, 5), _Effort(1.6, 2)
_FIRST_NODES = 500
_NEARLY_SOLVED, _NODE_GROWTH_NEAR_THE_END = 0.01, 5
"""Within this gap of its bound, the master is left to finish."""
_MOST_INTEGERS_PER_PERIOD = 10
_MOST_WORK_PER_TRIAL = 1000
"""Beyond either of these, a trial costs so much that the time is better left to the master."""
_BATCH = 8
_SLOW_MASTER_SHARE = 0.02


class Commitments:
    """The master's branching is cut short at first, because under few cuts most of it is wasted."""

    def __init__(self, search: Search) -> None:
        self._search, self._effort = search, _WHILE_IMPROVING
        self._local: LocalSearch | None = None
        self._refined: Floats = np.empty(0)
        if len(search.compiled.integers) <= _MOST_INTEGERS_PER_PERIOD * search.periods:
            search.master.node_limit = _FIRST_NODES

    def is_due(self, outer: Plan, inner_cost: float, share: float) -> bool:
        """Whether the gap at this commitment is down to `share` of the rest, which only the master can narrow."""
        search = self._search
        left_to_rounds = min(inner_cost, search.upper_bound) - outer.cost
        share = _SLOW_MASTER_SHARE if search.master.stopped_early else share
        small = left_to_rounds <= share * (outer.cost - search.lower_bound)
        return (small or search.within_gap(search.lower_bound + left_to_rounds, 0.5)) and search.may_recommit(outer)

    def following(self) -> Plan:
        """The best plan under the cuts, at the next commitment."""
        search, master = self._search, self._search.master
        before, outer = master.work, search.recommit()
        if not master.stopped_early or master.node_limit is None:
            return outer
        # Under weak cuts the outer plan is near the bound long before any schedule is.
        if relative_gap(search.upper_bound if search.best else outer.cost, search.lower_bound) <= _NEARLY_SOLVED:
            master.node_limit *= _NODE_GROWTH_NEAR_THE_END
            return outer
        cost, effort = search.upper_bound, self._effort
        master.node_limit = int(effort.node_growth * master.node_limit)
        self._search_locally(outer, effort.local_work * (master.work - before))
        search.improve()
        self._effort = _WHILE_IMPROVING if search.upper_bound < cost else _OTHERWISE
        return self._unrefined_best() or search.tighten(outer)

    def _search_locally(self, outer: Plan, work: float) -> None:
        search = self._search
        batch = 1 if search.options.method == "proximal" else _BATCH
        self._local = local = self._local or LocalSearch(search, outer.prices, batch)
        work += local.work
        while local.work < work:
            local.try_batch()
            if local.work > _MOST_WORK_PER_TRIAL * local.trials:
                search.master.node_limit = None
                return

    def _unrefined_best(self) -> Plan | None:
        search = self._search
        if not search.best or np.array_equal(search.best.plan.commitment, self._refined):
            return None
        self._refined = search.best.plan.commitment
        return search.master.solve_fixed(self._refined, search.seconds_left())
