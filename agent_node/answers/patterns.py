"""A household's on/off choices. Each is a pattern: narrower bounds, within which a device is convex again."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from gridveil.agent_node.answers.charging_pattern import charging_bounds, charging_periods, count_starts
from gridveil.agent_node.devices.shapes import Appliance, BoundedLoad, Connection, Shape, StoreLoad, is_on_off
from gridveil.agent_node.linear.connection import interior_flows
from gridveil.agent_node.linear.on_off import followable_flows
from gridveil.agent_node.linear.program import Unsolvable
from gridveil.energy_io.arrays import Floats

_NEGLIGIBLE = 2e-7
"""Of a device's largest power."""
_TIE_BREAK = 1e-6


@dataclass(frozen=True)
class Wish:
    """The flows that a device would like. Missing their power by d costs slope·d + curvature/2·d²."""

    flows: Floats
    slope: Floats
    curvature: Floats


def choose_patterns(
    shapes: Sequence[Shape], connection: Connection | None, wishes: Sequence[Wish], random: np.random.Generator
) -> tuple[list[Floats], Floats | None]:
    """Each device's bounds, and flows within them that keep the connection's limits. Raises Unsolvable."""
    quick = [_quick_pattern(shape, wish, random) for shape, wish in zip(shapes, wishes, strict=True)]
    patterns = [pattern for pattern in quick if pattern is not None]
    if len(patterns) == len(shapes):
        with suppress(Unsolvable):
            return patterns, interior_flows(shapes, connection, patterns) if connection else None
    slopes = [wish.slope + _TIE_BREAK * abs(wish.slope).max() * random.normal(size=len(wish.slope)) for wish in wishes]
    targets, curvatures = [wish.flows[0] for wish in wishes], [wish.curvature for wish in wishes]
    flows = followable_flows(shapes, connection, targets, slopes, curvatures)
    patterns = [_pattern_around(*each) for each in zip(shapes, flows, slopes, strict=True)]
    if connection:
        with suppress(Unsolvable):
            return patterns, interior_flows(shapes, connection, patterns)
    return patterns, np.vstack(flows) if connection else None


def is_followable(shape: Shape, flows: Floats) -> bool:
    """Whether flows that keep a device's limits also keep its on/off rules."""
    if not is_on_off(shape):
        return True
    if isinstance(shape, Appliance):
        return bool(flows[1].max() >= 1 - _NEGLIGIBLE)
    assert isinstance(shape, BoundedLoad | StoreLoad)
    power, negligible = flows[0], _negligible(shape)
    if len(flows) > 1 and np.minimum(flows[1], flows.sum(axis=0)).max() > negligible:
        return False
    if not (rules := shape.switching):
        return True
    on, giving = power > negligible, power < -negligible
    least = np.where(giving, rules.least_kw, charging_bounds(on, rules.least_kw, shape.upper)[0])
    return bool((abs(power) >= least - negligible).all() and count_starts(on) <= (rules.max_starts or len(on)))


def _quick_pattern(shape: Shape, wish: Wish, random: np.random.Generator) -> Floats | None:
    """None for a battery whose wish breaks its rules, since its level ties each period's choice to the others."""
    if isinstance(shape, Appliance):
        power, starts = wish.flows[0], np.array(shape.starts)
        periods = starts[:, None] + np.arange(len(shape.programme))
        slope, curvature = (wish.slope - wish.curvature * power)[periods], wish.curvature[periods]
        costs = (slope + curvature * shape.programme / 2) @ shape.programme
        best = starts[np.argmin(costs + _TIE_BREAK * abs(costs).max() * random.normal(size=len(costs)))]
        return np.array([np.arange(len(power)) == best] * 2, float)
    if isinstance(shape, BoundedLoad | StoreLoad) and shape.switching and len(wish.flows) == 1 and not _has_band(shape):
        on = charging_periods(wish.flows[0], wish.slope, wish.curvature, shape.upper, shape.switching, random)
        return charging_bounds(on, shape.switching.least_kw, shape.upper)
    return _pattern_around(shape, wish.flows, wish.slope) if is_followable(shape, wish.flows) else None


def _has_band(shape: Shape) -> bool:
    return isinstance(shape, StoreLoad) and shape.level_unit is not None


def _pattern_around(shape: Shape, flows: Floats, prices: Floats) -> Floats:
    """The widest bounds that hold these followable flows. An idle battery may charge when power is cheap."""
    if isinstance(shape, Appliance):
        return np.array([flows[1].round()] * 2)
    if not is_on_off(shape):
        return np.array([shape.lower, shape.upper])
    assert isinstance(shape, BoundedLoad | StoreLoad)
    power, negligible = flows[0], _negligible(shape)
    on, giving = power > negligible, power < -negligible
    if not shape.switching:
        on |= ~giving & (prices <= np.median(prices))
        return np.array([shape.lower * ~on, shape.upper * on])
    least = shape.switching.least_kw
    lower, upper = np.where(giving, [shape.lower, -least], charging_bounds(on, least, shape.upper))
    return np.array([lower, np.maximum(lower, upper)])


def _negligible(shape: Shape) -> float:
    return _NEGLIGIBLE * float(np.maximum(-shape.lower, shape.upper).max())
