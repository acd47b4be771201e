"""[[flexible_load]], [[fixed_load]] and [[renewable]]."""

import numpy as np

from gridveil.agent_node.devices.shapes import BoundedLoad, StoreLoad
from gridveil.energy_io.fields import Fields
from gridveil.physics.store import Levels, Store
from gridveil.protocol.horizon import Horizon

_ROUNDING = 1e-9
_SMALLEST_AMOUNT = 1e-3


def exceeds(value: float, limit: float) -> bool:
    """Whether a value is past a limit by more than the rounding of the arithmetic behind them."""
    return value - limit > _ROUNDING * max(abs(value), abs(limit), _SMALLEST_AMOUNT)


def check_band(table: Fields, horizon: Horizon, keys: tuple[str, str], low: np.ndarray, high: np.ndarray) -> None:
    """Fail at the first period in which the low series is above the high one."""
    for period in np.flatnonzero(low > high)[:1]:
        table.fail(
            keys[0],
            f"is {low[period]:g} at {horizon.labels[period]}, above {keys[1]} ({high[period]:g}). Lower it.",
        )


def read_flexible_load(table: Fields, horizon: Horizon) -> BoundedLoad:
    """The paper's agent."""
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
    """Power that cannot be moved."""
    table.allow("name", "kw")
    power = table.series("kw", horizon)
    return BoundedLoad.snapped(power, power, power.sum())


def read_renewable(table: Fields, horizon: Horizon) -> StoreLoad:
    """A roof that can be curtailed. Left alone, it gives all that it can."""
    table.allow("name", "available_kw")
    available = table.series("available_kw", horizon, least=0)
    meter = energy_meter(horizon, final=-np.inf, most=np.inf)
    return StoreLoad(meter, -available, np.zeros(horizon.periods), setpoint=-np.inf, level_unit=None)


def energy_meter(horizon: Horizon, final: float, most: float) -> Store:
    """A store whose level is the energy taken so far, for loads whose energy is not fixed."""
    ones = np.ones(horizon.periods)
    levels = Levels(0.0, final, -np.inf * ones, most * ones)
    return Store(levels, 0 * ones, 0 * ones, horizon.hours * ones, 0.0, 0 * ones)
