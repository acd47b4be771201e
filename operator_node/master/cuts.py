"""Every inequality that the fleet's answers have proved, kept until the master needs it."""

from dataclasses import dataclass

import numpy as np

from gridveil.energy_io.arrays import Floats

_SMALLEST_COEFFICIENT = 1e-6
_PLANE_TOLERANCE_SHARE = 0.15
"""The lower bound can rest on a single plane, so a plane enters as soon as the solver could tell."""


@dataclass(frozen=True)
class Cuts:
    """normals·allocation ≤ bounds, one cut per row."""

    normals: Floats
    bounds: Floats

    def __len__(self) -> int:
        return len(self.bounds)

    def __getitem__(self, chosen: np.ndarray) -> "Cuts":
        return Cuts(self.normals[chosen], self.bounds[chosen])

    def __add__(self, other: "Cuts") -> "Cuts":
        return Cuts(np.vstack([self.normals, other.normals]), np.append(self.bounds, other.bounds))

    def without(self, others: "Cuts") -> "Cuts":
        """Those that are not among the others."""
        known = set(others.fingerprints())
        return self[np.array([key not in known for key in self.fingerprints()], bool)]

    def fingerprints(self) -> list[bytes]:
        """Equal for equal cuts."""
        return [row.tobytes() for row in np.column_stack([self.normals, self.bounds])]

    @classmethod
    def none(cls, periods: int) -> "Cuts":
        """No cuts."""
        return cls(np.empty((0, periods)), np.empty(0))


class PriceCuts:
    """For any convex fleet: no allocation is cheaper at some prices than the best response to them."""

    def __init__(self, periods: int) -> None:
        self._cuts = Cuts.none(periods)

    def learn(self, prices: Floats, least_costs: Floats) -> None:
        """At each row of prices, the fleet costs at least so much."""
        sizes = np.maximum(abs(prices).max(axis=1), np.finfo(float).tiny)
        self._cuts += Cuts(-prices / sizes[:, None], -least_costs / sizes)

    def violated(self, allocation: Floats, by: float, most: int) -> Cuts:
        """The deepest cuts."""
        excess = self._cuts.normals @ allocation - self._cuts.bounds
        worst = np.argsort(-excess, kind="stable")[:most]
        return self._cuts[worst[excess[worst] > by]]


class HoffmanCuts:
    """For the paper's agents: a best response puts all it can into the k cheapest periods, for every k.

    So one response is a chain of exact cuts, allocation(A) ≤ response(A), over those sets A.
    """

    def __init__(self, periods: int) -> None:
        self._orders = np.empty((0, periods), np.intp)
        self._bounds = np.empty((0, periods))

    def learn(self, prices: Floats, responses: Floats) -> None:
        """Keep the chain of each summed best response."""
        orders = prices.argsort(axis=1, kind="stable")
        self._orders = np.vstack([self._orders, orders])
        self._bounds = np.vstack([self._bounds, np.take_along_axis(responses, orders, axis=1).cumsum(axis=1)])

    def violated(self, allocation: Floats, by: float, most: int) -> Cuts:
        """The cuts that are deepest along their own chain, each set once."""
        excess = allocation[self._orders].cumsum(axis=1) - self._bounds
        deepest = excess > by
        deepest[:, -1] = False
        deepest[:, 1:] &= excess[:, 1:] >= excess[:, :-1]
        deepest[:, :-1] &= excess[:, :-1] > excess[:, 1:] - by / 2
        chains, lasts = np.nonzero(deepest)
        # Equal sets are violated by the same amount, which is cheaper to compare than the sets.
        _, first = np.unique(np.round(-excess[chains, lasts] / by), return_index=True)
        chains, lasts = chains[first[:most]], lasts[first[:most]]
        normals = self._orders[chains].argsort(axis=1) <= lasts[:, None]
        return Cuts(normals.astype(float), self._bounds[chains, lasts])


class CutPool:
    """All the cuts of a search."""

    def __init__(self, periods: int, paper_form: bool) -> None:
        self._planes, self._chains = PriceCuts(periods), HoffmanCuts(periods) if paper_form else None

    def learn_responses(self, prices: Floats, responses: Floats) -> None:
        """The summed best response to each row of prices."""
        if self._chains:
            self._chains.learn(prices, responses)
        else:
            self._planes.learn(prices, (prices * responses).sum(axis=1))

    def learn_least_costs(self, prices: Floats, least_costs: Floats) -> None:
        """A bound on the fleet's cost at each row of prices."""
        self._planes.learn(prices, least_costs)

    def violated(self, allocation: Floats, by: float, most: int) -> Cuts:
        """Up to `most` cuts of each kind that the allocation violates by more than `by`."""
        cuts = self._planes.violated(allocation, _PLANE_TOLERANCE_SHARE * by, most)
        return cuts + self._chains.violated(allocation, by, most) if self._chains else cuts


def without_tiny_entries(prices: Floats) -> Floats:
    """These prices become the coefficients of cuts, and HiGHS cannot be trusted with tiny ones."""
    return np.where(abs(prices) < _SMALLEST_COEFFICIENT * abs(prices).max(axis=1, keepdims=True), 0, prices)
