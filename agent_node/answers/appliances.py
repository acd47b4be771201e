"""A batch of appliances, each free to be any mix of its possible starts."""

from collections.abc import Sequence

import numpy as np

from gridveil.agent_node.answers.batch import ALL, Batch, Rows, StepWeights
from gridveil.agent_node.devices.shapes import Appliance
from gridveil.energy_io.arrays import Floats
from gridveil.physics.projection import project


class Appliances(Batch):
    """The second layer is the share of the programme that starts in each period. The bounds are on these."""

    layers = 2

    def __init__(self, shapes: Sequence[Appliance]) -> None:
        longest, periods = max(len(each.programme) for each in shapes), np.arange(len(shapes[0].lower))
        self._programmes = np.array([np.pad(each.programme, (0, longest - len(each.programme))) for each in shapes])
        self.may_start = np.array([np.isin(periods, each.starts) for each in shapes], float)
        least, most = np.array([each.lower for each in shapes]), np.array([each.upper for each in shapes])
        super().__init__(np.array([0 * self.may_start, self.may_start]), least, most)
        # With this step for the shares, the power moves no further than `weight` allows (Pock and Chambolle, 2011).
        overlap = np.where(self.most > self.least, self.flows(self.may_start)[0] / self.weight, 0).max(axis=1)
        spread = np.array([each.programme.sum() for each in shapes]) * overlap
        self._share_weight = 1 / np.where(spread > 0, spread, 1)[:, None]

    def uncontrolled(self) -> Floats:
        """As early as possible."""
        return self.cheapest(np.zeros_like(self.least), 0)

    def start(self) -> Floats:
        return self.flows(self.may_start / self.may_start.sum(axis=1, keepdims=True))

    def cheapest(self, prices: Floats, cost_weight: float) -> Floats:
        best = np.where(self.may_start > 0, self.cost_of_starts(prices), np.inf).argmin(axis=1)
        return self.flows((np.arange(prices.shape[1]) == best[:, None]).astype(float))

    def step(self, centre: Floats, prices: Floats, weights: StepWeights, bounds: Floats, rows: Rows = ALL) -> Floats:
        """The distance to the centre is that of the shares, for which there is a closed form."""
        point = centre[1] - self._share_weight[rows] * self.cost_of_starts(prices, rows) / weights.rho
        shares = project(point, bounds[0], bounds[1], np.ones(len(point)), np.ones_like(point))
        return self.flows(shares / shares.sum(axis=1, keepdims=True), rows)

    def flows(self, shares: Floats, rows: Rows = ALL) -> Floats:
        """The flows of these shares."""
        power = np.zeros_like(shares)
        for lag, kw in enumerate(self._programmes[rows].T):
            power[:, lag:] += kw[:, None] * shares[:, : shares.shape[1] - lag]
        return np.array([power, shares])

    def cost_of_starts(self, prices: Floats, rows: Rows = ALL) -> Floats:
        """What the programme would cost from each period."""
        costs = np.zeros_like(prices)
        for lag, kw in enumerate(self._programmes[rows].T):
            costs[:, : prices.shape[1] - lag] += kw[:, None] * prices[:, lag:]
        return costs
