"""Drawn households, and an LP of their limits that shares no code with the product's models."""

from datetime import UTC

import numpy as np
from scipy.optimize import linprog
from support.random_scenarios import START, Draw

from gridveil.agent_node.devices.shapes import BoundedLoad
from gridveil.agent_node.household_files import read_households
from gridveil.energy_io.scenario_folder import write_scenario
from gridveil.protocol.horizon import Horizon


class Awkward(Draw):
    """Also draws tanks that leak much or everything, rooms with little memory, and periods with no power."""

    def water_heater(self):
        tank = super().water_heater()
        return tank | self.some(
            loss_per_hour=lambda: float(self.random.choice([0, 0.3, 0.9, 1])),
            max_kw=lambda: np.maximum(self.series(-2, 4), 0).tolist(),
        )

    def heat_pump(self):
        return super().heat_pump() | self.some(
            capacity_kwh_per_c=lambda: self.kw(0.05, 0.3), max_kw=lambda: np.maximum(self.series(-2, 6), 0).tolist()
        )

    def battery(self):
        return super().battery() | self.some(chance=0.1, charge_kw=lambda: 0, discharge_kw=lambda: 0)

    def devices(self, kinds):
        """An agent's tables, with one device of each of these kinds."""
        tables = {}
        for number, kind in enumerate(kinds):
            table = {"name": f"d{number}", **getattr(self, kind)()}
            tables.setdefault("ev" if kind == "v2g" else str(kind), []).append(table)
        return tables

    def prices(self):
        """Of either sign, with ties and zeros."""
        return self.random.uniform(-0.3, 0.6, self.periods).round(self.random.choice([1, 4]))

    def read(self, folder, agents):
        """The households of these tables."""
        write_scenario(folder, {}, agents)
        horizon = Horizon(round(START.replace(tzinfo=UTC).timestamp()), 60 * self.minutes, self.periods, "UTC")
        return read_households([folder / "agents" / f"{name}.toml" for name in agents], horizon)


class Reference:
    """Each device has a charge, a discharge and a level for each period, and then a shortfall."""

    def __init__(self, shapes, connection=None):
        self.periods = periods = len(shapes[0].lower)
        self.shapes, width = shapes, 3 * periods + 1
        self.charge, self.discharge, self.level, self.short = np.split(
            np.eye(len(shapes) * width).reshape(len(shapes), width, -1), periods * np.arange(1, 4), axis=1
        )
        self.power, self.rows, self.own, self.offset = self.charge - self.discharge, [], 0, 0
        for shape, *parts in zip(shapes, self.charge, self.discharge, self.level, self.short, strict=True):
            (self._load if isinstance(shape, BoundedLoad) else self._store)(shape, *parts)
        if connection:
            self._limit(self.power.sum(axis=0), connection.lower, connection.upper)

    def _limit(self, matrix, low, high):
        for sign, bound in ((-1, low), (1, high)):
            pairs = zip(sign * matrix, sign * np.broadcast_to(bound, len(matrix)), strict=True)
            self.rows += [(row, most) for row, most in pairs if np.isfinite(most)]

    def _load(self, shape, charge, *unused):
        self._limit(charge, shape.lower, shape.upper)
        self._limit(charge.sum(axis=0)[None], shape.total, shape.total)
        self._limit(np.vstack(unused), 0, 0)

    def _store(self, shape, charge, discharge, level, short):
        store, levels, costs = shape.store, shape.store.levels, shape.costs
        self._limit(charge, shape.lower + store.discharge_kw, shape.upper)
        self._limit(discharge, 0, store.discharge_kw)
        shared = store.discharge_kw[:, None] * charge + store.charge_kw[:, None] * discharge
        self._limit(shared, -np.inf, store.charge_kw * store.discharge_kw)
        change = level - store.keep * np.vstack([0 * level[:1], level[:-1]])
        drift = store.drift + store.keep * levels.initial * (np.arange(self.periods) == 0)
        self._limit(change - store.gain[:, None] * charge + store.drain * discharge, drift, drift)
        self._limit(level, levels.floor, levels.ceiling)
        self._limit(short, 0, costs.most_short)
        self._limit(level[-1:] + short, levels.final, np.inf)
        self.own += costs.wear * discharge.sum(axis=0) + costs.shortfall * short[0]
        self.own -= costs.end_value * (level[-1] + short[0])
        self.offset += costs.end_value and costs.end_value * levels.final

    def least(self, prices, cost_weight):
        """By HiGHS. `prices` may have a row for each device."""
        costs = np.einsum("dt,dtv->v", np.broadcast_to(prices, self.power.shape[:2]), self.power)
        tight = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9, "presolve": False}
        problem = costs + cost_weight * self.own, *zip(*self.rows, strict=True)
        # The simplex method of an older SciPy can give up at these tolerances.
        for method in ("highs-ds", "highs-ipm"):
            found = linprog(*problem, bounds=(None, None), method=method, options=tight)
            if found.status == 0:
                break
        assert found.status == 0, found.message
        return found.fun + cost_weight * self.offset

    def cost(self, flows, prices, cost_weight):
        """Of a list with each device's flows, which must keep every limit."""
        values = []
        for shape, own in zip(self.shapes, flows, strict=True):
            discharge, level, short = own[1:].sum(axis=0), np.zeros(self.periods), 0
            if not isinstance(shape, BoundedLoad):
                level = shape.store.levels_after(own[0] + discharge, discharge)
                short = np.clip(shape.store.levels.final - level[-1], 0, shape.costs.most_short)
            values += [*own[0] + discharge, *discharge, *level, short]
        assert max(row @ values - most for row, most in self.rows) <= 2e-6
        return (prices * (self.power @ values)).sum() + cost_weight * (
            np.sum(self.own * np.array(values)) + self.offset
        )


def flows_by_device(portfolio, flows, household=0):
    return [section.of(flows)[:, at] for section, at in portfolio.devices(household)]
