"""A batch of devices of the paper's form."""

from collections.abc import Sequence

import numpy as np

from gridveil.agent_node.answers import closed_form
from gridveil.agent_node.answers.batch import ALL, Batch, Rows, StepWeights
from gridveil.agent_node.devices.shapes import BoundedLoad
from gridveil.energy_io.arrays import Floats
from gridveil.physics.projection import project


class Loads(Batch):
    """Bounds in each period, and a total."""

    def __init__(self, shapes: Sequence[BoundedLoad]) -> None:
        self.lower, self.upper = np.array([each.lower for each in shapes]), np.array([each.upper for each in shapes])
        self.total = np.array([each.total for each in shapes])
        super().__init__(np.array([self.lower, self.upper]), *closed_form.reach(self.lower, self.upper, self.total))

    def uncontrolled(self) -> Floats:
        """As early as possible."""
        return self.cheapest(np.zeros_like(self.lower), 0)

    def start(self) -> Floats:
        """The same share of the room in every period."""
        room = self.most - self.least
        filled = (self.total - self.least.sum(axis=1)) / np.maximum(room.sum(axis=1), np.finfo(float).tiny)
        return (self.least + room * np.clip(filled, 0, 1)[:, None])[None]

    def cheapest(self, prices: Floats, cost_weight: float) -> Floats:
        if (prices == prices[0]).all():
            return self.responses(prices[:1]).swapaxes(0, 1)
        return closed_form.cheapest_each(prices, self.lower, self.upper, self.total)[None]

    def responses(self, prices: Floats) -> Floats:
        """For each device, the cheapest power at each row of prices."""
        return closed_form.cheapest(prices, self.lower, self.upper, self.total)

    def step(self, centre: Floats, prices: Floats, weights: StepWeights, bounds: Floats, rows: Rows = ALL) -> Floats:
        # The total is fixed, so only differences in price count. Leaving out the rest keeps a small rho accurate.
        weight, (lower, upper) = self.weight[rows], bounds
        point = centre[0] - weight * (prices - prices.mean(axis=1, keepdims=True)) / weights.rho
        return project(point, lower, upper, self.total[rows], weight)[None]
