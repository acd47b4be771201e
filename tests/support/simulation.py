"""Steps through schedules and a dispatch by the rules in docs/scenarios.md. It shares no code with the models."""

import math
from datetime import timedelta
from itertools import groupby

import numpy as np


class Simulation:
    def __init__(self, operator):
        self.operator, horizon = operator, operator["horizon"]
        self.start, self.periods, self.h = horizon["start"], horizon["periods"], horizon["step_minutes"] / 60

    def series(self, value):
        return np.broadcast_to(np.asarray(value, float), self.periods)

    def check(self, agents, result):
        for name, tables in agents.items():
            self.household(tables, result.schedules[name])
        total = sum(schedule["kw"] for schedule in result.schedules.values())
        peak = abs(result.allocation_kw).max()
        assert abs(total - result.allocation_kw).max() <= 1e-5 * peak + 1e-7
        cost = self.site(result.allocation_kw, result.details["dispatch"])
        assert math.isclose(cost, result.cost, rel_tol=1e-6, abs_tol=1e-6 * peak + 1e-9)
        assert math.isclose(
            sum(result.details["cost_by_part"].values()), cost, rel_tol=1e-6, abs_tol=1e-6 * peak + 1e-9
        )

    def household(self, tables, schedule):
        self.slack = 1e-6 * max(abs(column).max() for name, column in schedule.items() if "level" not in name) + 1e-8
        total = np.zeros(self.periods)
        for kind, devices in tables.items():
            for device in devices:
                name = device.get("name", kind)
                level = schedule.get(f"{name}_level_kwh", schedule.get(f"{name}_level_c"))
                getattr(self, kind)(device, schedule[name], level)
                total += schedule[name]
        self.within(schedule["kw"], total, total)

    def within(self, values, low, high, periods=1):
        assert np.all(values >= np.asarray(low) - self.slack * periods), (values, low)
        assert np.all(values <= np.asarray(high) + self.slack * periods), (values, high)

    def fixed_load(self, device, power, _):
        self.within(power, device["kw"], device["kw"])

    def flexible_load(self, device, power, _):
        self.within(power, device.get("min_kw", 0), device["max_kw"])
        self.within(power.sum(), device["energy_kwh"] / self.h, device["energy_kwh"] / self.h)

    def polytope(self, device, power, _):
        self.within(power, device["min_kw"], device["max_kw"])
        for row in device["constraints"]:
            self.within(power @ row["coefficients"], row.get("min", -np.inf), row.get("max", np.inf), self.periods)

    def ev(self, device, power, level):
        step = timedelta(hours=self.h)
        edges = [(self.start + t * step, self.start + (t + 1) * step) for t in range(self.periods)]
        share = np.array([max((min(b, device["departure"]) - max(a, device["arrival"])) / step, 0) for a, b in edges])
        most = device["max_kw"] * share
        energy = min(device["energy_kwh"], most.sum() * self.h)
        if "discharge_kw" not in device:
            return self.flexible_load({"max_kw": most, "energy_kwh": energy}, power, None)
        efficiency, initial = device.get("charge_efficiency", 1), device["initial_kwh"]
        battery = {
            "charge_kw": most,
            "discharge_kw": device["discharge_kw"] * share,
            "final_kwh": min(initial + efficiency * energy, device["capacity_kwh"]),
            "min_kwh": np.minimum(device.get("min_kwh", 0), initial + efficiency * self.h * most.cumsum()),
        }
        return self.battery(device | battery, power, level)

    def levels(self, device, level):
        self.within(level, device.get("min_kwh", 0), device["capacity_kwh"])
        self.within(level[-1], device.get("final_kwh", device["initial_kwh"]), np.inf)
        return np.append(device["initial_kwh"], level[:-1])

    def battery(self, device, power, level):
        """The level may fall short of what the net power gives, as far as sharing the period's time allows."""
        into, out_of = device.get("charge_efficiency", 1), device.get("discharge_efficiency", 1)
        most_in = self.series(device["charge_kw"])
        most_out = self.series(device.get("discharge_kw", device["charge_kw"]))
        self.within(power, -most_out, most_in)
        least_charge = np.maximum(power, 0)
        most_charge = most_in * (most_out + power) / np.maximum(most_in + most_out, 1e-300)
        before = self.levels(device, level)
        high, low = (before + self.h * (into * c - (c - power) / out_of) for c in (least_charge, most_charge))
        self.within(level, low, high, periods=3)

    def water_heater(self, device, power, level):
        self.within(power, 0, device["max_kw"])
        kept = self.levels(device, level) * (1 - device.get("loss_per_hour", 0)) ** self.h
        after = kept + self.h * (power - self.series(device["draw_kw"]))
        self.within(level, after, after, periods=3)

    def heat_pump(self, device, power, level):
        self.within(power, 0, device["max_kw"])
        room, loss = device["initial_c"], device["loss_kw_per_c"]
        for t in range(self.periods):
            steady = self.series(device["outdoor_c"])[t] + device["cop"] * power[t] / loss
            room = steady + (room - steady) * math.exp(-self.h * loss / device["capacity_kwh_per_c"])
            assert self.series(device["min_c"])[t] - 1e-5 <= room <= self.series(device["max_c"])[t] + 1e-5
            assert abs(room - level[t]) <= 1e-5
        assert room >= device.get("final_c", device["initial_c"]) - 1e-5

    def site(self, allocation, dispatch):
        """Checks the operator's side, and gives its cost."""
        power = {name: np.array(asset["kw"]) for name, asset in dispatch.items()}
        self.slack = 1e-6 * max(abs(each).max() for each in [allocation, *power.values()]) + 1e-7
        self.within(sum(power.values(), np.zeros(self.periods)), allocation, allocation)
        tables = self.operator
        for table in tables.get("renewable", []):
            self.within(power[table["name"]], 0, table["available_kw"])
        for table in tables.get("fixed_load", []):
            self.fixed_load(table, -power[table["name"]], None)
        for table in tables.get("battery", []):
            self.battery(table, -power[table["name"]], np.array(dispatch[table["name"]]["level_kwh"]))
        generators = tables.get("generator", [])
        self.within(-power.get("spill", 0), 0, sum(power[table["name"]] for table in generators))
        cost = sum(self.generator(table, power[table["name"]], dispatch[table["name"]]["on"]) for table in generators)
        return cost + (self.grid(tables["grid"], power["grid"]) if "grid" in tables else 0)

    def generator(self, table, power, on):
        on = np.array(on)
        assert set(on) <= {0, 1}
        self.within(power, table.get("min_kw", 0) * on, table["max_kw"] * on)
        self.within(abs(np.diff(power)) * on[1:] * on[:-1], 0, table.get("ramp_kw_per_hour", np.inf) * self.h)
        stretches = [(state, len(list(run))) for state, run in groupby([int(table.get("initially_on", 0)), *on])]
        for state, length in stretches[1:-1]:
            assert length * self.h >= table.get("min_up_hours" if state else "min_down_hours", 0) - 1e-9
        cost = table.get("start_cost", 0) * sum(state for state, _ in stretches[1:])
        cost += table.get("running_cost_per_hour", 0) * self.h * on.sum()
        below = 0
        for piece in table["cost"]:
            cost += piece["per_kwh"] * self.h * (np.clip(power, below, piece["up_to_kw"]) - below).sum()
            below = piece["up_to_kw"]
        return cost

    def grid(self, table, net):
        self.within(net, -self.series(table.get("export_limit_kw", 0)), table.get("import_limit_kw", np.inf))
        bought, sold = np.maximum(net, 0), np.maximum(-net, 0)
        trade = bought @ self.series(table["import_price"]) - sold @ self.series(table.get("export_price", 0))
        return self.h * trade + table.get("peak_price_per_kw", 0) * bought.max()
