"""Rounding steps to the limits that a profile can state, without losing energy."""

import math
from dataclasses import dataclass, replace

from gridveil.agent_node.ocpp.steps import Step, energy_ws, merged

_DECIMALS = 6
"""A power that is a whole number of notches to this many decimals is taken as that number."""
_NEGLIGIBLE_WS = 1800
_TOLERATED_LOSS_WS = 0.02 * 3.6e6


@dataclass(frozen=True)
class Limits:
    """The limits that a profile can state: whole watts, or tenths of an ampere. Each such increment is a notch."""

    watts_per_amp: float | None
    """None for a profile in watts."""

    def stated(self, watts: float) -> float:
        """The number in the profile."""
        notches = round(watts / self._notch_w)
        return notches if self.watts_per_amp is None else notches / 10

    def below(self, watts: float) -> float:
        """The highest limit that is at most `watts`, in watts."""
        return self._nearest(math.floor(round(watts / self._notch_w, _DECIMALS)), -1)

    def above(self, watts: float) -> float:
        """The lowest limit that is at least `watts`, in watts."""
        return self._nearest(math.ceil(round(watts / self._notch_w, _DECIMALS)), 1)

    def next_after(self, watts: float) -> float:
        """The limit that follows the limit `watts`."""
        return self.above(watts + self._notch_w)

    @property
    def _notch_w(self) -> float:
        return 1 if self.watts_per_amp is None else self.watts_per_amp / 10

    def _nearest(self, notches: int, direction: int) -> float:
        # OCPP 1.6 asks for multiples of 0.1. Validators that divide binary floats refuse some, such as 6.1.
        while self.watts_per_amp is not None and not (notches / 10 / 0.1).is_integer():
            notches += direction
        return notches * self._notch_w


def rounded(exact: list[Step], limits: Limits, min_w: float, max_w: float, most_steps: float) -> list[Step]:
    """Round down, then give the lost energy back, within `most_steps`, which is at least 2."""
    least = limits.above(min_w)
    most = max(limits.below(max_w), least)
    steps = [replace(step, watts=step.watts and min(max(limits.below(step.watts), least), most)) for step in exact]
    raised = _raised(steps, exact, limits, most, may_split=True)
    if len(raised) > most_steps:
        raised = _raised(steps, exact, limits, most, may_split=False)
    steps = _retimed(raised, energy_ws(exact))
    if limits.watts_per_amp is not None and energy_ws(exact) - energy_ws(steps) > _TOLERATED_LOSS_WS:
        # The car needs full power throughout, and that lies between two limits, as 11 kW does at 15.9 and 16 A.
        seconds = sum(step.seconds for step in exact)
        whole_stay = Step(seconds, energy_ws(exact) / seconds)
        return _raised([Step(seconds, most)], [whole_stay], limits, limits.above(max_w), may_split=True)
    return steps


def _raised(steps: list[Step], exact: list[Step], limits: Limits, most: float, may_split: bool) -> list[Step]:
    """Raise steps to the next limit, largest remainder first, until the energy is right."""
    owed_ws, parts = energy_ws(exact) - energy_ws(steps), [[step] for step in steps]
    for index in sorted(range(len(steps)), key=lambda index: steps[index].watts - exact[index].watts):
        step, higher = steps[index], limits.next_after(steps[index].watts)
        if exact[index].watts > 0 and higher <= most and (needed_s := round(owed_ws / (higher - step.watts))) > 0:
            seconds = min(needed_s, step.seconds) if may_split else step.seconds
            parts[index] = [Step(seconds, higher), Step(step.seconds - seconds, step.watts)]
            owed_ws -= seconds * (higher - step.watts)
            if seconds >= needed_s:
                break
    return merged([step for part in parts for step in part])


def _retimed(steps: list[Step], wanted_ws: float) -> list[Step]:
    """Move the borders between steps until the energy is right, from the last border backwards."""
    while len(steps) > 1 and abs(owed_ws := wanted_ws - energy_ws(steps)) > _NEGLIGIBLE_WS:
        # The end of a run is preferred, so that charging starts when it was planned to.
        at = max(range(len(steps) - 1), key=lambda at: (steps[at].watts > steps[at + 1].watts, at))
        first, second = steps[at : at + 2]
        later_s = min(max(round(owed_ws / (first.watts - second.watts)), -first.seconds), second.seconds)
        moved = [Step(first.seconds + later_s, first.watts), Step(second.seconds - later_s, second.watts)]
        steps = merged([*steps[:at], *moved, *steps[at + 2 :]])
        if all(step.seconds for step in moved):
            break
    if len(steps) == 1 and (excess_ws := energy_ws(steps) - wanted_ws) > _NEGLIGIBLE_WS:
        pause = Step(round(excess_ws / steps[0].watts), 0)
        return merged([replace(steps[0], seconds=steps[0].seconds - pause.seconds), pause])
    return steps
