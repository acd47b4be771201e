"""Why a site is infeasible: when it is short, the least extra power that would do, and the keys to change.

The answer comes from two elastic models, in which power may be added to the site or taken from it. Each is solved as
the site's own model is, so the answer is exact even where the operator knows the fleet only through sums.
"""

import math
from collections.abc import Callable
from datetime import datetime

import cvxpy as cp
import numpy as np

from gridveil.energy_io.arrays import Floats
from gridveil.operator_node.master.model import Dispatch, Model
from gridveil.operator_node.result import Record
from gridveil.protocol.horizon import Horizon

Solver = Callable[[Model], Record]
"""Solves a model for the same fleet, with the agents' own costs left out."""

HEADLINE = "no allocation serves every agent."
SHORTAGE_GAP = 1e-4
"""Enough for the three digits that the message gives."""
_SOLVED = ("optimal", "feasible")
_TIERS = 4.0 ** np.arange(-5, 0)
"""Shares of the largest gap above which a kW costs more. This spreads a gap over every period that can take it."""
_TIER_SURCHARGE = 0.05
_ROOM = 1e-6
"""Relative slack on the least power, so that the second model stays feasible despite rounding."""
_NEGLIGIBLE = 1e-4
"""A gap below this share of the largest is rounding."""
_STRETCHES_NAMED = 4
_DIGITS = 3
_CURTAIL_ROOFS = "If roofs cause it, writing them as [[renewable]] lets them be curtailed"
_CAP_BATTERIES = "A battery that starts above its max_kwh comes down more slowly behind a [connection] export_limit_kw"


def explain_shortage(record: Record, model: Model, solve: Solver) -> None:
    """Complete what describe_shortfall has put in the record. If `solve` reaches a limit, add only proved bounds."""
    short, spare = cp.Variable(nonneg=True), cp.Variable(nonneg=True)
    gap = cp.Variable(model.horizon.periods)
    least = solve(_elastic(model, gap, short + spare, [gap <= short, -gap <= spare]))
    if least.status == "infeasible":
        record.message = f"{HEADLINE} The site's own limits contradict one another, whatever the agents take."
        return
    gaps = _gaps(least)
    if least.status not in _SOLVED or not gaps.any():
        if least.lower_bound is not None and least.lower_bound > 0:
            record.message += f" In some period the balance fails by about {_rounded(least.lower_bound)} kW or more."
        record.message += _remedies(model, np.array(record.shortfall_kw or gaps), exact=False)
        return
    spread = solve(_spread_model(model, gaps))
    if spread.status in _SOLVED:
        gaps = _gaps(spread)
    record.shortfall_kw = gaps.tolist()
    record.message = HEADLINE + _findings(model.horizon, gaps) + _remedies(model, gaps, exact=True)


def _elastic(model: Model, gap: cp.Expression, cost: cp.Expression, limits: list[cp.Constraint]) -> Model:
    """The site's constraints, with the fleet taking `gap` more than the site gives."""
    allocation = cp.Variable(model.horizon.periods)
    constraints = [*model.problem.constraints, *limits, allocation == model.allocation + gap]
    dispatch = {"gap": Dispatch("user", {"kw": gap})}
    return Model(cp.Problem(cp.Minimize(cost), constraints), allocation, {"gap": cost}, dispatch, model.horizon)


def _spread_model(model: Model, gaps: Floats) -> Model:
    """No period's gap is larger than the largest in `gaps`. Within that, the total is small and evenly spread."""
    sides, cost = [], 0
    for most in (max(gaps.max(), 0), max(-gaps.min(), 0)):
        sides.append(side := cp.Variable(len(gaps), bounds=[0, most + _ROOM * abs(gaps).max()]))
        cost += cp.sum(side) + _TIER_SURCHARGE * sum(cp.sum(cp.pos(side - tier * most)) for tier in _TIERS)
    return _elastic(model, sides[0] - sides[1], cost, [])


def _gaps(solved: Record) -> Floats:
    gaps = np.array(solved.dispatch["gap"]["kw"]) if solved.dispatch else np.zeros(solved.periods)
    return np.where(abs(gaps) > _NEGLIGIBLE * abs(gaps).max(), gaps, 0)


def _findings(horizon: Horizon, gaps: Floats) -> str:
    text = ""
    for amounts, problem, remedy in (
        (gaps, "Supply is short", "more"),
        (-gaps, "Power has nowhere to go", "more demand or export"),
    ):
        if (amounts > 0).any():
            energy = amounts[amounts > 0].sum() * horizon.hours
            text += (
                f" {problem} {stretches(horizon, amounts > 0)}, where {_rounded(amounts.max())} kW {remedy} "
                f"would do ({_rounded(energy)} kWh in all)."
            )
    return text


def stretches(horizon: Horizon, chosen: np.ndarray) -> str:
    """Each run of chosen periods, by the local clock."""
    runs = np.flatnonzero(np.diff(np.concatenate([[0], chosen, [0]]))).reshape(-1, 2)
    named = []
    for first, after in runs[:_STRETCHES_NAMED]:
        begin, end = (datetime.fromtimestamp(horizon.edges[edge], horizon.zone) for edge in (first, after))
        run = "" if after == first + 1 else f"the {after - first} periods from "
        named.append(f"from {begin:%H:%M} to {end:%H:%M}, in {run}period {first + 1} ({horizon.labels[first]})")
    if len(runs) > _STRETCHES_NAMED:
        named.append(f"in {len(runs) - _STRETCHES_NAMED} more of the stretches that shortfall_kw lists")
    return ", and ".join(named)


def _remedies(model: Model, gaps: Floats, exact: bool) -> str:
    kinds = {named.kind for named in model.site.assets} if model.site else set()
    text = ""
    for amounts, key, for_agents in (
        (gaps, "import_limit_kw", "If cars cause it, a shortfall_per_kwh in their files lets them take what fits"),
        (-gaps, "export_limit_kw", f"{_CURTAIL_ROOFS}. {_CAP_BATTERIES}"),
    ):
        if not (amounts > 0).any():
            continue
        by = f" by {_rounded(amounts.max(), up=True)} kW" if exact else ""
        ways = [f"raise [grid] {key}{by}" if "grid" in kinds else f"add a [grid] with an {key}"]
        if "generator" in kinds and key == "import_limit_kw":
            ways.append("ease a generator's max_kw, ramp_kw_per_hour or min_down_hours")
        site = f"In operator.toml, {', or '.join(ways)}" if model.site else "Ease the master function's limits"
        text += f" {site}. {for_agents}."
    return text


def _rounded(value: float, up: bool = False) -> str:
    """To three significant digits, and never coarser than a whole number."""
    decimals = max(_DIGITS - 1 - math.floor(math.log10(value)), 0)
    if up:
        value = math.ceil(value * (1 - 2 * _ROOM) * 10**decimals) / 10**decimals
    return np.format_float_positional(round(value, decimals), trim="-")
