"""LPs for a household whose connection leaves little room, or none."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gridveil.agent_node.devices.shapes import BoundedLoad, Connection, Shape, StoreLoad
from gridveil.agent_node.linear.form import DeviceColumns, LinearForm
from gridveil.agent_node.linear.on_off import good_values
from gridveil.energy_io.arrays import Floats
from gridveil.physics.store import Levels, Store

_MARGINS = ((0.01, 100.0), (0.2, 1.0))
"""Shares of the household's range of power, each with its reward. A little room in every period comes first."""
_SOONER = 1e-3
"""A miss counts this much more in the first period than in the last, so that a level recovers at once."""
_ROUNDING = 1e-9


def interior_flows(shapes: Sequence[Shape], connection: Connection | None, patterns: Sequence[Floats] = ()) -> Floats:
    """Flows that leave room under the limits in every period where that is possible. Raises Unsolvable."""
    form = LinearForm()
    devices = form.add_household(shapes)
    for shape, device, bounds in zip(shapes, devices, patterns, strict=False):
        form.add_pattern(shape, device, bounds)
    first, power = form.column_count, [(device.flows[0], 1) for device in devices]
    span = np.sum([shape.upper - shape.lower for shape in shapes], axis=0)
    sides = ((-1, connection.lower, np.inf), (1, -np.inf, connection.upper)) if connection else ()
    for sign, lower, upper in sides:
        if np.isfinite(np.append(lower, upper)).any():
            margins = [(form.add_columns(0, share * span, -reward), sign) for share, reward in _MARGINS]
            form.add_rows(lower, upper, *power, *margins)
    return _solve(form, first)[np.vstack([device.flows for device in devices])]


def at_joint_effort(
    shapes: Sequence[Shape], connection: Connection | None, may_yield: Sequence[bool], on_off: bool
) -> list[Shape]:
    """The devices with the least change to their bands and energies that lets all fit. Raises Unsolvable.

    A band gives way no further than to where the level would be with no power, so no store is drained for another.
    """
    form, periods = LinearForm(on_off), len(shapes[0].lower)
    devices = form.add_household([_loosened(*each) for each in zip(shapes, may_yield, strict=True)], connection)
    first, urgency = form.column_count, 1 + _SOONER * np.linspace(1, 0, periods)
    for shape, device, yields in zip(shapes, devices, may_yield, strict=True):
        if yields and isinstance(shape, BoundedLoad):
            lack = form.add_columns(0, np.inf, 1)
            form.add_sum(shape.total, shape.total, np.append(device.flows[0], lack))
        elif isinstance(shape, StoreLoad):
            # A miss is counted in the power that would make it good.
            miss = form.add_columns(np.zeros(periods), np.inf, urgency / shape.store.gain)
            level = np.array(device.levels)
            form.add_rows(_least(shape), np.inf, (level, 1), (miss, 1))
            form.add_rows(-np.inf, shape.store.levels.ceiling, (level, 1), (miss, -1))
    values = _solve(form, first)
    return [_reached(shape, device, values) for shape, device in zip(shapes, devices, strict=True)]


def _solve(form: LinearForm, first_cost: int) -> Floats:
    """The devices' own costs, which come first, are left out."""
    return good_values(form, form.columns()[2] * (np.arange(form.column_count) >= first_cost))


def _least(shape: StoreLoad) -> Floats:
    levels = shape.store.levels
    return replace(levels, final=levels.final - shape.costs.most_short).least


def _loosened(shape: Shape, may_yield: bool) -> Shape:
    if may_yield and isinstance(shape, BoundedLoad):
        ones = np.ones(len(shape.lower))
        meter = Store(Levels(0, 0, 0 * ones, np.inf * ones), shape.upper, 0 * ones, ones, 0, 0 * ones)
        return StoreLoad(meter, shape.lower, shape.upper, shape.total, switching=shape.switching)
    if not isinstance(shape, StoreLoad):
        return shape
    levels, idle = shape.store.levels, shape.store.levels_after(0 * shape.lower, 0 * shape.lower)
    final = min(levels.final, idle[-1] + shape.costs.most_short) if may_yield else levels.final
    return _with_levels(shape, _widened(levels, idle, final))


def _reached(shape: Shape, device: DeviceColumns, values: Floats) -> Shape:
    if isinstance(shape, BoundedLoad):
        total = float(values[device.flows[0]].sum())
        return replace(shape, total=total) if total < shape.total - _ROUNDING * (1 + abs(shape.total)) else shape
    if not isinstance(shape, StoreLoad):
        return shape
    levels, found = shape.store.levels, values[device.levels]
    return _with_levels(shape, _widened(levels, found, min(levels.final, found[-1] + shape.costs.most_short)))


def _widened(levels: Levels, path: Floats, final: float) -> Levels:
    return replace(levels, floor=np.minimum(levels.floor, path), ceiling=np.maximum(levels.ceiling, path), final=final)


def _with_levels(shape: StoreLoad, levels: Levels) -> StoreLoad:
    return replace(shape, store=replace(shape.store, levels=levels))
