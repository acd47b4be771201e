"""[[ev]]: a car, which may also give energy back."""

from datetime import datetime

import numpy as np

from gridveil.agent_node.devices.loads import exceeds
from gridveil.agent_node.devices.shapes import BoundedLoad, Plug, Polytope, Shape
from gridveil.agent_node.devices.stores import store_polytope
from gridveil.energy_io.arrays import Floats
from gridveil.energy_io.fields import Fields
from gridveil.energy_io.typed_times import instant, next_instant
from gridveil.physics.store import EFFICIENCY_KEYS, Levels, lossy_battery, read_efficiencies, read_levels
from gridveil.protocol.horizon import Horizon

_BATTERY_KEYS = ("capacity_kwh", "initial_kwh", "min_kwh", *EFFICIENCY_KEYS)


def read_ev(table: Fields, horizon: Horizon) -> Shape:
    table.allow("name", "arrival", "departure", "energy_kwh", "max_kw", "if_short", "discharge_kw", *_BATTERY_KEYS)
    arrival = _moment(table, "arrival", horizon, horizon.start)
    departure = _moment(table, "departure", horizon, arrival)
    if departure <= arrival:
        table.fail("departure", "is not after arrival. Correct one of them.")
    plug = Plug(arrival, departure, table.number("max_kw", least=0))
    plugged_in = horizon.share_inside(arrival, departure)
    hours = plugged_in.sum() * horizon.hours
    stay = f"{hours:.4g} h inside the horizon at {plug.max_kw:g} kW deliver"
    energy = _fit(table, table.number("energy_kwh", least=0), hours * plug.max_kw, stay)
    if "discharge_kw" in table:
        return _vehicle_to_grid(table, horizon, plug, plugged_in, energy)
    for key in _BATTERY_KEYS:
        if key in table:
            table.fail(key, "counts only for a car that gives energy back. Add discharge_kw, or remove it.")
    return BoundedLoad.snapped(np.zeros(horizon.periods), plug.max_kw * plugged_in, energy / horizon.hours, plug)


def _moment(table: Fields, key: str, horizon: Horizon, after: datetime) -> datetime:
    typed = table.moment(key)
    try:
        if isinstance(typed, datetime):
            return instant(typed, horizon.zone)
        return next_instant(typed, after, horizon.zone, inclusive=key == "arrival")
    except ValueError as error:
        table.fail(key, str(error))


def _fit(table: Fields, energy: float, most: float, cause: str) -> float:
    if_short = table.choice("if_short", ("error", "cap"))
    if exceeds(energy, most):
        problem = f"{energy:g} kWh does not fit: {cause} {most:.6g} kWh, {energy - most:.6g} kWh short."
        if if_short == "error":
            table.fail("energy_kwh", f'{problem} Lower it, or set if_short = "cap".')
        table.warn("energy_kwh", "capped to what fits.", problem)
    return min(energy, most)


def _vehicle_to_grid(table: Fields, horizon: Horizon, plug: Plug, plugged_in: Floats, energy: float) -> Polytope:
    """The car leaves with at least the charge that `energy` from the plug would have given it."""
    stated, (efficiency, _) = read_levels(table, horizon), read_efficiencies(table)
    energy = _fit(table, energy, (stated.ceiling[0] - stated.initial) / efficiency, "the battery has room for")
    charge_kw = plug.max_kw * plugged_in
    # A car that arrives below min_kwh charges at full power until it is there.
    floor = np.minimum(stated.floor, stated.initial + efficiency * horizon.hours * np.cumsum(charge_kw))
    final = min(stated.initial + efficiency * energy, stated.ceiling[0])
    levels = Levels(stated.initial, final, floor, stated.ceiling)
    discharge_kw = table.number("discharge_kw", least=0) * plugged_in
    return store_polytope(lossy_battery(table, horizon, levels, charge_kw, discharge_kw), final, plug)
