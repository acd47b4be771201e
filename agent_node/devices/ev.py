"""[[ev]]: a car, which may also give energy back."""

from dataclasses import replace

import numpy as np

from gridveil.agent_node.devices.loads import energy_meter, exceeds
from gridveil.agent_node.devices.shapes import BoundedLoad, Plug, Shape, StoreCosts, StoreLoad, Switching
from gridveil.agent_node.devices.stores import owned_battery
from gridveil.agent_node.devices.windows import read_window
from gridveil.energy_io.arrays import Floats
from gridveil.energy_io.fields import Fields
from gridveil.physics.store import EFFICIENCY_KEYS, USE_KEYS, Levels, lossy_battery, read_efficiencies, read_levels
from gridveil.protocol.horizon import Horizon

_STAY_KEYS = ("arrival", "departure", "energy_kwh", "if_short", "shortfall_per_kwh", "defer")
_CHARGER_KEYS = ("max_kw", "min_kw", "phases", "volts", "max_starts", "connector")
_BATTERY_KEYS = ("capacity_kwh", "initial_kwh", "min_kwh", "max_kwh", *EFFICIENCY_KEYS, *USE_KEYS)
_LEAST_AMPERES = 6
"""On each phase. A charger cannot offer a car less (IEC 61851)."""
_VOLTS = (50, 1000)
"""The least and the most. Anything else is in another unit."""
_TRICKLE = 2e-3
"""With a cap on starts and no minimum, this share of full power counts as charging."""


def read_ev(table: Fields, horizon: Horizon) -> Shape:
    """A load with a fixed energy, unless the car may go short or give energy back."""
    table.allow("name", *_STAY_KEYS, *_CHARGER_KEYS, "discharge_kw", *_BATTERY_KEYS)
    plug = _read_plug(table, horizon)
    plugged_in = horizon.share_inside(plug.arrival, plug.departure)
    upper, switching = plug.max_kw * plugged_in, _read_switching(table, plug, plugged_in)
    energy = _energy_due(table, horizon, plug, plugged_in.sum() * horizon.hours)
    if "discharge_kw" in table:
        return replace(_vehicle_to_grid(table, horizon, plug, plugged_in, energy), switching=switching)
    for key in _BATTERY_KEYS:
        if key in table:
            table.fail(key, "counts only for a car that gives energy back. Add discharge_kw, or remove it.")
    if "shortfall_per_kwh" not in table:
        return BoundedLoad.snapped(np.zeros(horizon.periods), upper, energy / horizon.hours, plug, switching)
    costs = StoreCosts(shortfall=table.number("shortfall_per_kwh", least=0), most_short=energy)
    meter = energy_meter(horizon, final=energy, most=energy)
    return StoreLoad(meter, 0 * upper, upper, energy, level_unit=None, costs=costs, plug=plug, switching=switching)


def _read_plug(table: Fields, horizon: Horizon) -> Plug:
    arrival, departure = read_window(table, horizon, "arrival", "departure", "stay")
    max_kw, volts = table.number("max_kw", least=0), table.number("volts", 230, *_VOLTS)
    phases = table.whole("phases", least=1, most=3) if "phases" in table else None
    min_kw = table.number("min_kw", (phases or 0) * _LEAST_AMPERES * volts / 1000, least=0)
    if exceeds(min_kw, max_kw) and "min_kw" in table:
        table.fail("min_kw", f"is above max_kw ({max_kw:g}). Lower it.")
    if exceeds(min_kw, max_kw):
        table.fail("phases", f"{_LEAST_AMPERES} A on each is {min_kw:g} kW, above max_kw ({max_kw:g}). Use fewer.")
    return Plug(arrival, departure, max_kw, min(min_kw, max_kw), phases, volts, table.whole("connector", 1, least=1))


def _read_switching(table: Fields, plug: Plug, plugged_in: Floats) -> Switching | None:
    max_starts = table.whole("max_starts", least=1) if "max_starts" in table else None
    if not (plug.min_kw or max_starts) or not (plug.max_kw * plugged_in).any():
        return None
    return Switching((plug.min_kw or _TRICKLE * plug.max_kw) * plugged_in, max_starts)


def _energy_due(table: Fields, horizon: Horizon, plug: Plug, hours_inside: float) -> float:
    energy = table.number("energy_kwh", least=0)
    hours_after = max(plug.departure.timestamp() - max(horizon.edges[-1], plug.arrival.timestamp()), 0) / 3600
    defer = table.flag("defer", False)
    if defer:
        energy = max(energy - hours_after * plug.max_kw, 0)
    could_defer = bool(hours_after and energy and "defer" not in table)
    advice = "The stay outlasts the horizon: defer = true leaves for later what can wait."
    cause = f"{hours_inside:.4g} h inside the horizon at {plug.max_kw:g} kW deliver"
    energy = _fit(table, energy, hours_inside * plug.max_kw, cause, f" {advice}" * could_defer)
    if could_defer:
        table.warn("energy_kwh", f"is all due inside the horizon. {advice}")
    return energy


def _fit(table: Fields, energy: float, most: float, cause: str, advice: str = "") -> float:
    """A car that prices its shortfall keeps its whole need, and pays for what does not fit."""
    if_short = table.choice("if_short", ("error", "cap"))
    if if_short == "error" and "shortfall_per_kwh" in table:
        return energy
    if exceeds(energy, most):
        problem = f"{energy:g} kWh does not fit: {cause} {most:.6g} kWh, {energy - most:.6g} kWh short."
        if if_short == "error":
            table.fail("energy_kwh", f'{problem} Lower it, or set if_short = "cap" or shortfall_per_kwh.{advice}')
        table.warn("energy_kwh", "capped to what fits.", problem)
    return min(energy, most)


def _vehicle_to_grid(table: Fields, horizon: Horizon, plug: Plug, plugged_in: Floats, energy: float) -> StoreLoad:
    """The car leaves with at least the charge that `energy` from the plug would have given it."""
    stated, (efficiency, _) = read_levels(table, horizon), read_efficiencies(table)
    room = max(stated.ceiling[0] - stated.initial, 0) / efficiency
    energy = min(_fit(table, energy, room, "the battery has room for"), room)
    final = min(stated.initial + efficiency * energy, stated.ceiling[0])
    most_short = efficiency * energy * ("shortfall_per_kwh" in table)
    discharge_kw = table.number("discharge_kw", least=0)
    if discharge_kw and exceeds(plug.min_kw, discharge_kw):
        table.warn("discharge_kw", "is below the charger's minimum power, so the car gives nothing back.")
        discharge_kw = 0
    powers = (kw * plugged_in for kw in (plug.max_kw, discharge_kw))
    # The band holds from the arrival.
    away = plugged_in.cumsum() == 0
    floor = np.where(away, np.minimum(stated.floor, stated.initial), stated.floor)
    ceiling = np.where(away, np.maximum(stated.ceiling, stated.initial), stated.ceiling)
    battery = lossy_battery(table, horizon, Levels(stated.initial, final - most_short, floor, ceiling), *powers)
    if most_short:
        battery = replace(battery, levels=replace(battery.levels, final=final))
    car = owned_battery(battery, final, table, horizon)
    shortfall = table.number("shortfall_per_kwh", 0, least=0) / efficiency
    if most_short and shortfall < car.costs.end_value:
        table.fail("shortfall_per_kwh", "is below end_value_per_kwh, so going short would pay. Raise it.")
    costs = replace(car.costs, shortfall=shortfall, most_short=most_short, kwh_per_level=1 / efficiency)
    return replace(car, costs=costs, plug=plug)
