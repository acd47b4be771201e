"""Projection onto bounds and a total. Each row of an array is one device, and depends on no other row."""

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
