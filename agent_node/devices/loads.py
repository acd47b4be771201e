"""[[flexible_load]] and [[fixed_load]]."""

import numpy as np

from gridveil.agent_node.devices.shapes import BoundedLoad
from gridveil.energy_io.fields import Fields
from gridveil.protocol.horizon import Horizon


def exceeds(value: float, limit: float) -> bool:
    """Whether a value is past a limit by more than the rounding of the arithmetic behind them."""
    return value - limit > 1e-9 * max(abs(value), abs(limit), 1e-3)


def check_band(table: Fields, horizon: Horizon, keys: tuple[str, str], low: np.ndarray, high: np.ndarray) -> None:
    for period in np.flatnonzero(low > high)[:1]:
        table.fail(
            keys[0],
            f"is {low[period]:g} at {horizon.labels[period]}, above {keys[1]} ({high[period]:g}). Lower it.",
        )


def read_flexible_load(table: Fields, horizon: Horizon) -> BoundedLoad:
    table.allow("name", "energy_kwh", "min_kw", "max_kw")
    energy = table.number("energy_kwh")
    lower, upper = table.series("min_kw", horizon, 0), table.series("max_kw", horizon)
    check_band(table, horizon, ("min_kw", "max_kw"), lower, upper)
    least, most = lower.sum() * horizon.hours, upper.sum() * horizon.hours
    if exceeds(energy, most):
        table.fail(
            "energy_kwh",
            f"{energy:g} kWh does not fit: max_kw delivers {most:g} kWh, {energy - most:g} kWh short. "
            "Lower the energy or raise max_kw.",
        )
    if exceeds(least, energy):
        table.fail(
            "energy_kwh",
            f"{energy:g} kWh is {least - energy:g} kWh less than min_kw already uses. "
            "Raise the energy or lower min_kw.",
        )
    return BoundedLoad.snapped(lower, upper, energy / horizon.hours)


def read_fixed_load(table: Fields, horizon: Horizon) -> BoundedLoad:
    table.allow("name", "kw")
    power = table.series("kw", horizon)
    return BoundedLoad.snapped(power, power, power.sum())
