"""A household's on/off choices as one small MILP, for the cases that no quick rule serves."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from gridveil.agent_node.devices.shapes import Connection, Shape
from gridveil.agent_node.linear.form import LinearForm
from gridveil.agent_node.linear.program import Unsolvable, load_form, minimise
from gridveil.energy_io.arrays import Floats

_KNOTS = np.array([0, 0.1, 0.3, 0.6, 1])
"""Where chords meet the parabola, as shares of a device's range of power."""
_GAP = 0.02
_NODES = 50
"""The choice need not be the best one. A count, unlike a time limit, gives the same answer on every machine."""


def followable_flows(
    shapes: Sequence[Shape],
    connection: Connection | None,
    targets: Sequence[Floats],
    slopes: Sequence[Floats],
    curvatures: Sequence[Floats],
) -> list[Floats]:
    """Each device's flows, at low own costs + slope·power + curvature/2·(power − target)². Raises Unsolvable."""
    form = LinearForm(on_off=True)
    devices = form.add_household(shapes, connection)
    for shape, device, target, slope, curvature in zip(shapes, devices, targets, slopes, curvatures, strict=True):
        knots = np.outer(_KNOTS, shape.upper - shape.lower)
        steps = [
            (form.add_columns(0, far - near, sign * slope + curvature * (near + far) / 2), -sign)
            for near, far in pairwise(knots)
            for sign in (1, -1)
        ]
        form.add_rows(target, target, (device.flows[0], 1), *steps)
    values = good_values(form, form.columns()[2])
    return [values[device.flows] for device in devices]


def good_values(form: LinearForm, costs: Floats) -> Floats:
    """The best values that a short search finds, or else the first. Those of an LP are optimal. Raises Unsolvable."""
    highs = load_form(form)
    highs.setOptionValue("mip_rel_gap", _GAP)
    highs.setOptionValue("mip_max_nodes", _NODES)
    try:
        return minimise(highs, costs)
    except Unsolvable:
        highs = load_form(form)
        highs.setOptionValue("mip_max_improving_sols", 1)
        return minimise(highs, costs)
