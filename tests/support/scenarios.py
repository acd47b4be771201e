"""Small scenarios whose optimum can be worked out by hand."""

from datetime import datetime

import gridveil


def site(periods, step_minutes=60, **grid):
    scenario = gridveil.Scenario(
        start=datetime(2026, 6, 12), step_minutes=step_minutes, periods=periods, timezone="Europe/Berlin"
    )
    if grid:
        scenario.add_asset("grid", **grid)
    return scenario


def with_agents(scenario, kind="fixed_load", **keys):
    """Agent "a" gets the device. Two idle agents make up the smallest group."""
    scenario.add_device("a", kind, **(keys or {"kw": 0}))
    for name in "bc":
        scenario.add_device(name, "fixed_load", kw=0)
    return scenario


def figure_1(**grid):
    """The paper's Figure 1: the summed bounds allow (0, 3), but the first agent needs both periods."""
    scenario = site(2, **{"import_price": [2, 1], **grid})
    for name, energy in zip("abc", (2, 0.5, 0.5), strict=True):
        scenario.add_device(name, "flexible_load", energy_kwh=energy, max_kw=1)
    return scenario
