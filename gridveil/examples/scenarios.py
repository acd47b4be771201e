"""Synthetic scenarios, drawn from a seed."""

from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gridveil.energy_io.arrays import Floats
from gridveil.launch.scenario_files import Tables

Drawn = tuple[Tables, dict[str, Tables]]

WASHING_MACHINE = {
    "name": "washing machine",
    "kw": [2.0, 0.3, 0.3, 0.6],
    "minutes": 120,
    "earliest_start": "17:00",
    "latest_end": "07:00",
}
"""It heats, washes, rinses and spins, some time between the evening and the morning."""
_REAL_CHARGERS = {
    3.7: {"max_kw": 3.68, "phases": 1},
    7.4: {"max_kw": 7.36, "phases": 1},
    11.0: {"max_kw": 11.04, "phases": 3},
}
"""By the power under which each is sold: what its 16 A or 32 A give at 230 V."""


def microgrid(agents: int, seed: int) -> Drawn:
    """Section V of the paper: PV and one plant on an island, 24 hours, random bounds and energies."""
    random, scale, hour = np.random.default_rng(seed), agents / 20, np.arange(1, 25)
    sun = 50 * (1 - np.cos((hour - 6) * 2 * np.pi / 16)) + random.uniform(0, 10, 24)
    pieces = [(70, 0.2), (100, 0.4), (300, 0.5)]
    plant = {
        "name": "plant",
        "min_kw": _rounded(50 * scale),
        "max_kw": _rounded(300 * scale),
        "cost": [{"up_to_kw": _rounded(up_to * scale), "per_kwh": price} for up_to, price in pieces],
        "running_cost_per_hour": 4,
        "start_cost": 15,
        "initially_on": True,
    }
    operator = {
        "horizon": _horizon(datetime(2026, 6, 12), 60),
        "renewable": [{"name": "pv", "available_kw": _rounded(scale * sun * ((hour >= 6) & (hour <= 20)))}],
        "generator": [plant],
    }
    households = []
    for _ in range(agents):
        lower = random.uniform(0, 10, 24).round(3)
        upper = lower + random.uniform(0, 5, 24).round(3)
        energy = random.uniform(lower.sum(), upper.sum())
        load = {"energy_kwh": _rounded(energy), "min_kw": _rounded(lower), "max_kw": _rounded(upper)}
        households.append({"flexible_load": [load]})
    return operator, _named("agent", households)


def street(agents: int, seed: int, step_minutes: int = 60, stores: bool = True, real_chargers: bool = False) -> Drawn:
    """Homes with cars, and some with batteries and water heaters, behind one connection with a peak price.

    With `real_chargers`, the same cars charge at 6 A or more, and every second home has a washing machine.
    """
    random, start = np.random.default_rng(seed), datetime(2026, 6, 12, 12)
    hour = (12 + np.arange(0, 24, step_minutes / 60)) % 24
    price = 0.2 + 0.13 * _bump(hour, 19.5, 2) + 0.06 * _bump(hour, 7.5, 1.5) - 0.09 * _bump(hour, 13, 2.5)
    chp = {
        "name": "chp",
        "min_kw": _rounded(0.2 * agents),
        "max_kw": _rounded(0.5 * agents),
        "cost": [{"up_to_kw": _rounded(0.5 * agents), "per_kwh": 0.2}],
        "running_cost_per_hour": _rounded(0.02 * agents),
        "start_cost": _rounded(0.05 * agents),
    }
    operator = {
        "horizon": _horizon(start, step_minutes),
        "renewable": [{"name": "pv", "available_kw": _rounded(1.5 * agents * _bump(hour, 13, 2.5))}],
        "fixed_load": [{"name": "base load", "kw": _rounded(agents * (0.3 + 0.5 * _bump(hour, 19, 2)))}],
        "generator": [chp],
        "grid": {
            "import_price": _rounded(price + random.normal(0, 0.005, len(hour)), 4),
            "peak_price_per_kw": 0.25,
        },
    }
    homes = [_home(random, start, hour, number, stores) for number in range(agents)]
    for number, home in enumerate(homes if real_chargers else []):
        [car] = home["ev"]
        car |= _REAL_CHARGERS[car["max_kw"]]
        if number % 2:
            home["appliance"] = [WASHING_MACHINE]
    return operator, _named("home", homes)


EXAMPLES: dict[str, Callable[[int, int], Drawn]] = {"microgrid": microgrid, "street": street}


def _home(random: np.random.Generator, start: datetime, hour: Floats, number: int, stores: bool) -> Tables:
    arrival = int(np.clip(random.normal(6.5, 2), 0, 12) * 60)
    departure = min(arrival + int(random.uniform(4, 15) * 60), 24 * 60)
    power = float(random.choice(list(_REAL_CHARGERS)))
    car = {
        "name": "car",
        "arrival": start + timedelta(minutes=arrival),
        "departure": start + timedelta(minutes=departure),
        "max_kw": power,
        "energy_kwh": _rounded(min(random.uniform(4, 35), 0.8 * power * (departure - arrival) / 60), 1),
    }
    home: Tables = {"ev": [car]}
    if stores and number % 3 == 0:
        capacity = _rounded(random.uniform(5, 13), 1)
        levels = {"capacity_kwh": capacity, "initial_kwh": _rounded(capacity * random.uniform(0.2, 0.6), 1)}
        losses = {"charge_efficiency": 0.95, "discharge_efficiency": 0.95}
        home["battery"] = [{**levels, "charge_kw": _rounded(0.4 * capacity, 1), **losses}]
    if stores and number % 2 == 0:
        showers = sum(random.uniform(0.8, 1.8) * _bump(hour, random.normal(at, 0.7), 0.6) for at in (7, 21))
        tank = {"max_kw": 2.0, "capacity_kwh": 9, "initial_kwh": 4, "loss_per_hour": 0.01}
        home["water_heater"] = [{**tank, "draw_kw": _rounded(showers)}]
    return home


def _horizon(start: datetime, step_minutes: int) -> Tables:
    return {
        "start": start,
        "timezone": "Europe/Berlin",
        "step_minutes": step_minutes,
        "periods": 1440 // step_minutes,
    }


def _bump(hour: Floats, centre: float, width: float) -> Floats:
    return np.exp(-0.5 * (((hour - centre + 12) % 24 - 12) / width) ** 2)


def _rounded(values: ArrayLike, decimals: int = 3) -> Any:
    return np.asarray(values).round(decimals).tolist()


def _named(prefix: str, households: list[Tables]) -> dict[str, Tables]:
    digits = max(4, len(str(len(households))))
    return {f"{prefix}-{number:0{digits}}": tables for number, tables in enumerate(households, 1)}
