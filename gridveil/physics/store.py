"""The physics of a store, which a household's devices and the operator's battery share."""

from dataclasses import dataclass

import numpy as np

from gridveil.energy_io.arrays import Floats
from gridveil.energy_io.fields import Fields
from gridveil.protocol.horizon import Horizon

LEVEL_KEYS = ("capacity_kwh", "initial_kwh", "final_kwh", "min_kwh")
EFFICIENCY_KEYS = ("charge_efficiency", "discharge_efficiency")
MIN_EFFICIENCY = 0.01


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

    def steps(self) -> tuple[Floats, Floats]:
        """The least and the most that each period can add to the level."""
        return self.drift - self.drain * self.discharge_kw, self.drift + self.gain * self.charge_kw

    def check(self, table: Fields, horizon: Horizon, floor_key: str, ceiling_key: str, final_key: str) -> None:
        """Follow the levels within reach, and say where and by how much they miss the band."""
        levels, (down, up) = self.levels, self.steps()
        low = high = levels.initial
        slack = 1e-10 * max(1.0, abs(levels.ceiling).max())
        for t, (floor, ceiling) in enumerate(zip(levels.floor, levels.ceiling, strict=True)):
            low, high = self.keep * low + down[t], self.keep * high + up[t]
            when = f"at the end of the period from {horizon.labels[t]}"
            if high < floor - slack:
                table.fail(
                    floor_key,
                    f"even at full power the level is {floor - high:.6g} {levels.unit} short {when}. "
                    f"Lower {floor_key}, or raise the initial level or the power.",
                )
            if low > ceiling + slack:
                table.fail(ceiling_key, f"the level is {low - ceiling:.6g} {levels.unit} too high {when}. Raise it.")
            low, high = max(low, floor), min(high, ceiling)
        if high < levels.final - slack:
            table.fail(
                final_key,
                f"the level can end at {high:.6g} {levels.unit} at most, {levels.final - high:.6g} "
                f"{levels.unit} short. Lower {final_key} or raise the power.",
            )


def read_levels(table: Fields, horizon: Horizon) -> Levels:
    capacity = table.number("capacity_kwh", least=0)
    for key in LEVEL_KEYS[1:]:
        if table.number(key, 0, least=0) > capacity:
            table.fail(key, f"is above capacity_kwh ({capacity:g}). Lower it.")
    initial = table.number("initial_kwh")
    floor, ceiling = (np.full(horizon.periods, level) for level in (table.number("min_kwh", 0), capacity))
    return Levels(initial, table.number("final_kwh", initial), floor, ceiling)


def read_efficiencies(table: Fields) -> tuple[float, float]:
    charging, discharging = (table.number(key, 1, MIN_EFFICIENCY, 1) for key in EFFICIENCY_KEYS)
    return charging, discharging


def lossy_battery(table: Fields, horizon: Horizon, levels: Levels, charge_kw: Floats, discharge_kw: Floats) -> Store:
    charging, discharging = read_efficiencies(table)
    gain = np.full(horizon.periods, horizon.hours * charging)
    return Store(levels, charge_kw, discharge_kw, gain, horizon.hours / discharging, np.zeros(horizon.periods))


def read_battery(table: Fields, horizon: Horizon) -> Store:
    table.allow("name", "charge_kw", "discharge_kw", *LEVEL_KEYS, *EFFICIENCY_KEYS)
    charge_kw = table.series("charge_kw", horizon, least=0)
    discharge_kw = table.series("discharge_kw", horizon, least=0) if "discharge_kw" in table else charge_kw
    battery = lossy_battery(table, horizon, read_levels(table, horizon), charge_kw, discharge_kw)
    battery.check(table, horizon, "min_kwh", "capacity_kwh", "final_kwh")
    return battery
