"""Households whose devices share a connection with limits on their total.

A household keeps its limits by adding a private toll to the prices that its devices see. The toll is the limits'
Lagrange multiplier. What the toll leaves of a violation is mixed away with flows that are known to leave room.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from gridveil.agent_node.answers.batch import StepWeights
from gridveil.agent_node.answers.portfolio import Patterns, Portfolio
from gridveil.agent_node.devices.shapes import BoundedLoad, Connection, Shape, is_on_off
from gridveil.agent_node.linear.program import HouseholdProgram
from gridveil.energy_io.arrays import Floats, Indices

_ALLOWED_VIOLATION = 5e-8
"""Of the household's peak."""
_STEP_ERROR = 0.1
"""A step is accurate enough when its error is this share of its length."""
_LEAST_ERROR = 1e-9
"""Of the household's room."""
_MAX_TOLL_UPDATES = 60
_BASELINE_RHO = 1e-2
_AIMED_MARGIN, _LEAST_MARGIN = 0.25, 0.05
"""Shares of the way from a limit to the household's extreme on the other side."""

IsDone = Callable[[Indices, Floats, Floats], np.ndarray]
"""Given some households, their power and how far it is from what their tolls call for: which of them may stop."""


class Tolls:
    """Finds the multipliers by accelerated proximal ascent on the dual, restarted where it overshoots."""

    def __init__(self, portfolio: Portfolio, limits: Floats) -> None:
        self._portfolio, self._limits = portfolio, limits
        self.weight = portfolio.summed(lambda section: section.batch.weight)
        self.values = np.zeros_like(self.weight)
        self._previous: tuple[Floats, Floats, float] | None = None

    def binding_limits(self) -> Floats:
        """The limit that each toll guards, or 0 where there is no toll."""
        return np.where(self.values > 0, self._limits[1], np.where(self.values < 0, self._limits[0], 0))

    def step(self, centre: Floats, prices: Floats, weights: StepWeights, patterns: Patterns, done: IsDone) -> Floats:
        """The devices' steps at the tolls where each household was done. `flows` holds them meanwhile."""
        self._warm_start(self._portfolio.power(centre), prices, weights.rho)
        self.flows = np.empty_like(centre)
        who, tried, streak = np.arange(len(self.values)), self.values.copy(), np.zeros((len(self.values), 1))
        for _ in range(_MAX_TOLL_UPDATES):
            power = self._portfolio.step_some(who, self.flows, centre, prices + tried, weights, patterns)
            kw_per_toll = self.weight[who] / weights.rho
            pushed = power + tried * kw_per_toll
            tolls = (pushed - np.clip(pushed, *self._limits[:, who])) / kw_per_toll
            misfit, change = (tolls - tried) * kw_per_toll, tolls - self.values[who]
            streak = (streak + 1) * ((misfit * change).sum(axis=1, keepdims=True) > 0)
            self.values[who], going_on = tolls, ~done(who, power, misfit)
            who, tried, streak = who[going_on], (tolls + change * streak / (streak + 3))[going_on], streak[going_on]
            if not len(who):
                break
        return self.flows

    def _warm_start(self, centre_kw: Floats, prices: Floats, rho: float) -> None:
        """Move each toll by as much as would keep its limit binding if no device met a bound of its own."""
        previous, self._previous = self._previous, (centre_kw, prices, rho)
        if previous:
            limits = self.binding_limits()
            old, new = ((kw - limits) * rho / self.weight - nu for kw, nu, rho in (previous, self._previous))
            moved = self.values + new - old
            self.values = np.where(moved * self.values > 0, moved, 0)


class ConnectedPortfolio(Portfolio):
    """Every answer keeps each household's connection limits."""

    def __init__(self, households: Sequence[Sequence[Shape]], connections: Sequence[Connection | None]) -> None:
        households = [_within_limits(*each) for each in zip(households, connections, strict=True)]
        super().__init__(households)
        self._households, self._connections = households, connections
        self._limits = _limits_of(connections, self.periods)
        self._tolls, self._latest_prices = Tolls(self, self._limits), np.zeros(self.periods)
        self._programs: dict[int, HouseholdProgram] = {}
        interior = super().start()
        for row, connection in enumerate(connections):
            if connection:
                interior[self.rows_of(row)] = connection.interior
        self.free = replace(self.free, interior=interior)

    def reach(self) -> Floats:
        reach = super().reach()
        reach[:, :2] = np.clip(reach[:, :2], *self._limits[:, :, None])
        return reach

    def uncontrolled(self) -> Floats:
        """Where the devices together would break a limit, they yield as little as they can."""
        return self._nearest(super().uncontrolled())

    def start(self) -> Floats:
        return self._nearest(super().start())

    def cheapest(self, prices: Floats, cost_weight: float) -> Floats:
        """An LP answers for each household whose devices' own cheapest flows would break a limit."""
        flows = super().cheapest(prices, cost_weight)
        for row in np.flatnonzero(self.breaks_limits(flows)).tolist():
            if row not in self._programs:
                self._programs[row] = HouseholdProgram(self._households[row], self._connections[row])
            flows[self.rows_of(row)] = self._programs[row].cheapest(prices, cost_weight)
        return flows

    def least_costs(self, prices: Floats, cost_weight: float) -> Floats:
        """The Lagrangian bound at the latest tolls, scaled to these prices. Any toll gives a valid bound."""
        latest = self._latest_prices
        tolls = self._tolls.values * max(float(prices @ latest / (latest @ latest or 1)), 0)
        return super().least_costs(prices + tolls, cost_weight) - (tolls * self._tolls.binding_limits()).sum(axis=1)

    def step(self, centre: Floats, prices: Floats, weights: StepWeights, patterns: Patterns) -> Floats:
        self._latest_prices = prices
        return self._step(self._tolls, centre, prices, weights, patterns)

    def local_prices(self, prices: Floats) -> Floats:
        return prices + self._tolls.values

    def broken_limits(self, flows: Floats) -> np.ndarray:
        return self._violations(np.arange(self.size), self.power(flows)).sum(axis=0) > 0

    def _nearest(self, flows: Floats) -> Floats:
        tolls, weights = Tolls(self, self._limits), StepWeights(_BASELINE_RHO)
        broken = self.breaks_limits(flows)[self.row_owners, None]
        return np.where(broken, self._step(tolls, flows, np.zeros(self.periods), weights, self.free), flows)

    def _step(self, tolls: Tolls, centre: Floats, prices: Floats, weights: StepWeights, patterns: Patterns) -> Floats:
        assert patterns.interior is not None
        inside, shares, lengths = self.power(patterns.interior), np.zeros(self.size), np.zeros(self.size)

        def done(who: Indices, power: Floats, misfit: Floats) -> np.ndarray:
            if len(who) == self.size:
                lengths[:] = self.distances(tolls.flows, centre)
            weight, away = tolls.weight[who], inside[who] - power
            needed = self._violations(who, power).sum(axis=0) / np.maximum(abs(away), np.finfo(float).eps)
            shares[who] = np.minimum(needed.max(axis=1), 1)
            errors = ((misfit**2 + (shares[who, None] * away) ** 2) / weight).sum(axis=1)
            return errors <= _STEP_ERROR**2 * lengths[who] + _LEAST_ERROR**2 * weight.sum(axis=1)

        flows = tolls.step(centre, prices, weights, patterns, done)
        return flows + shares[self.row_owners, None] * (patterns.interior - flows)

    def _violations(self, who: Indices, power: Floats) -> Floats:
        """Two layers: how far the power is below the lower limit, and above the upper one."""
        (lower, upper), allowed = self._limits[:, who], _ALLOWED_VIOLATION * abs(power).max(axis=1, keepdims=True)
        return np.maximum(np.array([lower - power, power - upper]) - allowed, 0)


def find_interiors(households: Sequence[Sequence[Shape]], connections: Sequence[Connection]) -> list[Floats | None]:
    """For each household, flows that stay well within its limits, or None if tolls alone do not find any."""
    portfolio = Portfolio(households)
    limits, (least, most, _) = _limits_of(connections, portfolio.periods), portfolio.reach().swapaxes(0, 1)
    within = np.clip([least, most], *limits)
    inwards = np.array([limits[0] > least, limits[1] < most]) * (within[::-1] - within)
    tolls, (lower, upper) = Tolls(portfolio, limits + _AIMED_MARGIN * inwards), limits + _LEAST_MARGIN * inwards
    found = np.zeros(portfolio.size, bool)

    def done(who: Indices, power: Floats, _: Floats) -> np.ndarray:
        found[who] = ((lower[who] <= power) & (power <= upper[who])).all(axis=1)
        return found[who]

    flows = tolls.step(portfolio.start(), np.zeros(portfolio.periods), StepWeights(1, 0), portfolio.free, done)
    return [flows[portfolio.rows_of(row)] if found[row] else None for row in range(portfolio.size)]


def _within_limits(shapes: Sequence[Shape], connection: Connection | None) -> Sequence[Shape]:
    """No load can take more than the other devices leave it. A home with one flexible load then needs no toll."""
    if connection is None:
        return shapes
    spare = connection.upper - np.sum([shape.lower for shape in shapes], axis=0)
    return [
        replace(shape, upper=np.clip(shape.lower + spare, shape.lower, shape.upper))
        if isinstance(shape, BoundedLoad) and not is_on_off(shape)
        else shape
        for shape in shapes
    ]


def _limits_of(connections: Sequence[Connection | None], periods: int) -> Floats:
    none = np.full((2, periods), np.inf) * [[-1], [1]]
    return np.stack([[each.lower, each.upper] if each else none for each in connections], axis=1)
