"""[[appliance]]: a programme that runs once, without a pause."""

import math

import numpy as np

from gridveil.agent_node.devices.shapes import Appliance
from gridveil.agent_node.devices.windows import read_window, under_way_advice
from gridveil.energy_io.fields import Fields
from gridveil.protocol.horizon import Horizon

_WINDOW_KEYS = ("earliest_start", "latest_end")
_DECIMALS = 9
"""Times in periods are rounded to this, so that a programme which just fits does."""


def read_appliance(table: Fields, horizon: Horizon) -> Appliance:
    """The programme as mean powers over periods, and the periods in which it may start."""
    table.allow("name", "kw", "minutes", *_WINDOW_KEYS)
    stated = table.raw("kw")
    phases = table.numbers("kw", stated, least=0) if isinstance(stated, list) else [table.number("kw", least=0)]
    if not len(phases):
        table.fail("kw", "is empty. Give a number, or one for each phase of the programme.")
    length = round(table.positive("minutes") * 60 / horizon.step_s, _DECIMALS)
    earliest, latest = read_window(table, horizon, *_WINDOW_KEYS, "window")
    opens, closes = ((each.timestamp() - horizon.start_s) / horizon.step_s for each in (earliest, latest))
    last_start = math.floor(round(min(closes, horizon.periods) - length, _DECIMALS))
    starts = range(max(math.ceil(round(opens, _DECIMALS)), 0), last_start + 1)
    if not starts or not length:
        window = " to ".join(f"{each.astimezone(horizon.zone):%Y-%m-%d %H:%M}" for each in (earliest, latest))
        table.fail(
            "minutes",
            f"does not fit between earliest_start and latest_end ({window}), inside the horizon and from the start of "
            f"a period. {under_way_advice(table, horizon, _WINDOW_KEYS, earliest, latest) or 'Widen that window.'}",
        )
    used = np.append(0, np.cumsum(phases)) * length / len(phases)
    programme = np.diff(np.interp(np.arange(math.ceil(length) + 1), np.linspace(0, length, len(used)), used))
    lower, upper = np.full(horizon.periods, np.inf), np.zeros(horizon.periods)
    for start in starts:
        run = np.pad(programme, (start, horizon.periods - start - len(programme)))
        lower, upper = np.minimum(lower, run), np.maximum(upper, run)
    return Appliance(programme, starts, lower, upper)
