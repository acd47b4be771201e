"""What every batch of like devices can do."""

from typing import NamedTuple

import numpy as np

from gridveil.energy_io.arrays import Floats, Indices

Rows = Indices | slice
"""Some of a batch's devices."""
ALL = slice(None)
_LEAST_WEIGHT = 1e-9
"""Of a device's largest room, for the periods in which it has none."""

_GENTLE = 1e-6
"""A rho, relative to the largest price, that is too small to do more than break ties."""
_GENTLE_ERROR, _ROUND = 5e-9, 1e-5
"""Of a device's size: the error that so small a rho leaves, and the last digit of a round number."""


class StepWeights(NamedTuple):
    """A step minimises prices·power + cost_weight·own costs + rho/2·Σ (power − centre's)²/weight."""

    rho: float
    cost_weight: float = 1.0


class Batch:
    """Devices of one form, answered for at once. No result depends on the other devices in the batch.

    Flows are indexed by layer, device and period. Layer 0 is the power, and a second layer is the form's own.
    """

    layers = 1

    def __init__(self, bounds: Floats, least: Floats, most: Floats) -> None:
        self.bounds = bounds
        """A lower and an upper layer. An on/off device keeps its rules by stepping within narrower ones."""
        self.least, self.most = least, most
        """The power that each device can really take in each period."""
        room = most - least
        largest = room.max(axis=1, keepdims=True)
        self.weight = np.maximum(room, _LEAST_WEIGHT * np.where(largest > 0, largest, 1))
        """How far a step moves each device in each period: its room, and never quite nothing."""

    def uncontrolled(self) -> Floats:
        """The flows when nobody schedules the devices."""
        raise NotImplementedError

    def start(self) -> Floats:
        """Feasible flows that are spread evenly over time."""
        raise NotImplementedError

    def cheapest(self, prices: Floats, cost_weight: float) -> Floats:
        """The flows with the least prices·power + cost_weight·own costs. `prices` has a row for each device."""
        raise NotImplementedError

    def step(self, centre: Floats, prices: Floats, weights: StepWeights, bounds: Floats, rows: Rows = ALL) -> Floats:
        """The flows within `bounds` with the least prices·power + the weighted own costs and distance from `centre`."""
        raise NotImplementedError

    def gentlest(self, prices: Floats) -> Floats:
        """Of the cheapest flows, those nearest to no power. `prices` has a row for each device."""
        rho = _GENTLE * (abs(prices).max() or 1)
        flows = self.step(np.zeros((self.layers, *prices.shape)), prices, StepWeights(rho), self.bounds)
        # So small a rho magnifies rounding errors. This removes them wherever the true power is a round number.
        size = 10 ** np.floor(np.log10(self.weight.max(axis=1, keepdims=True)))
        rounded = np.round(flows / (_ROUND * size)) * _ROUND * size
        return np.where((self.most > self.least) & (abs(flows - rounded) < _GENTLE_ERROR * size), rounded, flows)

    def own_costs(self, flows: Floats) -> Floats:
        """Of each device."""
        return np.zeros(flows.shape[1])
