"""The paper's alternating projections, with exact cuts, momentum and a steady target."""

import numpy as np

from gridveil.energy_io.arrays import Floats
from gridveil.operator_node.master.program import Plan
from gridveil.operator_node.master.restricted import Mix
from gridveil.operator_node.methods.nearest import NearestOptimum
from gridveil.operator_node.methods.search import Search, StallWatch
from gridveil.operator_node.options import relative_gap
from gridveil.protocol.questions import Accelerate

_FAIR_SHARE = 0.1
"""Projections stop when a cut explains this much of the power that is still misplaced."""
_ROUNDS_PER_STINT = 5
_NEARLY_THERE = 1e-2
_RESTART_AT = 1.02
"""Above 1, so that rounding on a plateau does not throw away the momentum that crosses it."""
_PATIENCE_STINTS = 400
_NEGLIGIBLE_SHARE = 1e-7


def solve(search: Search) -> None:
    """Project towards the master's allocation, and cut it off where the fleet cannot follow."""
    search.open(stated_bounds=True)
    projections, nearest, watch = _Projections(search), NearestOptimum(search), StallWatch(_PATIENCE_STINTS)
    outer = search.recommit()
    target = outer
    while True:
        was_cut = projections.approach(target.allocation)
        misplaced = abs(target.allocation - projections.total)
        if search.within_gap(target.cost, 0.9) and _negligible(search, misplaced, outer):
            search.best = Mix.of_projection(target, projections.total)
            return
        outer = search.tighten(outer)
        search.restricted_master.replace_projection(projections.total)
        mix = search.best_mix(outer, outer.commitment)
        # The iterate creeps up on the optimum, so the first mix inside the gap would sit at its very edge.
        arrived = mix.reached and relative_gap(mix.plan.cost, outer.cost) <= search.options.gap / 10
        nearly_there = not was_cut and misplaced.sum() <= _NEARLY_THERE * search.envelope.room.sum()
        if (arrived or nearly_there) and search.may_recommit(outer):
            outer = search.recommit()
        if arrived and search.within_gap(mix.plan.cost):
            search.best = mix
            return
        watch.note(outer.cost, float(misplaced.sum()))
        target = nearest.to(projections.total, outer)


def _negligible(search: Search, misplaced: Floats, outer: Plan) -> bool:
    """Too little to matter to the schedules' sum, or to the cost at the highest marginal price."""
    worth = misplaced.sum() * max(abs(outer.prices).max(), search.compiled.typical_price)
    small = misplaced.max() <= max(_NEGLIGIBLE_SHARE * abs(outer.allocation).max(), search.master.cut_tolerance)
    return bool(small and search.within_gap(search.lower_bound + worth, 0.1))


class _Projections:
    """Nesterov's method on ½·Σ (target − total)²/room. Iterates and momentum carry over between targets."""

    def __init__(self, search: Search) -> None:
        self._search = search
        # A period with no room moves nobody, but its nu must still rank it, or its cut is never found.
        self._room = np.where(search.envelope.room > 0, search.envelope.room, search.envelope.room.mean() or 1)
        self._streak = 0
        self.total = self._previous = self._step(np.zeros(search.periods), 0)

    def approach(self, target: Floats) -> bool:
        """Project for a stint. True if it ended early, at a cut that the target clearly violates."""
        for _ in range(_ROUNDS_PER_STINT):
            momentum = self._streak / (self._streak + 3)
            ahead = self.total + momentum * (self.total - self._previous)
            nu = (target - ahead) / self._room
            self._previous, self.total = self.total, self._step(nu, momentum)
            overshot = self._distance(target, self.total) > _RESTART_AT * self._distance(target, self._previous)
            self._streak = 0 if overshot else self._streak + 1
            excess = (target - self._fullest)[np.argsort(-nu, kind="stable")].cumsum().max()
            if excess > max(_FAIR_SHARE * abs(target - self.total).sum() / 2, self._search.master.cut_tolerance):
                return True
        return False

    def _step(self, nu: Floats, momentum: float) -> Floats:
        total, self._fullest = self._search.ask(Accelerate(nu, momentum))
        self._search.iterate = total
        self._search.learn(-nu[None], self._fullest[None])
        return total

    def _distance(self, target: Floats, total: Floats) -> float:
        return float(((target - total) ** 2 / self._room).sum())
