"""Exact answers for devices of the paper's form. Each row of an array is one device.

No result depends on the other rows, so agents answer alike however they are grouped into processes.
"""

import numpy as np

from gridveil.energy_io.arrays import Floats


def project(point: Floats, lower: Floats, upper: Floats, total: Floats, weight: Floats) -> Floats:
    """The nearest profile within the bounds that adds up to `total`, in the norm Σ d²/weight.

    It is clip(point + shift·weight) for one shift per row. The sum is piecewise linear in the shift,
    so sorting its breakpoints finds the shift exactly.
    """
    rows = np.arange(len(point))
    breakpoints = np.concatenate([(lower - point) / weight, (upper - point) / weight], axis=1)
    order = breakpoints.argsort(axis=1) + rows[:, None] * breakpoints.shape[1]
    breakpoints = breakpoints.take(order)
    slopes = np.concatenate([weight, -weight], axis=1).take(order[:, :-1]).cumsum(axis=1)
    gained = (slopes * np.diff(breakpoints, axis=1)).cumsum(axis=1)
    wanted = total - lower.sum(axis=1)
    piece = (gained[:, :-1] < wanted[:, None]).sum(axis=1)
    slope = slopes[rows, piece]
    overshoot = (gained[rows, piece] - wanted) / np.where(slope > 0, slope, np.inf)
    shift = np.maximum(breakpoints[rows, piece + 1] - overshoot, breakpoints[rows, piece])
    return np.minimum(np.maximum(point + shift[:, None] * weight, lower), upper)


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
