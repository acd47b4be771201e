"""[[battery]], [[water_heater]] and [[heat_pump]]: devices that fill a store."""

import math

import numpy as np

from gridveil.agent_node.devices.loads import check_band
from gridveil.agent_node.devices.shapes import Plug, Polytope
from gridveil.energy_io.arrays import Floats
from gridveil.energy_io.fields import Fields
from gridveil.physics import store as physics
from gridveil.physics.store import LEVEL_KEYS, Levels, Store, read_levels
from gridveil.protocol.horizon import Horizon


def read_battery(table: Fields, horizon: Horizon) -> Polytope:
    return store_polytope(physics.read_battery(table, horizon))


def read_water_heater(table: Fields, horizon: Horizon) -> Polytope:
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
    tank.check(table, horizon, "min_kwh", "capacity_kwh", "final_kwh")
    return store_polytope(tank)


def read_heat_pump(table: Fields, horizon: Horizon) -> Polytope:
    """One room that relaxes towards outdoor + cop·power/loss with time constant capacity/loss."""
    table.allow(
        *("name", "max_kw", "cop", "loss_kw_per_c", "capacity_kwh_per_c"),
        *("outdoor_c", "initial_c", "final_c", "min_c", "max_c"),
    )
    outdoor, floor, ceiling = (
        table.series(key, horizon, quantity="temperature") for key in ("outdoor_c", "min_c", "max_c")
    )
    check_band(table, horizon, ("min_c", "max_c"), floor, ceiling)
    loss, initial = table.positive("loss_kw_per_c"), table.number("initial_c")
    keep = math.exp(-horizon.hours * loss / table.positive("capacity_kwh_per_c"))
    room = Store(
        Levels(initial, table.number("final_c", min(initial, ceiling[-1])), floor, ceiling, "°C"),
        charge_kw=table.series("max_kw", horizon, least=0),
        discharge_kw=np.zeros(horizon.periods),
        gain=np.full(horizon.periods, (1 - keep) * table.positive("cop", most=20) / loss),
        drain=0,
        drift=(1 - keep) * outdoor,
        keep=keep,
    )
    room.check(table, horizon, "min_c", "max_c", "final_c")
    return store_polytope(room)


def store_polytope(store: Store, setpoint: float | None = None, plug: Plug | None = None) -> Polytope:
    """Variables: power, level and, if the store can give back, discharge. Charge is power + discharge."""
    count = len(store.gain)
    t, ones, levels = np.arange(count), np.ones(count), store.levels
    power, level, discharge = t, count + t, 2 * count + t
    drift = store.drift + store.keep * levels.initial * (t == 0)
    entries = [(t, level, ones), (t[1:], level[:-1], -store.keep * ones[1:]), (t, power, -store.gain)]
    bounds = [(-store.discharge_kw, store.charge_kw), (levels.least, levels.ceiling)]
    row_bounds = [(drift, drift)]
    if store.discharge_kw.any():
        per_charge, per_discharge, whole_period = store.time_shares()
        entries += [(t, discharge, store.drain - store.gain)]
        entries += [(count + t, power, ones), (count + t, discharge, ones)]
        entries += [
            (2 * count + t, power, per_charge),
            (2 * count + t, discharge, per_charge + per_discharge),
        ]
        bounds += [(0 * ones, store.discharge_kw)]
        row_bounds += [(0 * ones, store.charge_kw), (-np.inf * ones, whole_period)]
    lower, upper = np.hstack(bounds)
    rows, columns, coefficients = (np.concatenate(part) for part in zip(*entries, strict=True))
    row_lower, row_upper = np.hstack(row_bounds)
    held = _thermostat(store, levels.initial if setpoint is None else setpoint)[: len(lower)]
    unit = "c" if levels.unit == "°C" else "kwh"
    return Polytope(lower, upper, rows, columns, coefficients, row_lower, row_upper, _reach(store), held, unit, plug)


def _viable_levels(store: Store) -> tuple[Floats, Floats]:
    """The levels at each period's end from which the store can still keep all its later limits."""
    down, up = store.steps()
    least, most = store.levels.least, store.levels.ceiling.copy()
    if store.keep > 1e-9:
        for t in range(len(least) - 1, 0, -1):
            least[t - 1] = max(least[t - 1], (least[t] - up[t]) / store.keep)
            most[t - 1] = min(most[t - 1], (most[t] - down[t]) / store.keep)
    return least, most


def _reach(store: Store) -> Floats:
    """The least power adds the least that the level allows. The most adds the most, and wastes all it can."""
    (down, up), (least, most) = store.steps(), _viable_levels(store)
    low = high = store.levels.initial
    added = np.empty((2, len(up)))
    for t in range(len(up)):
        added[:, t] = least[t] - store.keep * high, most[t] - store.keep * low
        low, high = max(store.keep * low + down[t], least[t]), min(store.keep * high + up[t], most[t])
    added = np.clip(added, down, up)
    charging_share = (added[1] - down) / np.where(up > down, up - down, np.inf)
    wasteful = charging_share * (store.charge_kw + store.discharge_kw) - store.discharge_kw
    return np.array([_power_to_add(store, added[0]), np.where(up > down, wasteful, store.charge_kw)])


def _power_to_add(store: Store, added: Floats) -> Floats:
    """With no waste: the store only charges or only discharges."""
    wanted = added - store.drift
    rate = np.where(wanted > 0, store.gain, store.drain)
    return np.clip(wanted / np.where(rate > 0, rate, np.inf), -store.discharge_kw, store.charge_kw)


def _thermostat(store: Store, setpoint: float) -> Floats:
    """Power, level and discharge of a store that stays as near a setpoint as its later needs allow."""
    down, up = store.steps()
    least, most = _viable_levels(store)
    level, added, levels = store.levels.initial, np.zeros(len(least)), np.zeros(len(least))
    for t in range(len(least)):
        kept = store.keep * level
        level = levels[t] = min(max(min(max(setpoint, least[t]), most[t]), kept + down[t]), kept + up[t])
        added[t] = level - kept
    power = _power_to_add(store, added)
    return np.concatenate([power, levels, np.maximum(-power, 0)])
