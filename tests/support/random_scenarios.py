"""Seeded scenarios that draw on every device and asset. Each agent is feasible; the site may not be."""

from datetime import datetime, timedelta

import numpy as np

START = datetime(2026, 6, 12, 12)


class Draw:
    """With `further_keys`, it also draws own costs, connections and levels out of band. `on_off` adds those rules."""

    def __init__(self, seed, paper_form=False, most_periods=12, scale=1.0, further_keys=False, on_off=False):
        self.further_keys, self.on_off = further_keys, on_off
        self.random = np.random.default_rng(seed)
        self.periods = int(self.random.integers(1, most_periods + 1))
        self.minutes = int(self.random.choice([15, 30, 60, 120]))
        self.hours, self.scale = self.minutes / 60, scale
        kinds = ["flexible_load", "ev", "fixed_load"]
        kinds += [] if paper_form else ["battery", "water_heater", "heat_pump", "v2g", "polytope"]
        kinds += ["renewable"] * further_keys + ["appliance", "ev"] * on_off
        self.agents = {f"a{n}": self.household(kinds) for n in range(self.random.integers(3, 7))}
        self.operator = self.site(4 * len(self.agents))

    def number(self, low, high):
        return float(self.random.uniform(low, high))

    def kw(self, low, high):
        return round(self.number(low, high), 2) * self.scale

    def series(self, low, high, scale=None):
        return (self.random.uniform(low, high, self.periods).round(2) * (scale or self.scale)).tolist()

    def chance(self, probability):
        return bool(self.random.random() < probability)

    def some(self, wanted=True, chance=0.4, **makers):
        """Some of these keys, if they are wanted."""
        return {key: make() for key, make in makers.items() if wanted and self.chance(chance)}

    def household(self, kinds):
        tables = {}
        for number, kind in enumerate(self.random.choice(kinds, self.random.integers(1, 4))):
            table = {"name": f"d{number}", **getattr(self, kind)()}
            tables.setdefault("ev" if kind == "v2g" else str(kind), []).append(table)
        if self.further_keys and self.chance(0.4):
            limits = {"import_limit_kw": lambda: self.series(3, 8), "export_limit_kw": lambda: self.kw(1, 3)}
            tables["connection"] = self.some(chance=0.7, **limits)
        return tables

    def flexible_load(self):
        lower = np.array(self.series(-0.5, 1))
        upper = lower + np.maximum(self.series(-1, 4), 0)
        share = self.random.choice([0, 1, *self.random.random(8)])
        energy = float((lower + share * (upper - lower)).sum() * self.hours)
        return {"energy_kwh": energy, "min_kw": lower.tolist(), "max_kw": upper.tolist()}

    def fixed_load(self):
        return {"kw": self.series(-1, 2)}

    def ev(self):
        span = self.periods * self.minutes
        arrival = START + timedelta(minutes=int(self.random.integers(-30, span)))
        departure = arrival + timedelta(minutes=int(self.random.integers(1, span + 30)))
        energy = self.kw(0, 3 * span / 60 * self.random.random())
        stay = {"arrival": arrival, "departure": departure}
        car = {**stay, "max_kw": self.kw(2, 11), "energy_kwh": energy, "if_short": "cap"}
        car |= self.some(self.further_keys, shortfall_per_kwh=lambda: self.number(0.3, 2), defer=lambda: True)
        if "shortfall_per_kwh" in car and self.chance(0.5):
            del car["if_short"]
        rules = {"min_kw": lambda: car["max_kw"] * self.number(0.1, 1), "max_starts": lambda: 1 + self.chance(0.3)}
        return car | self.some(self.on_off, 0.6, **rules)

    def appliance(self):
        first = int(self.random.integers(0, self.periods))
        minutes = int(self.random.integers(1, (self.periods - first) * self.minutes + 1))
        earliest = START + timedelta(minutes=first * self.minutes - self.number(0, 10) // 1)
        window = {
            "earliest_start": earliest,
            "latest_end": earliest + timedelta(minutes=minutes + 10 + self.number(0, 600) // 1),
        }
        phases = [self.kw(0, 3) for _ in range(self.random.integers(1, 4))]
        return {"kw": phases if self.chance(0.6) else phases[0], "minutes": minutes, **window}

    def renewable(self):
        return {"available_kw": np.maximum(self.series(-2, 6), 0).tolist()}

    def owner(self, capacity):
        costs = {"wear_per_kwh": lambda: self.number(0, 0.2), "end_value_per_kwh": lambda: self.number(0, 0.25)}
        keys = self.some(self.further_keys, max_kwh=lambda: capacity * self.number(0.55, 1), **costs)
        return keys | self.some(self.on_off, one_direction=lambda: True)

    def v2g(self):
        battery = {"capacity_kwh": self.kw(30, 40), "initial_kwh": self.kw(0, 29), "min_kwh": self.kw(0, 15)}
        return {
            **self.ev(),
            **battery,
            "discharge_kw": self.kw(0, 7),
            **self.efficiencies(),
            **self.owner(battery["capacity_kwh"]),
        }

    def efficiencies(self):
        keys = ("charge_efficiency", "discharge_efficiency")
        return {key: round(self.number(0.8, 0.98), 2) for key in keys if self.chance(0.7)}

    def battery(self):
        battery = self.plain_battery()
        if self.further_keys and self.chance(0.3):
            battery["initial_kwh"] = battery["capacity_kwh"] * self.chance(0.5)
        battery |= self.owner(battery["capacity_kwh"])
        if "final_kwh" in battery:
            battery["final_kwh"] = min(battery["final_kwh"], battery.get("max_kwh", np.inf))
        return battery

    def plain_battery(self):
        initial = self.kw(1, 5)
        levels = {"capacity_kwh": self.kw(5, 10), "initial_kwh": initial, "min_kwh": self.kw(0, 1)}
        if self.chance(0.5):
            levels["final_kwh"] = initial * self.number(0, 1)
        power = {"charge_kw": np.maximum(self.series(-1, 4), 0).tolist() if self.chance(0.5) else self.kw(1, 4)}
        if self.chance(0.5):
            power["discharge_kw"] = np.maximum(self.series(-1, 4), 0).tolist()
        return {**levels, **power, **self.efficiencies()}

    def water_heater(self):
        levels = {"capacity_kwh": self.kw(6, 9), "initial_kwh": self.kw(1, 5), "min_kwh": self.kw(0, 1)}
        return {
            **levels,
            "max_kw": self.kw(2, 3),
            "draw_kw": self.series(0, 5 if self.further_keys and self.chance(0.3) else 1.5),
            "loss_per_hour": self.number(0, 0.05),
        }

    def heat_pump(self):
        room = {"loss_kw_per_c": self.kw(0.1, 0.25), "capacity_kwh_per_c": self.kw(1, 6), "cop": self.number(2.5, 4)}
        band = {"initial_c": self.number(20, 21), "min_c": self.series(18, 20, 1), "max_c": self.number(21, 24)}
        pump = {**room, **band, "max_kw": self.kw(3, 4), "outdoor_c": self.series(-5, 15, 1)}
        return pump | self.some(
            self.further_keys,
            cop=lambda: self.series(2, 4, 1),
            initial_c=lambda: self.number(15, 27),
            outdoor_c=lambda: self.series(15, 35, 1),
            mode=lambda: "cool",
        )

    def polytope(self):
        rows, inside = self.random.normal(size=(3, self.periods)).round(2), np.array(self.series(0, 2))
        limits = [{"coefficients": row.tolist(), "max": float(row @ inside) + self.kw(0, 1)} for row in rows]
        limits.append({"coefficients": [1] * self.periods, "min": float(inside.sum())})
        return {"min_kw": 0, "max_kw": 3 * self.scale, "constraints": limits}

    def site(self, size):
        horizon = {"start": START, "step_minutes": self.minutes, "periods": self.periods}
        site = {"horizon": horizon, "generator": [self.generator(n, size) for n in range(self.random.integers(0, 3))]}
        if self.chance(0.6):
            site["renewable"] = [{"name": "pv", "available_kw": np.maximum(self.series(-size / 2, size), 0).tolist()}]
        if self.chance(0.5):
            site["fixed_load"] = [{"name": "base", "kw": self.series(0, size / 3)}]
        if self.chance(0.3):
            site["battery"] = [{"name": "store", **self.battery()}]
        if self.chance(0.85):
            site["grid"] = self.grid(size)
        return site

    def generator(self, number, size):
        edges = np.cumsum([self.kw(1, size / 2) for _ in range(self.random.integers(1, 4))]).tolist()
        pieces = [{"up_to_kw": edge, "per_kwh": round(self.number(0.05, 0.4), 2)} for edge in edges]
        optional = {
            "min_kw": edges[-1] * self.number(0, 0.6),
            "running_cost_per_hour": self.kw(0, 1),
            "start_cost": self.kw(0, 2),
            "initially_on": True,
            "min_up_hours": self.number(0, 6),
            "min_down_hours": self.number(0, 6),
            "ramp_kw_per_hour": self.kw(0, size / 4),
        }
        chosen = {key: value for key, value in optional.items() if self.chance(0.6)}
        chosen |= self.some(self.further_keys, initial_hours=lambda: self.number(0, 4))
        running = self.further_keys and "initially_on" in chosen
        chosen |= self.some(running, initial_kw=lambda: self.number(chosen.get("min_kw", 0), edges[-1]))
        return {"name": f"g{number}", "max_kw": edges[-1], "cost": pieces, **chosen}

    def grid(self, size):
        optional = {
            "export_price": self.series(-0.05, 0.2, 1),
            "import_limit_kw": self.series(size / 5, size),
            "export_limit_kw": self.kw(0, size),
            "peak_price_per_kw": self.number(0, 1),
        }
        chosen = {key: value for key, value in optional.items() if self.chance(0.55)}
        chosen |= self.some(
            self.further_keys and "peak_price_per_kw" in chosen, peak_so_far_kw=lambda: self.kw(0, size)
        )
        return {"import_price": self.series(-0.1, 0.5, 1) if self.chance(0.9) else 0.3, **chosen}
