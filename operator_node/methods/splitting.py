"""The rounds of the proximal method: agents step towards cheaper power, and the operator moves the prices.

This is exchange ADMM in its primal-dual form (Chambolle and Pock, 2011), with restarted Halpern averaging and a step
size that balances how far powers and prices travel (Lu and Yang, 2024; Applegate et al., 2021).
"""

import math
from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from gridveil.energy_io.arrays import Floats
from gridveil.operator_node.master.cuts import without_tiny_entries
from gridveil.operator_node.master.proximal_step import ProximalStep
from gridveil.operator_node.methods.search import IteratesLost, Search
from gridveil.protocol.steps import Step, StepTotals

_LEAST_ROOM = 1e-2
"""Of the mean room. Periods in which nobody can move still need a step size for their price."""
_OPENING_STIFFNESS = 10
_STANDING_RHO = 1e9
"""In typical prices: so stiff that agents answer with their start."""
_RHO_RANGE = (1e-5, 1e6)
"""In typical prices."""
_LARGEST_RHO_CHANGE = 10
_SHORTEST_EPOCH = 3
_SUFFICIENT_DECAY, _NECESSARY_DECAY, _LONGEST_EPOCH_SHARE = 0.2, 0.8, 0.3
_RECENT_ITERATES = 40
_ZOOMED_MOVE = 0.1
_LARGEST_ZOOM = 1e24


@dataclass(frozen=True)
class Point:
    """The fleet's power and the prices. Agents know their own parts of an iterate by its number."""

    power: Floats
    prices: Floats
    number: int = 0


class Splitting:
    """Each round's sum goes to the search's restricted master, and each probe's to its cuts."""

    def __init__(self, search: Search, commitment: Floats | None = None, prices: Floats | None = None) -> None:
        """Takes one round, to learn where the agents start."""
        self._search, room, typical = search, search.envelope.room, search.compiled.typical_price
        self._room = np.maximum(room, _LEAST_ROOM * (room.mean() or search.envelope.scale_kw))
        self._kept: deque[int] = deque()
        self.in_use: set[int] = set()
        """Iterates that the agents must keep, beside the recent ones and those of the search's best mix."""
        self.margin = np.zeros(search.periods)
        """The operator sets its prices as if the fleet took this much more."""
        self._number, self._zoom, self.adapts = 0, 0.0, True
        self._operator = ProximalStep(search.compiled, search.envelope.scale_kw, commitment)
        start = self._ask(Step(0, np.zeros(search.periods), _STANDING_RHO * typical)).power
        if prices is None:
            prices = self._next_prices(start, 0 * start, _OPENING_STIFFNESS * typical)
        self.rho = self.first_rho = float(np.clip(np.median(abs(prices)), typical, _RHO_RANGE[1] * typical))
        self.restart(Point(start, prices, self._number))

    def commit(self, commitment: Floats | None) -> None:
        """Go on from the latest iterate at another commitment, or with None in the relaxation."""
        self._operator = ProximalStep(self._search.compiled, self._search.envelope.scale_kw, commitment)
        self.restart(self.latest)

    def restart(self, anchor: Point) -> None:
        """The next step starts afresh from this iterate."""
        self.latest = self._centre = self._anchor = anchor
        self._residuals: list[float] = []

    def step(self, probes: Floats | None = None, draw: int = 0, free: tuple[float, float] = (0, 1)) -> None:
        """One round. `probes` are rows of the search's coordinates, at which the fleet's least cost becomes a cut."""
        anchor, latest, centre = self._anchor, self.latest, self._centre
        pull = len(self._residuals) / (len(self._residuals) + 1)
        self._centre = centre = Point(
            anchor.power + pull * (2 * latest.power - centre.power - anchor.power),
            anchor.prices + pull * (2 * latest.prices - centre.prices - anchor.prices),
        )
        step = Step(0, centre.prices, self.rho, anchor.number, pull, draw=draw, free=np.array(free, float))
        totals = self._ask(step, probes)
        prices = self._next_prices(2 * totals.power - centre.power + self.margin, centre.prices, self.rho)
        self.latest = Point(totals.power, prices, self._number)
        self._residuals.append(self._residual(totals))
        if self._epoch_is_over():
            self._adapt(totals)
            self.restart(self.latest)

    def probe(self) -> Floats:
        """The latest prices, in the search's coordinates."""
        return self._search.coordinates(self.latest.prices, self._search.money_unit)[None]

    def _ask(self, step: Step, probes: Floats | None = None) -> StepTotals:
        search, self._number = self._search, self._number + 1
        step = replace(step, number=self._number, counts_costs=search.has_own_costs, forget=self._outdated(step.anchor))
        if probes is not None:
            probes = without_tiny_entries(probes / np.maximum(abs(probes).max(axis=1), np.finfo(float).tiny)[:, None])
            step = replace(step, probes=np.pad(probes, [(0, 0), (0, search.periods + 1 - probes.shape[1])]))
        totals = search.ask(replace(step, money_unit=search.money_unit, zoom=self._zoom or 1 / self._room.sum()))
        if totals.missed_a_step:
            raise IteratesLost
        total = search.coordinates(totals.power, totals.own_costs)
        search.restricted_master.learn_iterate(self._number, total)
        if probes is not None:
            search.master.pool.learn_least_costs(probes, probes @ total - totals.regrets)
        self._kept.append(self._number)
        self._zoom = min(_ZOOMED_MOVE / totals.moved, _LARGEST_ZOOM) if totals.moved and self._number > 1 else 0
        return totals

    def _outdated(self, anchor: int) -> tuple[int, ...]:
        best = self._search.best.iterates if self._search.best else {}
        needed = {anchor, *self.in_use, *best}
        outdated = tuple(n for n in self._kept if n < self._number - _RECENT_ITERATES and n not in needed)
        if outdated:
            self._kept = deque(n for n in self._kept if n not in outdated)
            self._search.restricted_master.forget(outdated)
        return outdated

    def _next_prices(self, target: Floats, prices: Floats, rho: float) -> Floats:
        weights = rho / self._room
        return prices + weights * (
            target - self._operator.allocation(target, prices, weights, self._search.seconds_left())
        )

    def _residual(self, totals: StepTotals) -> float:
        """The length of the step, in the norm in which the method contracts."""
        power, prices = self.latest.power - self._centre.power, self.latest.prices - self._centre.prices
        return math.sqrt(
            max(self.rho * totals.moved + float(self._room @ prices**2 / self.rho - 2 * power @ prices), 0)
        )

    def _epoch_is_over(self) -> bool:
        if len(self._residuals) < _SHORTEST_EPOCH:
            return False
        first, (before, last) = self._residuals[0], self._residuals[-2:]
        decayed = last <= _SUFFICIENT_DECAY * first or before < last <= _NECESSARY_DECAY * first
        return decayed or len(self._residuals) >= _LONGEST_EPOCH_SHARE * self._number

    def _adapt(self, totals: StepTotals) -> None:
        """Move rho halfway, in logarithms, to the ratio of the distances that prices and powers have travelled."""
        prices = math.sqrt(self._room @ (self.latest.prices - self._anchor.prices) ** 2)
        if not self.adapts or not (prices or totals.travelled):
            return
        wanted = prices / math.sqrt(totals.travelled) if totals.travelled else math.inf
        change = np.clip(math.sqrt(wanted / self.rho), 1 / _LARGEST_RHO_CHANGE, _LARGEST_RHO_CHANGE)
        self.rho = float(np.clip(self.rho * change, *(np.array(_RHO_RANGE) * self._search.compiled.typical_price)))
