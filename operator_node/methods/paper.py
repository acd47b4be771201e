"""Algorithms 3 and 4 of Jacquot et al., as printed."""

import numpy as np

from gridveil.energy_io.arrays import Floats
from gridveil.operator_node.master.cuts import Cuts
from gridveil.operator_node.master.program import Plan
from gridveil.operator_node.master.restricted import Mix
from gridveil.operator_node.methods.search import Search
from gridveil.protocol.questions import BestResponses, Project

DISAGGREGATION_TOLERANCE = 0.01
FIRST_CONVERGENCE_TOLERANCE = 0.1


def solve(search: Search) -> None:
    """Algorithm 4: solve the master, and cut its allocation off until the agents can share one out."""
    search.open(stated_bounds=True)
    projections = _Projections(search)
    # Only this first bound is proved: the cuts come from unconverged iterates and may be too deep.
    plan = search.solve_master()
    while cut := projections.disaggregate(plan.allocation):
        search.master.add_cuts(cut)
        plan = search.master.solve(search.gap / 2, search.seconds_left()) or _with_exact_cuts(search)
    search.best = Mix.of_projection(plan, projections.total)


class _Projections:
    """The iterates y = x + nu are carried from one allocation to the next."""

    def __init__(self, search: Search) -> None:
        self._search, self._nu = search, np.zeros(search.periods)

    def disaggregate(self, allocation: Floats) -> Cuts | None:
        """Algorithm 3: None if the agents reach the allocation, or else a cut that it violates."""
        search, tolerance = self._search, FIRST_CONVERGENCE_TOLERANCE
        # The first projection answers the last allocation's nu, so it has nothing to be compared with.
        self._project(allocation, tolerance)
        while True:
            if self._project(allocation, tolerance):
                continue
            if abs(self._nu).sum() <= DISAGGREGATION_TOLERANCE:
                return None
            crowded = self._nu > 1.5 * search.options.paper_b * tolerance
            bound = self.total[crowded].sum(keepdims=True)
            if bound < allocation[crowded].sum():
                return Cuts(crowded[None].astype(float), bound)
            tolerance /= 2

    def _project(self, allocation: Floats, tolerance: float) -> int:
        """One round. Gives the number of agents whose iterate still moves."""
        self.total, still_moving = self._search.ask(Project(self._nu, tolerance))
        self._search.iterate, self._nu = self.total, (allocation - self.total) / self._search.fleet.size
        return still_moving


def _with_exact_cuts(search: Search) -> Plan:
    """Cuts that are too deep can empty the master. Only their true bounds can show that the site is infeasible."""
    sets = search.master.take_cuts().normals
    for batch in np.array_split(sets, 1 + sets.size // 2**16):
        if len(batch):
            fullest = search.ask(BestResponses(-batch))
            search.master.add_cuts(Cuts(batch, (batch * fullest).sum(axis=1)))
    return search.solve_master()
