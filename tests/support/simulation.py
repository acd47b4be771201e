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

    def check_households(self, agents, result, warnings=()):
        """A household that has warned of its connection or a minimum power may miss bands and capped energy."""
        self.yielded = [text for text in warnings if "behind the connection" in text or "at its minimum power" in text]
        self.own_costs = self.undelivered = 0
        for name, tables in agents.items():
            self.yields = any(f"{name}.toml" in text for text in self.yielded)
            self.household(tables, result.schedules[name])

    def check(self, agents, result, warnings=()):
        self.check_households(agents, result, warnings)
        total = sum(schedule["kw"] for schedule in result.schedules.values())
        band = list(result.details["flexibility"].values())
        peak = max(abs(result.allocation_kw).max(), 1e-2 * np.abs(band).max())
        assert abs(total - result.allocation_kw).max() <= 1e-5 * peak + 1e-7
        cost = self.site(result.allocation_kw, result.details["dispatch"]) + self.own_costs
        if not self.yielded:
            assert math.isclose(self.undelivered, result.details["undelivered_kwh"] or 0, abs_tol=1e-5 * peak + 1e-6)
        assert math.isclose(cost, result.cost, rel_tol=1e-6, abs_tol=1e-6 * peak + 1e-9)
        assert math.isclose(
            sum(result.details["cost_by_part"].values()), cost, rel_tol=1e-6, abs_tol=1e-6 * peak + 1e-9
        )

    def household(self, tables, schedule):
        self.slack = 1e-6 * max(abs(column).max() for name, column in schedule.items() if "level" not in name) + 1e-8
        total = np.zeros(self.periods)
        for kind, devices in tables.items():
            for device in devices if kind != "connection" else []:
                name = device.get("name", kind)
                self.both = [schedule.get(f"{name}_{way}_kw") for way in ("charge", "discharge")]
                self.lack = schedule.get(f"{name}_undelivered_kwh", [0])[-1]
                level = schedule.get(f"{name}_level_kwh", schedule.get(f"{name}_level_c"))
                getattr(self, kind)(device, schedule[name], level)
                total += schedule[name]
        self.within(schedule["kw"], total, total)
        limits = tables.get("connection", {})
        self.within(total, -self.series(limits.get("export_limit_kw", np.inf)), limits.get("import_limit_kw", np.inf))

    def within(self, values, low, high, periods=1):
        assert np.all(values >= np.asarray(low) - self.slack * periods), (values, low)
        assert np.all(values <= np.asarray(high) + self.slack * periods), (values, high)

    def fixed_load(self, device, power, _):
        self.within(power, device["kw"], device["kw"])

    def flexible_load(self, device, power, _):
        self.within(power, device.get("min_kw", 0), device["max_kw"])
        self.within(power.sum(), device["energy_kwh"] / self.h, device["energy_kwh"] / self.h)

    def renewable(self, device, power, _):
        self.within(-power, 0, device["available_kw"])

    def appliance(self, device, power, _):
        """Follows the programme in steps of a sixth of a minute, from each start that its window allows."""
        step, ticks = timedelta(hours=self.h), round(self.h * 360)
        programme = np.repeat(device["kw"], 6 * device["minutes"] // np.size(device["kw"]))
        runs = [
            np.pad(programme, (t * ticks, (self.periods - t) * ticks - len(programme))).reshape(-1, ticks).mean(axis=1)
            for t in range(self.periods)
            if len(programme) <= (self.periods - t) * ticks
            and device["earliest_start"]
            <= self.start + t * step
            <= device["latest_end"] - timedelta(minutes=device["minutes"])
        ]
        assert min(abs(run - power).max() for run in runs) <= self.slack

    def polytope(self, device, power, _):
        self.within(power, device["min_kw"], device["max_kw"])
        for row in device["constraints"]:
            self.within(power @ row["coefficients"], row.get("min", -np.inf), row.get("max", np.inf), self.periods)

    def ev(self, device, power, level):
        step = timedelta(hours=self.h)
        edges = [(self.start + t * step, self.start + (t + 1) * step) for t in range(self.periods)]
        share = np.array([max((min(b, device["departure"]) - max(a, device["arrival"])) / step, 0) for a, b in edges])
        most = device["max_kw"] * share
        energy, may_lack = device["energy_kwh"], "shortfall_per_kwh" in device
        if device.get("defer"):
            after = device["departure"] - max(edges[-1][1], device["arrival"])
            energy = max(energy - max(after / timedelta(hours=1), 0) * device["max_kw"], 0)
        if device.get("if_short") == "cap":
            energy = min(energy, most.sum() * self.h)
        self.charger(device, power, share)
        self.undelivered += self.lack
        self.own_costs += device.get("shortfall_per_kwh", 0) * self.lack
        if "discharge_kw" not in device:
            self.within(power, 0, most)
            delivered = power.sum() * self.h + self.lack * may_lack
            return self.within(delivered, 0 if self.yields else energy, energy, self.periods)
        efficiency, initial = device.get("charge_efficiency", 1), device["initial_kwh"]
        final = min(initial + efficiency * energy, device.get("max_kwh", device["capacity_kwh"]))
        giving = device["discharge_kw"] * (device["discharge_kw"] >= self.least_kw(device))
        battery = {"charge_kw": most, "discharge_kw": giving * share, "final_kwh": final}
        return self.battery(device | battery, power, level, self.lack * may_lack * efficiency)

    def least_kw(self, device):
        return device.get("min_kw", device.get("phases", 0) * 6 * device.get("volts", 230) / 1000)

    def charger(self, device, power, share):
        least = self.least_kw(device) * share
        on = np.flatnonzero(power > self.slack)
        self.within(power[on[:-1]], least[on[:-1]], np.inf)
        self.within(-power[power < -self.slack], least[power < -self.slack], np.inf)
        assert (np.diff(on, prepend=-2) > 1).sum() <= device.get("max_starts", np.inf)

    def band(self, level, initial, final, floor, ceiling, after, slack):
        """`after(t, level, effort)` is the next level at the least power (0) or the most (1)."""
        low = high = initial
        for t in range(self.periods):
            low, high = after(t, low, 0), after(t, high, 1)
            least, most = min(self.series(floor)[t], high), max(self.series(ceiling)[t], low)
            low, high = max(low, least), min(high, most)
            assert self.yields or least - slack <= level[t] <= most + slack, (t, level, least, most)
        assert self.yields or level[-1] >= min(final, high) - slack
        return min(final, high)

    def store(self, device, level, after, lack=0):
        most = device.get("max_kwh", device["capacity_kwh"])
        initial, final = device["initial_kwh"], device.get("final_kwh", min(device["initial_kwh"], most)) - lack
        self.within(level, -np.inf, max(device["capacity_kwh"], initial), self.periods)
        return self.band(level, initial, final, device.get("min_kwh", 0), most, after, 3 * self.slack) + lack

    def battery(self, device, power, level, lack=0):
        """The level follows from the power, or from both powers where these are written."""
        into, out_of = device.get("charge_efficiency", 1), device.get("discharge_efficiency", 1)
        most_in = self.series(device["charge_kw"])
        most_out = self.series(device.get("discharge_kw", device["charge_kw"]))
        charge, discharge = np.maximum([power, -power], 0) if self.both[0] is None else self.both
        if device.get("one_direction"):
            assert self.both[0] is None
        self.within(charge - discharge, power, power)
        self.within(charge, 0, most_in)
        self.within(discharge, 0, most_out)
        self.within(
            (charge * most_out + discharge * most_in) / np.maximum(most_in + most_out, 1e-300),
            0,
            most_in * most_out / np.maximum(most_in + most_out, 1e-300),
        )
        followed = device["initial_kwh"] + self.h * (into * charge - discharge / out_of).cumsum()
        self.within(level, followed, followed, periods=3)
        full = (-self.h * most_out / out_of, self.h * into * most_in)
        final = self.store(device, followed, lambda t, before, effort: before + full[effort][t], lack)
        self.own_costs += device.get("wear_per_kwh", 0) * self.h * discharge.sum()
        self.own_costs -= device.get("end_value_per_kwh", 0) * max(followed[-1] - final, 0)

    def water_heater(self, device, power, level):
        def after(t, before, kw):
            return before * (1 - device.get("loss_per_hour", 0)) ** self.h + self.h * (
                kw - self.series(device["draw_kw"])[t]
            )

        self.within(power, 0, device["max_kw"])
        followed = [
            after(*each) for each in zip(range(self.periods), [device["initial_kwh"], *level], power, strict=False)
        ]
        self.within(level, followed, followed, periods=3)
        self.store(device, level, lambda t, before, effort: after(t, before, effort * self.series(device["max_kw"])[t]))

    def heat_pump(self, device, power, level):
        sign, loss = -1 if device.get("mode") == "cool" else 1, device["loss_kw_per_c"]

        def after(t, room, kw):
            steady = self.series(device["outdoor_c"])[t] + sign * self.series(device["cop"])[t] * kw / loss
            return steady + (room - steady) * math.exp(-self.h * loss / device["capacity_kwh_per_c"])

        def at_effort(t, before, effort):
            return sign * after(t, sign * before, effort * self.series(device["max_kw"])[t])

        self.within(power, 0, device["max_kw"])
        followed = [
            after(*each) for each in zip(range(self.periods), [device["initial_c"], *level], power, strict=False)
        ]
        assert abs(level - followed).max() <= 1e-5
        floor, ceiling = [sign * self.series(device[key]) for key in ("min_c", "max_c")][::sign]
        initial = sign * device["initial_c"]
        self.band(sign * level, initial, sign * device.get("final_c", sign * initial), floor, ceiling, at_effort, 1e-5)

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
            series = {key: np.array(values) for key, values in dispatch[table["name"]].items()}
            self.both, self.yields = [series.get("charge_kw"), series.get("discharge_kw")], False
            self.battery(table, -series["kw"], series["level_kwh"])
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
        if "initial_kw" in table:
            self.within(abs(power[0] - table["initial_kw"]) * on[0], 0, table.get("ramp_kw_per_hour", np.inf) * self.h)
        before = table.get("initial_hours", np.inf) / self.h
        for state, length in [(stretches[0][0], stretches[0][1] - 1 + before), *stretches[1:]][:-1]:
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
        return self.h * trade + table.get("peak_price_per_kw", 0) * max(
            bought.max() - table.get("peak_so_far_kw", 0), 0
        )
