"""Generated scenarios for the benchmarks, in quarter-hours. Each is the `street` example with some change."""

from datetime import timedelta

import numpy as np

from gridveil.examples.scenarios import WASHING_MACHINE, Drawn, street

DAY = timedelta(days=1)


def homes(count: int, seed: int = 0) -> Drawn:
    """Every home has a car, every third a battery and every second a water heater."""
    return street(count, seed, step_minutes=15)


def cars(count: int, seed: int = 0) -> Drawn:
    return street(count, seed, step_minutes=15, stores=False)


def mean_charging_kw(car: dict) -> float:
    return car["energy_kwh"] / ((car["departure"] - car["arrival"]) / timedelta(hours=1))


def behind_fuses(drawn: Drawn) -> Drawn:
    """Each home's limit lies below its car's power, and not far above what the car needs on average."""
    for home in drawn[1].values():
        [car] = home["ev"]
        limit = min(1.5 * mean_charging_kw(car) + 1, 0.95 * car["max_kw"])
        home["connection"] = {"import_limit_kw": round(limit, 2)}
    return drawn


def over_days(drawn: Drawn, days: int) -> Drawn:
    """The day repeats with other prices, and the site has no generator."""
    (operator, agents), random = drawn, np.random.default_rng(0)
    del operator["generator"]
    operator["horizon"]["periods"] *= days
    operator["renewable"][0]["available_kw"] *= days
    operator["fixed_load"][0]["kw"] *= days
    prices = np.tile(operator["grid"]["import_price"], days)
    operator["grid"]["import_price"] = (prices + random.normal(0, 0.01, len(prices))).round(4).tolist()
    for home in agents.values():
        [car] = home["ev"]
        stays = [{key: car[key] + day * DAY for key in ("arrival", "departure")} for day in range(days)]
        home["ev"] = [car | stay | {"name": f"day {day}"} for day, stay in enumerate(stays)]
        for heater in home.get("water_heater", []):
            heater["draw_kw"] *= days
    return drawn


def export_above_import(seed: int = 0) -> Drawn:
    """Three homes with batteries, in hours, where selling always pays more than buying."""
    random = np.random.default_rng(seed)
    prices = (0.25 + random.normal(0, 0.008, 24)).round(4)
    grid = {"import_price": prices.tolist(), "export_price": (prices + 0.04).tolist(), "export_limit_kw": 20}
    losses = {"charge_efficiency": 0.95, "discharge_efficiency": 0.95}
    battery = {"capacity_kwh": 10, "initial_kwh": 5, "charge_kw": 5, **losses}
    agents = {f"home-{number}": {"battery": [battery], "fixed_load": [{"kw": 1}]} for number in range(3)}
    return {"horizon": street(3, seed)[0]["horizon"], "grid": grid | {"import_limit_kw": 30}}, agents


def with_minimums(drawn: Drawn, min_kw: float) -> Drawn:
    """A car whose charger is too weak for the minimum gets a stronger one."""
    for home in drawn[1].values():
        for car in home["ev"]:
            car |= {"min_kw": min_kw, "max_kw": max(car["max_kw"], 7.4)}
    return drawn


def with_washing_machines(drawn: Drawn) -> Drawn:
    for home in drawn[1].values():
        home["appliance"] = [WASHING_MACHINE]
    return drawn


def behind_import_limit(drawn: Drawn, kw_per_home: float) -> Drawn:
    """A hard limit in place of the peak price and the generator."""
    operator, agents = drawn
    del operator["generator"], operator["grid"]["peak_price_per_kw"]
    operator["grid"]["import_limit_kw"] = kw_per_home * len(agents)
    return drawn
