"""Schedules for on/off devices. Agents commit to their patterns in secret turns, while the others make up for it.

The convex optimum is the lower bound. Once all have committed, the problem is convex again, so a mix of the later
iterates keeps every rule and every limit. Further passes free some of the agents again, and the best mix is kept.
"""

import math,os
import time

from gridveil.energy_io.arrays import Floats
from gridveil.operator_node.master.program import OutOfTime
from gridveil.operator_node.master.restricted import Mix
from gridveil.operator_node.methods import prices, proximal
from gridveil.operator_node.methods.search import Search, Stalled
from gridveil.operator_node.methods.splitting import Splitting
from gridveil.operator_node.options import relative_gap

_CONVEX_GAP = 5e-4
_CONVEX_TIME_SHARE = 0.5
_WARM_UP_ROUNDS = 12
_TURN_ROUNDS = 30
_ROUNDS_PER_CHECK = 5
_LEAST_PROGRESS = 0.1
"""The share of the gap that two checks in a row must close for the steps to go on."""
_GOOD_GAP = 3e-3
_FREED_SHARES = (0.5, 1.0, 0.25)
_PATIENCE_PASSES = 6
_PATIENCE_WITHOUT_SCHEDULE = 20
_ALL_COMMITTED = (0.0, 0.0)


def solve(search: Search, method: str) -> None:
    """Raises Stalled if no schedule is found. That does not show the site to be infeasible."""
    splitting = Splitting(search) if method == "proximal" else None
    convex = _convex_optimum(search, splitting)
    commitment = convex.plan.commitment
    if splitting:
        splitting.commit(commitment)
    else:
        splitting = Splitting(search, commitment, convex.plan.prices[: search.periods])
    rho, resume, failures, draw = splitting.first_rho * float(os.environ.get("RHO", 1)), None, 0, 0
    while failures < (_PATIENCE_PASSES if search.best else _PATIENCE_WITHOUT_SCHEDULE):
        before, draw = search.upper_bound, draw + 1
        if resume:
            splitting.restart(resume)
        splitting.rho = rho
        _take_turns(splitting, draw, _FREED_SHARES[draw % len(_FREED_SHARES)] if draw > 1 else 1.0)
        _converge(search, splitting, commitment, convex)
        if search.is_solved() or relative_gap(search.upper_bound, search.lower_bound) <= _GOOD_GAP:
            return
        if search.upper_bound < before:
            resume = splitting.latest
            splitting.in_use = {resume.number}
        gained = before - search.upper_bound > _LEAST_PROGRESS * (search.upper_bound - search.lower_bound)
        failures = 0 if search.best and gained else failures + 1
    if not search.best:
        raise Stalled(
            "the devices' on/off rules could not be fitted to the site's limits, though the site is not proved "
            "infeasible. Without those rules it can be served"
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


def _take_turns(splitting: Splitting, draw: int, share: float) -> None:
    """Free a share of the on/off agents, and have them commit again. Most go early, so that few are left at the end."""
    splitting.adapts = False
    for _ in range(_WARM_UP_ROUNDS):
        splitting.step(draw=draw, free=(0, share))
    for turn in range(1, _TURN_ROUNDS + 1):
        splitting.restart(splitting.latest)
        splitting.step(draw=draw, free=(share * math.sqrt(turn / _TURN_ROUNDS), share))
    splitting.adapts = True


def _converge(search: Search, splitting: Splitting, commitment: Floats, convex: Mix) -> None:
    """Step within the patterns while that narrows the gap."""
    search.forget_profiles()
    splitting.restart(splitting.latest)
    kept, gaps = set(splitting.in_use), [math.inf, math.inf]
    while True:
        for _ in range(_ROUNDS_PER_CHECK - 1):
            splitting.step(free=_ALL_COMMITTED)
        splitting.step(splitting.probe(), free=_ALL_COMMITTED)
        search.relax()
        inner = search.best_mix(convex.plan, commitment)
        search.offer(inner)
        splitting.in_use = kept | set(inner.iterates)
        gaps.append(inner.plan.cost - search.lower_bound)
        if search.is_solved() or gaps[-1] >= (1 - _LEAST_PROGRESS) * gaps[-3]:
            break
    if len(commitment):
        search.improve()
    splitting.in_use = kept
