"""Asking noisy questions, each for its share of the budget."""

import math
from dataclasses import dataclass

from gridveil.energy_io.arrays import Floats
from gridveil.operator_node.fleet import Aborted, Fleet, FleetChanged
from gridveil.protocol.accounting import Budget, noise_makers
from gridveil.protocol.noisy import CLIP, SIGMA_RANGE, Noisy
from gridveil.protocol.questions import Question

_ROUNDING_ROOM = 1e-9
"""The share of the budget that is left unspent, so that the agents' own addition never finds it overdrawn."""


@dataclass(frozen=True)
class NoisySum:
    """A sum, and the standard deviation of all the agents' noise on each of its values."""

    values: Floats
    spread: float


class Spending:
    """The operator's copy of the account. The agents keep their own, and do not rely on this one."""

    def __init__(self, fleet: Fleet, budget: Budget) -> None:
        self._fleet, self._budget = fleet, budget
        self.left = 1 - _ROUNDING_ROOM
        """The share of the budget's loss that is unspent."""
        self.sums = 0

    def ask(self, step: Question, gains: Floats, share: float, counts_sizes: bool = False) -> NoisySum:
        """Spend this share of what is left. Raises Aborted.

        When the run goes on without some agents, the others may have answered already. That sum counts as spent, and
        the question is put again for the same share of the rest.
        """
        while True:
            spent, budget = share * self.left, self._budget
            sigma = CLIP / math.sqrt(spent * budget.loss)
            if sigma > SIGMA_RANGE[1]:
                raise Aborted("the privacy budget was used up on sums that lost agents left unfinished")
            self.left, self.sums = self.left - spent, self.sums + 1
            try:
                values = self._fleet.ask(Noisy(step, gains, counts_sizes, sigma, budget.epsilon, budget.delta))
            except FleetChanged:
                continue
            agents = self._fleet.size
            return NoisySum(values, sigma * math.sqrt(agents / noise_makers(agents, self._fleet.neighbours)))
