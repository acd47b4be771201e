"""Supposed cars. Each is a row: arrival, departure and time needed at full power, all in periods, and power in kW."""

from typing import Protocol

import numpy as np

from gridveil.energy_io.arrays import Floats

ARRIVAL, DEPARTURE, NEED, KW = range(4)
NO_CARS = np.empty((0, 4))
_SHORTEST_STAY = 0.01


class Evidence(Protocol):
    """Sums, and what any car would have added to them."""

    periods: int
    sums: Floats
    fits_exactly: bool
    """Whether some mix of the suspects can explain the sums of plain cars to the last digit."""

    def answers(self, cars: Floats) -> Floats:
        """A row like `sums` for each car."""

    def suspects(self, residual: Floats, cars: Floats, answers: Floats) -> Floats:
        """Further cars that may explain what these cars, with these answers, leave over."""


def plugged_in(cars: Floats, periods: int) -> Floats:
    """For each car, the share of each period that it spends at the charger."""
    starts = np.arange(periods)
    return np.clip(np.minimum(cars[:, [DEPARTURE]], starts + 1) - np.maximum(cars[:, [ARRIVAL]], starts), 0, 1)


def limits(cars: Floats, periods: int) -> tuple[Floats, Floats, Floats]:
    """The lower bounds, the upper bounds and the totals, as an agent holds them."""
    upper = cars[:, [KW]] * plugged_in(cars, periods)
    return np.zeros_like(upper), upper, np.minimum(cars[:, KW] * cars[:, NEED], upper.sum(axis=1))


def possible(cars: Floats, periods: int) -> Floats:
    """The nearest cars that stay within the horizon, and need no more than their stay gives."""
    arrival = np.clip(cars[:, ARRIVAL], 0, periods - _SHORTEST_STAY)
    departure = np.clip(cars[:, DEPARTURE], arrival + _SHORTEST_STAY, periods)
    need = np.clip(cars[:, NEED], 0, departure - arrival)
    return np.column_stack([arrival, departure, need, np.maximum(cars[:, KW], 0)])
