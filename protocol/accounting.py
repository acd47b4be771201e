"""The privacy budget, counted in Gaussian differential privacy (Dong, Roth and Su, 2022).

A sum of answers no longer than `clip`, with noise of standard deviation `sigma` on each value, has the privacy loss
(clip/sigma)², which is their μ². Losses add up, also where each sum is chosen after seeing those before it
(Smith and Thakurta, 2022).
"""

import math
from dataclasses import dataclass
from functools import cached_property

DEFAULT_DELTA = 1e-6
EPSILON_RANGE = (1e-3, 100.0)
DELTA_RANGE = (1e-15, 0.1)
_LARGEST_MU = 20.0
"""Above what any budget in these ranges allows."""
_HALVINGS = 64


@dataclass(frozen=True)
class Budget:
    """(ε, δ) for one agent's whole file against an idle agent."""

    epsilon: float
    delta: float = DEFAULT_DELTA

    def is_valid(self) -> bool:
        return EPSILON_RANGE[0] <= self.epsilon <= EPSILON_RANGE[1] and DELTA_RANGE[0] <= self.delta <= DELTA_RANGE[1]

    @cached_property
    def loss(self) -> float:
        """The largest μ² that is (ε, δ)-differentially private."""
        allowed, too_much = 0.0, _LARGEST_MU
        for _ in range(_HALVINGS):
            mu = (allowed + too_much) / 2
            allowed, too_much = (mu, too_much) if _delta(self.epsilon, mu) <= self.delta else (allowed, mu)
        return allowed**2


def noise_makers(agents: int, neighbours: int) -> int:
    """The agents whose noise is left when the largest resisted coalition, of neighbours − 1, takes out its own."""
    return agents - (neighbours - 1)


def _delta(epsilon: float, mu: float) -> float:
    """The exact δ of a Gaussian mechanism (Balle and Wang, 2018)."""
    return _upper_tail(epsilon / mu - mu / 2) - math.exp(epsilon) * _upper_tail(epsilon / mu + mu / 2)


def _upper_tail(deviations: float) -> float:
    return math.erfc(deviations / math.sqrt(2)) / 2
