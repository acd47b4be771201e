"""Households with on/off devices commit to a pattern one after another, each at a turn that only it knows."""

from collections.abc import Sequence
from hashlib import blake2b

import numpy as np

from gridveil.agent_node.answers.batch import StepWeights
from gridveil.agent_node.answers.patterns import Wish, choose_patterns, is_followable
from gridveil.agent_node.answers.portfolio import Patterns, Portfolio
from gridveil.agent_node.household import Household
from gridveil.energy_io.arrays import Floats


class Turns:
    """Makes the patterns of a portfolio. Patterns are never changed, so an iterate can keep its own."""

    def __init__(self, portfolio: Portfolio, households: Sequence[Household]) -> None:
        self._portfolio, self._households = portfolio, households
        self._on_off = [row for row, household in enumerate(households) if household.is_on_off]

    def step(
        self, centre: Floats, prices: Floats, weights: StepWeights, before: Patterns, draw: int, free: Floats
    ) -> tuple[Floats, Patterns]:
        """A step in which households whose turn lies in the interval `free` are convex, and all others committed."""
        portfolio, committed = self._portfolio, np.zeros(self._portfolio.size, bool)
        if free[1] - free[0] < 1:
            committed[self._on_off] = [not free[0] <= self._seed(row, draw) / 2**64 < free[1] for row in self._on_off]
        patterns = self._released(before, before.committed & ~committed)
        flows = portfolio.step(centre, prices, weights, patterns)
        if (due := committed & ~patterns.committed).any():
            patterns = self._committed(patterns, due, flows, centre, portfolio.local_prices(prices), weights.rho, draw)
            flows = portfolio.step(centre, prices, weights, patterns)
        return flows, patterns

    def followable(self, flows: Floats) -> Floats:
        """The same flows, but a household whose flows break an on/off rule takes near ones that do not."""
        portfolio, broken = self._portfolio, np.zeros(self._portfolio.size, bool)
        for row in self._on_off:
            devices = zip(self._households[row].shapes, portfolio.devices(row), strict=True)
            broken[row] = not all(is_followable(shape, s.of(flows)[:, at]) for shape, (s, at) in devices)
        if not broken.any():
            return flows
        patterns = self._committed(portfolio.free, broken, flows, flows, 0 * portfolio.power(flows), 1, 0)
        nearest = portfolio.step(flows, np.zeros(portfolio.periods), StepWeights(1, 0), patterns)
        return np.where(broken[portfolio.row_owners, None], nearest, flows)

    def _seed(self, row: int, draw: int) -> int:
        return int.from_bytes(blake2b(str(draw).encode(), key=self._households[row].secret, digest_size=8).digest())

    def _released(self, patterns: Patterns, who: np.ndarray) -> Patterns:
        if not who.any():
            return patterns
        portfolio, free, interior = self._portfolio, self._portfolio.free, patterns.interior
        sections = zip(portfolio.sections, free.bounds, patterns.bounds, strict=True)
        bounds = tuple(np.where(who[section.owners, None], wide, narrow) for section, wide, narrow in sections)
        if interior is not None and free.interior is not None:
            interior = np.where(who[portfolio.row_owners, None], free.interior, interior)
        return Patterns(bounds, patterns.committed & ~who, interior)

    def _committed(
        self, patterns: Patterns, who: np.ndarray, flows: Floats, centre: Floats, prices: Floats, rho: float, draw: int
    ) -> Patterns:
        portfolio, bounds = self._portfolio, tuple(each.copy() for each in patterns.bounds)
        interior = None if patterns.interior is None else patterns.interior.copy()
        for row in np.flatnonzero(who).tolist():
            household, places, wishes = self._households[row], list(portfolio.devices(row)), []
            for section, at in places:
                own, weight = section.of(flows)[:, at], section.batch.weight[at]
                slope = prices[row] + rho / weight * (own[0] - section.of(centre)[0, at])
                wishes.append(Wish(own, slope, rho / weight))
            random = np.random.default_rng(self._seed(row, draw))
            chosen, inside = choose_patterns(household.shapes, household.connection, wishes, random)
            for (section, at), pattern in zip(places, chosen, strict=True):
                bounds[section.number][:, at] = pattern
            if interior is not None and inside is not None:
                interior[portfolio.rows_of(row)] = inside
        return Patterns(bounds, patterns.committed | who, interior)
