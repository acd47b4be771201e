"""A whole power system as the master: a unit commitment case in the format of IEEE PES pglib-uc.

    PGLIB_UC=case.json gridveil run SCENARIO --master examples/pglib_uc.py:master --gap 1e-3

The scenario needs one hourly period for each of the case's. The fleet adds to the case's demand.
"""

import json
import os
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import Any

import cvxpy as cp
import numpy as np

Model = tuple[dict[str, cp.Expression], list[cp.Constraint]]


def master(allocation: cp.Variable) -> Model:
    """The model of the case that the environment variable PGLIB_UC names."""
    return unit_commitment(Path(os.environ["PGLIB_UC"]))(allocation)


def unit_commitment(path: Path) -> Callable[[cp.Variable], Model]:
    """A master function for the case in this file."""
    case = json.loads(path.read_text())

    def model(allocation: cp.Variable) -> Model:
        hours = case["time_periods"]
        if allocation.size != hours:
            raise ValueError(f"the case has {hours} hours, and the scenario {allocation.size} periods")
        units = [Unit(data, hours) for data in case["thermal_generators"].values()]
        plants = case["renewable_generators"].values()
        band = [
            sum((np.array(each[f"power_output_{end}"]) for each in plants), np.zeros(hours))
            for end in ("minimum", "maximum")
        ]
        renewable_mw = cp.Variable(hours, bounds=band)
        constraints = [
            sum(unit.power_mw for unit in units) + renewable_mw == np.array(case["demand"]) + allocation / 1000,
            sum(unit.reserve for unit in units) >= np.array(case["reserves"]),
            *(constraint for unit in units for constraint in unit.constraints),
        ]
        costs = {"production": sum(unit.production for unit in units), "starts": sum(unit.starting for unit in units)}
        return costs, constraints

    return model


class Unit:
    """One thermal unit, in MW. `above` is its power beyond the minimum."""

    def __init__(self, data: dict[str, Any], hours: int) -> None:
        self.data, self.hours = data, hours
        self.on, self.start, self.stop = (cp.Variable(hours, boolean=True) for _ in range(3))
        self.reserve = cp.Variable(hours, nonneg=True)
        self.constraints: list[cp.Constraint] = []
        self._switch()
        self._produce()
        self._ramp()
        self._pay_for_starts()

    def _switch(self) -> None:
        data, on = self.data, self.on
        self.constraints += [
            cp.diff(cp.hstack([data["unit_on_t0"], on])) == self.start - self.stop,
            self._lagged(0, max(data["time_up_minimum"], 1)) @ self.start <= on,
            self._lagged(0, max(data["time_down_minimum"], 1)) @ self.stop <= 1 - on,
            on >= data["must_run"],
        ]
        state = "up" if data["unit_on_t0"] else "down"
        if (owed := data[f"time_{state}_minimum"] - data[f"time_{state}_t0"]) > 0:
            self.constraints.append(on[:owed] == data["unit_on_t0"])

    def _produce(self) -> None:
        points = self.data["piecewise_production"]
        self.above, self.production = 0 * self.on, points[0]["cost"] * cp.sum(self.on)
        for low, high in pairwise(points):
            width, piece = high["mw"] - low["mw"], cp.Variable(self.hours, nonneg=True)
            self.constraints.append(piece <= width * self.on)
            self.above += piece
            self.production += (high["cost"] - low["cost"]) / width * cp.sum(piece)
        self.power_mw = self.data["power_output_minimum"] * self.on + self.above

    def _ramp(self) -> None:
        """Reserve counts against capacity and the ramp up. The first and last hour of a run have their own caps."""
        data, offered = self.data, self.above + self.reserve
        least, most = data["power_output_minimum"], data["power_output_maximum"]
        before = cp.hstack([data["unit_on_t0"] * (data["power_output_t0"] - least), self.above])[:-1]
        lost_starting, lost_stopping = (max(most - data[f"ramp_{edge}_limit"], 0) for edge in ("startup", "shutdown"))
        room = (most - least) * self.on
        first_hour, last_hour = lost_starting * self.start, lost_stopping * cp.hstack([self.stop, 0])[1:]
        # A run of one hour is first and last at once. Where there is none, the two caps add up, which is tighter.
        caps = [first_hour + last_hour] if data["time_up_minimum"] > 1 else [first_hour, last_hour]
        self.constraints += [
            *(offered <= room - cap for cap in caps),
            before[0] <= (most - least) * data["unit_on_t0"] - lost_stopping * self.stop[0],
            offered - before <= data["ramp_up_limit"] * self.on,
            before - self.above <= data["ramp_down_limit"] * (self.on - self.start + self.stop),
        ]

    def _pay_for_starts(self) -> None:
        """A start costs the coldest price, less a rebate if the unit stopped within a warmer category's lags."""
        categories, hour = self.data["startup"], np.arange(self.hours)
        offline = hour + self.data["time_down_t0"] if not self.data["unit_on_t0"] else np.full(self.hours, np.inf)
        self.starting, claimed = categories[-1]["cost"] * cp.sum(self.start), 0
        for warm, colder in pairwise(categories):
            rebate = cp.Variable(self.hours, nonneg=True)
            off_from_before = (offline < colder["lag"]).astype(float)
            self.constraints.append(rebate <= self._lagged(warm["lag"], colder["lag"]) @ self.stop + off_from_before)
            self.starting -= (categories[-1]["cost"] - warm["cost"]) * cp.sum(rebate)
            claimed += rebate
        self.constraints.append(claimed <= self.start)

    def _lagged(self, least: int, below: int) -> np.ndarray:
        """Sums a series over the hours that lie from `least` to just under `below` hours back."""
        lag = np.subtract.outer(np.arange(self.hours), np.arange(self.hours))
        return ((least <= lag) & (lag < below)).astype(float)
