"""A car's schedule as steps of constant power, and fewer steps for a charger that holds only so many."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from gridveil.energy_io.arrays import Floats
from gridveil.protocol.horizon import Horizon

_SOLVER_NOISE_W = 0.02
_WATT_DECIMALS = 6


@dataclass(frozen=True)
class Step:
    """Constant power for some whole seconds. Each step starts where the one before it ends."""

    seconds: int
    watts: float


def energy_ws(steps: list[Step]) -> float:
    """The energy of some steps, in watt-seconds."""
    return sum(step.watts * step.seconds for step in steps)


def merged(steps: list[Step]) -> list[Step]:
    """The same power, with no empty step and no two equal neighbours."""
    kept: list[Step] = []
    for step in steps:
        if kept and kept[-1].watts == step.watts:
            kept[-1] = Step(kept[-1].seconds + step.seconds, step.watts)
        elif step.seconds > 0:
            kept.append(step)
    return kept


def while_plugged_in(power_kw: Floats, horizon: Horizon, begin_s: int, end_s: int, min_w: float) -> list[Step]:
    """A car that is there for half a period draws twice its average. Below `min_w`, a period ends early instead."""
    steps = []
    present_s = np.diff(np.clip(horizon.edges, begin_s, end_s)).astype(int)
    for seconds, average_kw in zip(present_s.tolist(), power_kw.tolist(), strict=True):
        if seconds:
            watts = max(1000 * average_kw * horizon.step_s / seconds, 0)
            watts = round(watts, 0 if abs(watts - round(watts)) < _SOLVER_NOISE_W else _WATT_DECIMALS)
            charging_s = round(seconds * watts / min_w) if watts < min_w else seconds
            steps += [Step(charging_s, max(watts, min_w)), Step(seconds - charging_s, 0)]
    return merged(steps)


def coarser(steps: list[Step], min_w: float) -> list[Step] | None:
    """Fewer steps with the same energy, by the merge that changes the power least (in squares). None if there is none.

    Neighbours merge into their mean, unless that lies below `min_w`. Two runs merge once one has moved across a pause.
    """
    merges = []
    for at, (first, second) in enumerate(pairwise(steps)):
        mean = _mean(first, second)
        if mean.watts >= min_w:
            merges.append((_change(first, second), at, at + 2, [mean]))
        if second.watts == 0 and at + 2 < len(steps):
            pause, third = second, steps[at + 2]
            for moved, order in ((third, 1), (first, -1)):
                change = 2 * moved.watts**2 * min(moved.seconds, pause.seconds) + _change(first, third)
                merges.append((change, at, at + 3, [_mean(first, third), pause][::order]))
    if not merges and len(steps) == 3:
        # One run between two pauses moves to the arrival.
        return merged([steps[1], steps[0], steps[2]])
    if not merges:
        return None
    _, start, stop, replacement = min(merges, key=lambda merge: merge[0])
    return merged([*steps[:start], *replacement, *steps[stop:]])


def moved_ws(before: list[Step], after: list[Step]) -> float:
    """How much energy `after` delivers at other times than `before`, in watt-seconds."""
    ends = [np.cumsum([step.seconds for step in steps]) for steps in (before, after)]
    edges = np.union1d(*ends)
    old, new = (
        np.array([step.watts for step in steps])[np.searchsorted(own_ends, edges)]
        for steps, own_ends in zip((before, after), ends, strict=True)
    )
    return float(abs(new - old) @ np.diff(edges, prepend=0)) / 2


def _mean(first: Step, second: Step) -> Step:
    seconds = first.seconds + second.seconds
    return Step(seconds, round(energy_ws([first, second]) / seconds, _WATT_DECIMALS))


def _change(first: Step, second: Step) -> float:
    return (first.watts - second.watts) ** 2 * first.seconds * second.seconds / (first.seconds + second.seconds)
