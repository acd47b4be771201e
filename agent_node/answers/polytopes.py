"""A batch of devices of the user's own, which only a solver can answer for."""

from collections.abc import Sequence

import numpy as np

from gridveil.agent_node.answers.batch import ALL, Batch, Rows, StepWeights
from gridveil.agent_node.devices.shapes import Polytope
from gridveil.agent_node.linear.program import HouseholdProgram
from gridveil.energy_io.arrays import Floats

_ACCURACY = 1e-12
"""A projection ends when no corner can improve it by more than this share of its scale."""
_CORNERS_PER_PERIOD = 3
_FEWEST_CORNERS = 20


class Polytopes(Batch):
    """Each device has an LP of its own."""

    def __init__(self, shapes: Sequence[Polytope]) -> None:
        bounds = np.array([[each.lower for each in shapes], [each.upper for each in shapes]])
        super().__init__(bounds, *bounds)
        self._programs = [HouseholdProgram([each]) for each in shapes]
        self._earliest = self.cheapest(np.ones_like(self.least).cumsum(axis=1), 0)
        self._hulls = [_Hull(*each) for each in zip(self._programs, self._earliest[0], self.weight, strict=True)]

    def uncontrolled(self) -> Floats:
        """As early as possible."""
        return self._earliest

    def start(self) -> Floats:
        """As near as possible to the middle of each period's range."""
        return self.step(((self.least + self.most) / 2)[None], np.zeros_like(self.least), StepWeights(1), self.bounds)

    def cheapest(self, prices: Floats, cost_weight: float) -> Floats:
        return np.stack([program.cheapest(own) for program, own in zip(self._programs, prices, strict=True)], axis=1)

    def step(self, centre: Floats, prices: Floats, weights: StepWeights, bounds: Floats, rows: Rows = ALL) -> Floats:
        points, chosen = centre[0] - self.weight[rows] * prices / weights.rho, np.arange(len(self._hulls))[rows]
        return np.array([[self._hulls[row].nearest(point) for row, point in zip(chosen, points, strict=True)]])


class _Hull:
    """Projects by Wolfe's nearest-point method, which mixes corners that the LP finds and so is always feasible.

    The corners of one projection are where the next one starts.
    """

    def __init__(self, program: HouseholdProgram, corner: Floats, weight: Floats) -> None:
        self._program, self._weight = program, weight
        self._corners, self._shares = corner[None], np.ones(1)

    def nearest(self, point: Floats) -> Floats:
        for _ in range(max(_CORNERS_PER_PERIOD * len(point), _FEWEST_CORNERS)):
            self._mix_towards(point)
            mix = self._shares @ self._corners
            slope = (mix - point) / self._weight
            corner = self._program.solve(slope)[0]
            known = (self._corners == corner).all(axis=1).any()
            if known or slope @ (mix - corner) <= _ACCURACY * (abs(slope) @ self._weight):
                break
            self._corners, self._shares = np.vstack([self._corners, corner]), np.append(self._shares, 0)
        return mix

    def _mix_towards(self, point: Floats) -> None:
        """Move to the nearest point in the corners' plane, dropping each corner whose share reaches 0 on the way."""
        while len(self._shares) > 1:
            scaled = (self._corners - self._corners[0]) / np.sqrt(self._weight)
            rest = np.linalg.lstsq(scaled[1:].T, (point - self._corners[0]) / np.sqrt(self._weight))[0]
            wanted = np.append(1 - rest.sum(), rest)
            if wanted.min() >= 0:
                self._shares = wanted
                return
            reach = np.where(wanted < 0, self._shares / np.where(wanted < 0, self._shares - wanted, 1), np.inf)
            kept = np.arange(len(reach)) != reach.argmin()
            shares = np.maximum(self._shares + reach.min() * (wanted - self._shares), 0)[kept]
            self._corners, self._shares = self._corners[kept], shares / shares.sum()
