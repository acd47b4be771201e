"""Exact answers for devices of the paper's form. Each row of an array is one device.

No result depends on the other rows, so agents answer alike however they are grouped into processes.
"""

import numpy as np

from gridveil.energy_io.arrays import Floats


def cheapest(prices: Floats, lower: Floats, upper: Floats, total: Floats) -> Floats:
    """For each device and each row of prices, fill the cheapest periods first; ties go to the earlier."""
    count, periods = prices.shape
    order = prices.argsort(axis=1, kind="stable")
    room = (upper - lower).take(order, axis=1)
    filled = room.cumsum(axis=2)
    np.subtract((total - lower.sum(axis=1))[:, None, None], filled, out=filled)
    filled += room
    np.minimum(np.maximum(filled, 0, out=filled), room, out=filled)
    back = order.argsort(axis=1) + periods * np.arange(count)[:, None]
    profiles = filled.reshape(len(lower), count * periods).take(back, axis=1)
    profiles += lower[:, None, :]
    return profiles


def cheapest_each(prices: Floats, lower: Floats, upper: Floats, total: Floats) -> Floats:
    """As `cheapest`, with each device at its own row of prices."""
    order = prices.argsort(axis=1, kind="stable")
    room, filled = np.take_along_axis(upper - lower, order, axis=1), np.empty_like(lower)
    left = (total - lower.sum(axis=1))[:, None] - room.cumsum(axis=1) + room
    np.put_along_axis(filled, order, np.clip(left, 0, room), axis=1)
    return filled + lower


def reach(lower: Floats, upper: Floats, total: Floats) -> tuple[Floats, Floats]:
    """The least and the most that each period can really take, given what the others can."""
    above_lower, below_upper = total - lower.sum(axis=1), upper.sum(axis=1) - total
    return np.maximum(lower, upper - below_upper[:, None]), np.minimum(upper, lower + above_lower[:, None])
