"""The periods in which a car with on/off rules charges."""

import numpy as np

from gridveil.agent_node.devices.shapes import Switching
from gridveil.energy_io.arrays import Floats
from gridveil.physics.projection import project

_START_PENALTY = 0.02
"""A further start must save this share of what the car's energy is worth."""
_HEADROOM = 0.25
"""Periods are chosen as if the minimum were this much nearer to full power, so that the car can later yield some."""
_TIE_BREAK = 1e-6
_ROUNDING = 1e-9


def charging_periods(
    target: Floats, slope: Floats, curvature: Floats, upper: Floats, rules: Switching, random: np.random.Generator
) -> np.ndarray:
    """Where to charge the target's energy, at a low slope·(x − target) + curvature/2·(x − target)² and few starts.

    A recursion over the stay gives the best periods for each number of them, with the energy priced by a multiplier.
    Each such choice is then priced exactly. Charging at once and in one go is among them, and always fits.
    """
    stay = np.flatnonzero(upper > 0)
    on = np.zeros(len(upper), bool)
    if not len(stay):
        return on
    target, slope, curvature, upper, least = (each[stay] for each in (target, slope, curvature, upper, rules.least_kw))
    total, least = target.sum(), least + _HEADROOM * (upper - least)
    worth = float(abs(slope) @ target + curvature @ target**2 / 2) or 1.0
    slope = slope - slope[np.argmax(np.minimum(target, upper - target) + _ROUNDING * target)]

    def costs(power: Floats) -> Floats:
        return (slope + curvature * (power - target) / 2) * (power - target)

    gains = costs(np.clip(target - slope / curvature, least, upper)) - costs(0 * target)
    gains += _TIE_BREAK * worth / len(stay) * random.normal(size=len(stay))
    at_once = upper.cumsum() - upper < max(total, _ROUNDING)
    choices = np.vstack([_best_by_count(gains, _START_PENALTY * worth, rules.max_starts), at_once])
    lower, most = charging_bounds(choices, least, upper)
    fits = (lower.sum(axis=1) <= total) & (total <= most.sum(axis=1) * (1 + _ROUNDING))
    fits[-1] = True
    choices, lower, most = choices[fits], lower[fits], most[fits]
    point, weight = (np.tile(each, (len(choices), 1)) for each in (target - slope / curvature, 1 / curvature))
    power = project(point, lower, most, np.full(len(choices), total), weight)
    on[stay] = choices[np.argmin(costs(power).sum(axis=1) + _START_PENALTY * worth * count_starts(choices))]
    return on


def charging_bounds(on: np.ndarray, least: Floats, upper: Floats) -> Floats:
    """The lower and upper bounds for charging in the periods `on`. The last of them has no minimum."""
    is_last = on[..., ::-1].cumsum(axis=-1)[..., ::-1] == 1
    return np.array([least * (on & ~is_last), upper * on])


def count_starts(on: np.ndarray) -> Floats:
    """Along the last axis."""
    return on[..., 0] + (on[..., 1:] & ~on[..., :-1]).sum(axis=-1)


def _best_by_count(gains: Floats, penalty: float, max_starts: int | None) -> np.ndarray:
    """For each count from 1 up, the periods with the least Σ gains + penalty·starts.

    The state is the count so far, the starts so far if they are capped, and whether the car is charging.
    """
    periods = len(gains)
    capped = max_starts is not None and 2 * max_starts <= periods
    layers = (max_starts or 0) + 1 if capped else 1
    off, on = np.full((2, periods + 1, layers), np.inf)
    off[0, 0] = 0
    stopped, started = np.zeros((2, periods, periods + 1, layers), bool)
    for t, gain in enumerate(gains.tolist()):
        fresh, following = np.full((2, *on.shape), np.inf)
        fresh[1:, int(capped) :] = off[:-1, : layers - capped] + penalty
        following[1:] = on[:-1]
        stopped[t], started[t] = on < off, fresh < following
        off, on = np.minimum(off, on), np.minimum(fresh, following) + gain
    count = np.arange(1, periods + 1)
    layer = np.minimum(off, on)[count].argmin(axis=1)
    charging, chosen = on[count, layer] < off[count, layer], np.empty((periods, periods), bool)
    for t in reversed(range(periods)):
        chosen[:, t] = charging
        starts = charging & started[t, count, layer]
        before = np.where(charging, ~starts, stopped[t, count, layer])
        count, layer, charging = count - charging, layer - starts * capped, before
    return chosen
