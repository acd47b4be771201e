"""[[battery]], [[water_heater]] and [[heat_pump]]: devices that fill a store."""

import math

import numpy as np

from gridveil.agent_node.devices.loads import check_band
from gridveil.agent_node.devices.shapes import StoreCosts, StoreLoad
from gridveil.energy_io.fields import Fields
from gridveil.physics import store as physics
from gridveil.physics.store import LEVEL_KEYS, Levels, Store, at_full_effort, read_levels
from gridveil.protocol.horizon import Horizon

_LARGEST_COP = 20


def read_battery(table: Fields, horizon: Horizon) -> StoreLoad:
    """A household's battery."""
    battery = physics.read_battery(table, horizon)
    return owned_battery(battery, battery.levels.initial, table, horizon)


def owned_battery(battery: Store, setpoint: float, table: Fields, horizon: Horizon) -> StoreLoad:
    """A battery with the table's own costs and rules."""
    wear, end_value, one_direction = physics.read_use(table, battery)
    costs = StoreCosts(wear * horizon.hours, end_value)
    return StoreLoad(
        battery, -battery.discharge_kw, battery.charge_kw, setpoint, costs=costs, one_direction=one_direction
    )


def read_water_heater(table: Fields, horizon: Horizon) -> StoreLoad:
    """A tank that leaks, and from which hot water is drawn."""
    table.allow("name", "max_kw", "draw_kw", "loss_per_hour", *LEVEL_KEYS)
    hours = np.full(horizon.periods, horizon.hours)
    tank = Store(
        read_levels(table, horizon),
        charge_kw=table.series("max_kw", horizon, least=0),
        discharge_kw=np.zeros(horizon.periods),
        gain=hours,
        drain=0,
        drift=-hours * table.series("draw_kw", horizon, least=0),
        keep=(1 - table.number("loss_per_hour", 0, 0, 1)) ** horizon.hours,
    )
    return StoreLoad(at_full_effort(tank, table, horizon), tank.discharge_kw, tank.charge_kw, tank.levels.initial)


def read_heat_pump(table: Fields, horizon: Horizon) -> StoreLoad:
    """One room that relaxes towards outdoor ± cop·power/loss with time constant capacity/loss."""
    table.allow(
        *("name", "max_kw", "cop", "mode", "loss_kw_per_c", "capacity_kwh_per_c"),
        *("outdoor_c", "initial_c", "final_c", "min_c", "max_c"),
    )
    outdoor, coldest, warmest = (
        table.series(key, horizon, quantity="temperature") for key in ("outdoor_c", "min_c", "max_c")
    )
    check_band(table, horizon, ("min_c", "max_c"), coldest, warmest)
    cop = table.series("cop", horizon, least=0, quantity="ratio")
    if not 0 < cop.min() <= cop.max() <= _LARGEST_COP:
        table.fail("cop", f"runs from {cop.min():g} to {cop.max():g}. Keep it above 0 and at most {_LARGEST_COP}.")
    # A cooled room stores cold: its level is the negative of its temperature.
    sign = 1 if table.choice("mode", ("heat", "cool")) == "heat" else -1
    floor, ceiling = (coldest, warmest) if sign == 1 else (-warmest, -coldest)
    loss, initial = table.positive("loss_kw_per_c"), sign * table.number("initial_c")
    final = sign * table.number("final_c", sign * min(initial, ceiling[-1]))
    if final > ceiling[-1]:
        limit = f"above max_c ({warmest[-1]:g}). Lower" if sign == 1 else f"below min_c ({coldest[-1]:g}). Raise"
        table.fail("final_c", f"is {limit} it.")
    keep = math.exp(-horizon.hours * loss / table.positive("capacity_kwh_per_c"))
    room = Store(
        Levels(initial, final, floor, ceiling, "°C"),
        charge_kw=table.series("max_kw", horizon, least=0),
        discharge_kw=np.zeros(horizon.periods),
        gain=(1 - keep) * cop / loss,
        drain=0,
        drift=(1 - keep) * sign * outdoor,
        keep=keep,
    )
    return StoreLoad(at_full_effort(room, table, horizon), room.discharge_kw, room.charge_kw, initial, "c", sign)
