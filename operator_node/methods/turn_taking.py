"""Schedules for on/off devices. Agents commit to their patterns in secret turns, while the others make up for it.

The convex optimum is the lower bound. Once all have committed, the problem is convex again, so a mix of the later
iterates keeps every rule and every limit. Further passes free some of the agents again, and the best mix is kept.
"""

import math
import time
from itertools import chain, cycle
from typing import NamedTuple

import numpy as np

from gridveil.operator_node.master.program import OutOfTime
from gridveil.operator_node.master.restricted import Mix
from gridveil.operator_node.methods import prices, proximal
from gridveil.operator_node.methods.search import Search, Stalled
from gridveil.operator_node.methods.splitting import Point, Splitting
from gridveil.operator_node.options import relative_gap


class _Pass(NamedTuple):
    freed: float
    """The share of the on/off agents that choose anew."""
    stiffness: float
    """rho, as a multiple of the first one. A stiff pass serves the site's limits, and a soft one its prices."""
    scatter: float = 0.0
    """The size of a random margin, in agents, which leads the pass to other patterns."""


_FIRST_PASS = _Pass(1, 2)
_LATER_PASSES = (
    _Pass(0.5, 6),
    _Pass(1, 3, 0.3),
    _Pass(0.3, 2),
    _Pass(0.5, 20),
    _Pass(0.5, 1, 0.3),
    _Pass(0.5, 4, 1),
)
_CONVEX_GAP = 5e-4
_CONVEX_TIME_SHARE = 0.5
_WARM_UP_ROUNDS = 12
_TURN_ROUNDS, _TURN_ROUNDS_PER_AGENT = 30, 4
_ROUNDS_PER_CHECK = 5
_LEAST_PROGRESS = 0.1
"""The share of the gap that two checks, or a pass, must close to count as progress."""
_GOOD_GAP = 3e-3
"""No further pass is made within this gap, or within the one asked for."""
_PATIENCE_AGENTS, _PATIENCE_PASSES = 150, (4, 30)
"""Passes without progress. A small fleet gets more: they are cheap, and each of its choices weighs more."""
_FAIR_GAP = 5e-3
"""Within this gap, every fleet gets the fewest."""
_MOST_REPEATS, _SAME_COST = 5, 1e-3
"""The passes end when so many have come back to the best cost, to within this share of the gap."""
_MARGIN_STEP = 0.25
"""In agents: what a period's margin grows by after a pass that broke a limit there."""
_NEGLIGIBLE_MISS = 0.05
"""Of a pass's largest."""
_ALL_COMMITTED = (0.0, 0.0)


def solve(search: Search, method: str) -> None:
    """Raises Stalled if no schedule is found. That does not show the site to be infeasible."""
    splitting = Splitting(search) if method == "proximal" else None
    convex = _convex_optimum(search, splitting)
    if splitting:
        splitting.commit(convex.plan.commitment)
    else:
        splitting = Splitting(search, convex.plan.commitment, convex.plan.prices[: search.periods])
    _Passes(search, splitting, convex).run()
    if not search.best:
        raise Stalled(
            "the devices' on/off rules could not be fitted to the site's limits. Without those rules the site can be "
            "served, so it is not proved infeasible: ease a limit or a min_kw, or try gridveil central"
        )


def _convex_optimum(search: Search, splitting: Splitting | None) -> Mix:
    """The best mix with the on/off rules left out. It is no schedule, so the search does not keep it."""
    gap, deadline = search.gap, search.deadline
    search.deadline = time.monotonic() + _CONVEX_TIME_SHARE * search.seconds_left()
    try:
        if splitting:
            search.gap = max(gap, _CONVEX_GAP)
            proximal.converge(search, splitting)
        else:
            prices.solve(search)
    except (OutOfTime, Stalled):
        if search.best is None:
            raise
    finally:
        convex, search.best, search.gap, search.deadline = search.best, None, gap, deadline
    assert convex
    return convex


class _Patience:
    """Says when further passes are unlikely to pay."""

    def __init__(self, search: Search) -> None:
        self._search, self._failures, self._repeats = search, 0, 0

    def is_spent(self, best_before: float, found: float) -> bool:
        """After a pass that found this cost."""
        search, (fewest, most) = self._search, _PATIENCE_PASSES
        cost, bound = search.upper_bound, search.lower_bound
        if search.best is None:
            self._failures += 1
            return self._failures >= most
        if best_before - cost > _LEAST_PROGRESS * (cost - bound):
            self._failures = self._repeats = 0
        else:
            self._failures += 1
            self._repeats += found - cost <= _SAME_COST * (cost - bound)
        gap = relative_gap(cost, bound)
        allowed = fewest if gap <= _FAIR_GAP else np.clip(_PATIENCE_AGENTS // search.fleet.size, fewest, most)
        return bool(gap <= _GOOD_GAP or self._failures >= allowed or self._repeats >= _MOST_REPEATS)


class _Passes:
    def __init__(self, search: Search, splitting: Splitting, convex: Mix) -> None:
        self._search, self._splitting, self._convex = search, splitting, convex
        self._agent_kw = search.envelope.room.max() / search.fleet.size
        self._margin, self._random = np.zeros(search.periods), np.random.default_rng(0)
        self._best_point: Point | None = None

    def run(self) -> None:
        search, splitting, patience = self._search, self._splitting, _Patience(self._search)
        for draw, this in enumerate(chain([_FIRST_PASS], cycle(_LATER_PASSES))):
            before = search.upper_bound
            self._take_turns(draw, this)
            mix = self._converge()
            if not mix.reached:
                missed = (mix.total - mix.plan.allocation)[: search.periods]
                notable = abs(missed) > _NEGLIGIBLE_MISS * abs(missed).max()
                self._margin += _MARGIN_STEP * self._agent_kw * np.sign(missed) * notable
            if search.upper_bound < before:
                self._best_point = splitting.latest
            if search.is_solved() or patience.is_spent(before, mix.plan.cost if mix.reached else math.inf):
                return

    def _take_turns(self, draw: int, this: _Pass) -> None:
        """Most agents commit early, so that few are left for the end, when nobody can make up for them."""
        search, splitting = self._search, self._splitting
        splitting.restart(self._best_point or splitting.latest)
        splitting.in_use = {self._best_point.number} if self._best_point else set()
        splitting.rho, splitting.adapts = this.stiffness * splitting.first_rho, False
        splitting.margin = self._margin + this.scatter * self._agent_kw * self._random.normal(size=search.periods)
        for _ in range(_WARM_UP_ROUNDS):
            splitting.step(draw=draw, free=(0, this.freed))
        rounds = min(_TURN_ROUNDS, _TURN_ROUNDS_PER_AGENT * search.fleet.size)
        for turn in range(1, rounds + 1):
            splitting.restart(splitting.latest)
            splitting.step(draw=draw, free=(this.freed * math.sqrt(turn / rounds), this.freed))
        splitting.adapts, splitting.margin = True, 0 * self._margin

    def _converge(self) -> Mix:
        """Step within the patterns while that narrows the gap. The probes still raise the convex bound."""
        search, splitting, plan = self._search, self._splitting, self._convex.plan
        search.forget_profiles()
        splitting.restart(splitting.latest)
        kept, gaps = splitting.in_use, [math.inf, math.inf]
        while True:
            for _ in range(_ROUNDS_PER_CHECK - 1):
                splitting.step(free=_ALL_COMMITTED)
            splitting.step(splitting.probe(), free=_ALL_COMMITTED)
            search.relax()
            search.offer(mix := search.best_mix(plan, plan.commitment))
            splitting.in_use = kept | set(mix.iterates)
            gaps.append(mix.plan.cost - search.lower_bound)
            if search.is_solved() or gaps[-1] >= (1 - _LEAST_PROGRESS) * gaps[-3]:
                break
        if not search.is_solved() and (len(plan.commitment) or not mix.reached):
            search.improve()
        return mix
