"""The physics of a store, which a household's devices and the operator's battery share."""

from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np

from gridveil.energy_io.arrays import Floats
from gridveil.energy_io.fields import Fields
from gridveil.protocol.horizon import Horizon

LEVEL_KEYS = ("capacity_kwh", "initial_kwh", "final_kwh", "min_kwh")
EFFICIENCY_KEYS = ("charge_efficiency", "discharge_efficiency")
USE_KEYS = ("wear_per_kwh", "end_value_per_kwh", "one_direction")
BATTERY_KEYS = ("name", "charge_kw", "discharge_kw", "max_kwh", *LEVEL_KEYS, *EFFICIENCY_KEYS, *USE_KEYS)
MIN_EFFICIENCY = 0.01
_LEAK_ALLOWANCE = 1e-8
"""Of its level: how much further the band of a store that leaks gives way. With none, full effort would reach back
to periods whose effect has leaked away to less than rounding, and no two solvers would agree on them."""
_ROUNDING = 2 * _LEAK_ALLOWANCE
"""A miss below this share of the band's size is the arithmetic's, and gets no warning."""


@dataclass(frozen=True)
class Levels:
    """The band that a store keeps at each period's end, where it starts, and the least that it ends with."""

    initial: float
    final: float
    floor: Floats
    ceiling: Floats
    unit: str = "kWh"

    @property
    def least(self) -> Floats:
        """The floor, with the final level in its last period."""
        return np.append(self.floor[:-1], max(self.floor[-1], self.final))


@dataclass(frozen=True)
class Store:
    """level′ = keep·level + gain·charge − drain·discharge + drift.

    Charging and discharging share a period's time: charge/charge_kw + discharge/discharge_kw ≤ 1.
    """

    levels: Levels
    charge_kw: Floats
    discharge_kw: Floats
    gain: Floats
    drain: float
    drift: Floats
    keep: float = 1.0

    def time_shares(self) -> tuple[Floats, Floats, Floats]:
        """a, b and c of a·charge + b·discharge ≤ c, scaled so that a limit of 0 divides nothing."""
        larger = np.maximum(np.maximum(self.charge_kw, self.discharge_kw), np.finfo(float).tiny)
        return (
            self.discharge_kw / larger,
            self.charge_kw / larger,
            np.minimum(self.charge_kw, self.discharge_kw),
        )

    def levels_after(self, charge: Floats, discharge: Floats) -> Floats:
        """The level at each period's end."""
        added = (self.drift + self.gain * charge - self.drain * discharge).tolist()
        return np.array(
            [*accumulate(added, lambda level, more: self.keep * level + more, initial=self.levels.initial)][1:]
        )

    def within_reach(self) -> "Store":
        """The same store, with its band widened by the least that full effort cannot avoid, period by period."""
        levels = self.levels
        down, up = self.drift - self.drain * self.discharge_kw, self.drift + self.gain * self.charge_kw
        low = high = levels.initial
        floor, ceiling = levels.floor.tolist(), levels.ceiling.tolist()
        allowance = _LEAK_ALLOWANCE * max(abs(levels.ceiling).max(), abs(levels.initial)) if self.keep < 1 else 0
        for t, (fall, rise) in enumerate(zip(down.tolist(), up.tolist(), strict=True)):
            low, high = self.keep * low + fall, self.keep * high + rise
            floor[t], ceiling[t] = min(floor[t], high - allowance), max(ceiling[t], low + allowance)
            low, high = max(low, floor[t]), min(high, ceiling[t])
        final = min(levels.final, high - allowance)
        return replace(self, levels=replace(levels, floor=np.array(floor), ceiling=np.array(ceiling), final=final))


def worst_miss(wanted: Levels, reached: Levels, horizon: Horizon) -> str | None:
    """By how much and when a widened band is furthest from the stated one, or None if they are the same."""
    with np.errstate(invalid="ignore"):
        misses = np.nan_to_num([wanted.least - reached.least, reached.ceiling - wanted.ceiling]).max(axis=0)
    t = int(misses.argmax())
    if misses[t] <= _ROUNDING * max(1.0, abs(wanted.ceiling[np.isfinite(wanted.ceiling)]).max(initial=0)):
        return None
    return f"The worst miss is {misses[t]:.6g} {wanted.unit}, at the end of the period from {horizon.labels[t]}."


def at_full_effort(store: Store, table: Fields, horizon: Horizon) -> Store:
    """The store with a band that it can keep, and a warning if that is not the stated one."""
    reached = store.within_reach()
    if miss := worst_miss(store.levels, reached.levels, horizon):
        table.warn("", "its level cannot stay within its limits, and is planned at full effort towards them.", miss)
    return reached


def read_levels(table: Fields, horizon: Horizon) -> Levels:
    """A start outside the band is allowed. Limits that contradict each other are not."""
    capacity = table.number("capacity_kwh", least=0)
    for key in (*LEVEL_KEYS[1:], "max_kwh"):
        if table.number(key, 0, least=0) > capacity:
            table.fail(key, f"is above capacity_kwh ({capacity:g}). Lower it.")
    initial, most = table.number("initial_kwh"), table.number("max_kwh", capacity)
    for key in ("min_kwh", "final_kwh"):
        if table.number(key, 0) > most:
            table.fail(key, f"is above max_kwh ({most:g}). Lower it.")
    floor, ceiling = (np.full(horizon.periods, level) for level in (table.number("min_kwh", 0), most))
    return Levels(initial, table.number("final_kwh", min(initial, most)), floor, ceiling)


def read_efficiencies(table: Fields) -> tuple[float, float]:
    """Of charging and of discharging."""
    charging, discharging = (table.number(key, 1, MIN_EFFICIENCY, 1) for key in EFFICIENCY_KEYS)
    return charging, discharging


def lossy_battery(table: Fields, horizon: Horizon, levels: Levels, charge_kw: Floats, discharge_kw: Floats) -> Store:
    """A store with the table's efficiencies and a band that it can keep."""
    charging, discharging = read_efficiencies(table)
    gain = np.full(horizon.periods, horizon.hours * charging)
    battery = Store(levels, charge_kw, discharge_kw, gain, horizon.hours / discharging, np.zeros(horizon.periods))
    return at_full_effort(battery, table, horizon)


def read_use(table: Fields, battery: Store) -> tuple[float, float, bool]:
    """The table's `USE_KEYS`. Without losses, doing both in a period gains nothing, so there is no choice to make."""
    wear, end_value = table.number("wear_per_kwh", 0, least=0), table.number("end_value_per_kwh", 0, least=0)
    lossy = bool((battery.gain < battery.drain).any() and (battery.charge_kw * battery.discharge_kw).any())
    return wear, end_value, table.flag("one_direction", False) and lossy


def read_battery(table: Fields, horizon: Horizon) -> Store:
    """The physics in a [[battery]] table."""
    table.allow(*BATTERY_KEYS)
    charge_kw = table.series("charge_kw", horizon, least=0)
    discharge_kw = table.series("discharge_kw", horizon, least=0) if "discharge_kw" in table else charge_kw
    return lossy_battery(table, horizon, read_levels(table, horizon), charge_kw, discharge_kw)
