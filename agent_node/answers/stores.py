"""A batch of devices that fill a store. Every answer is exact, and none calls a solver."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from gridveil.agent_node.answers.batch import ALL, Batch, Rows, StepWeights
from gridveil.agent_node.answers.level_recursion import Bands, fill_pieces
from gridveil.agent_node.devices.shapes import StoreLoad
from gridveil.energy_io.arrays import Floats

_NO_MEMORY = 1e-9
"""A store that keeps less of its level than this cannot prepare for a later period."""
_LEAST_CURVATURE = 1e-6
"""Relative to the largest price. With less, a piece is too narrow for a price to fix its share accurately."""
_START_RHO = 1e-6
_ROUNDING = 1e-8
"""Of the most that a period can add to a level."""


class Stores(Batch):
    """Stores that only fill. `Batteries` also give back."""

    def __init__(self, shapes: Sequence[StoreLoad]) -> None:
        def each(read: Callable[[StoreLoad], Floats | float]) -> Floats:
            return np.array([read(shape) for shape in shapes], float).reshape(len(shapes), -1)

        self.lower, self.upper = each(lambda s: s.lower), each(lambda s: s.upper)
        self._gain, self._drift = each(lambda s: s.store.gain), each(lambda s: s.store.drift)
        self._drain = each(lambda s: s.store.drain) if self.layers == 2 else self._gain
        self._keep, self._initial = each(lambda s: s.store.keep)[:, 0], each(lambda s: s.store.levels.initial)[:, 0]
        self._floor, self._ceiling = each(lambda s: s.store.levels.floor), each(lambda s: s.store.levels.ceiling)
        self._final, self._setpoint = each(lambda s: s.store.levels.final)[:, 0], each(lambda s: s.setpoint)[:, 0]
        self._wear, self._end_value = each(lambda s: s.costs.wear), each(lambda s: s.costs.end_value)[:, 0]
        self._short_price, self._most_short = each(lambda s: s.costs.shortfall), each(lambda s: s.costs.most_short)
        self._floor[:, -1] = np.maximum(self._floor[:, -1], self._final - self._most_short[:, 0])
        self._kwh_per_level = each(lambda s: s.costs.kwh_per_level)[:, 0]
        self._has_costs = any(shape.costs for shape in shapes)
        super().__init__(np.array([self.lower, self.upper]), *self._reach())

    def uncontrolled(self) -> Floats:
        """Each level stays as near its setpoint as its later needs allow."""
        down, up = self._added(self.lower), self._added(self.upper)
        aim = np.clip(self._setpoint[:, None], *self._viable_levels())
        level, added = self._initial, np.empty_like(aim)
        for t in range(aim.shape[1]):
            added[:, t] = np.minimum(np.maximum(aim[:, t] - self._keep * level, down[:, t]), up[:, t])
            level = self._keep * level + added[:, t]
        return self.one_way(self._power_to_add(added))

    def start(self) -> Floats:
        """As near to no power as the limits and the own costs allow."""
        nothing = np.zeros((self.layers, *self.lower.shape))
        return self.step(nothing, nothing[0], StepWeights(_START_RHO), self.bounds)

    def cheapest(self, prices: Floats, cost_weight: float) -> Floats:
        return self._solve(prices, 0.0, cost_weight, self.bounds, ALL)

    def step(self, centre: Floats, prices: Floats, weights: StepWeights, bounds: Floats, rows: Rows = ALL) -> Floats:
        own_prices = self._wear[rows] + (self._gain[rows, :1] * self._end_value[rows, None])
        largest = abs(prices).max(axis=1, keepdims=True) + weights.cost_weight * own_prices
        curvature = np.maximum(weights.rho, _LEAST_CURVATURE * largest) / self.weight[rows]
        return self._solve(prices - curvature * centre[0], curvature, weights.cost_weight, bounds, rows)

    def own_costs(self, flows: Floats) -> Floats:
        if not self._has_costs:
            return super().own_costs(flows)
        above = self._above_final(flows)
        wear = self._wear[:, 0] * flows[1:].sum(axis=(0, 2))
        return wear - np.where(above > 0, self._end_value, self._short_price[:, 0]) * above

    def undelivered_kwh(self, flows: Floats) -> Floats:
        """Of each device."""
        return np.clip(-self._above_final(flows), 0, self._most_short[:, 0]) * self._kwh_per_level

    def levels(self, flows: Floats) -> Floats:
        """At each period's end."""
        levels, level = self._level_changes(flows), self._initial
        for t in range(levels.shape[1]):
            levels[:, t] = level = self._keep * level + levels[:, t]
        return levels

    def one_way(self, power: Floats) -> Floats:
        """The flows of this power, with no period spent both charging and discharging."""
        return np.array([power, np.maximum(-power, 0)][: self.layers])

    def _above_final(self, flows: Floats) -> Floats:
        """For stores with own costs, none of which leaks."""
        above = self._initial + self._level_changes(flows).sum(axis=1) - self._final
        return np.where(np.isfinite(above), above, 0)

    def _solve(
        self, slope: Floats, curvature: Floats | float, cost_weight: float, bounds: Floats, rows: Rows
    ) -> Floats:
        """The cost of the power has the derivative slope + curvature·power."""
        (lower, upper), gain = bounds, self._gain[rows]
        start, stop = ((slope + curvature * bound) / gain for bound in (lower, upper))
        pieces = np.array([start, stop, gain * (upper - lower)])[:, None]
        return lower + (upper - lower) * self._fill(pieces, gain * lower, cost_weight, rows)

    def _fill(self, pieces: Floats, least_added: Floats, cost_weight: float, rows: Rows) -> Floats:
        base, end_value = self._drift[rows] + least_added, cost_weight * self._end_value[rows]
        bands = Bands(base, self._floor[rows], self._ceiling[rows], self._initial[rows], self._keep[rows])
        if not self._most_short.any():
            return fill_pieces(pieces, bands, end_value)
        # Going short is one more period, in which the missing level is bought at its price.
        missing = np.zeros((*pieces.shape[:3], 1))
        missing[:2, -1], missing[2, -1] = cost_weight * self._short_price[rows], self._most_short[rows]
        longer = replace(
            bands,
            base=np.pad(base, [(0, 0), (0, 1)]),
            floor=np.column_stack([bands.floor, self._final[rows]]),
            ceiling=np.column_stack([bands.ceiling, bands.ceiling[:, -1]]),
        )
        return fill_pieces(np.concatenate([pieces, missing], axis=3), longer, end_value)[:, :, :-1]

    def _level_changes(self, flows: Floats) -> Floats:
        return self._drift + self._gain * flows[0] - (self._drain - self._gain) * flows[1:].sum(axis=0)

    def _added(self, power: Floats) -> Floats:
        return self._level_changes(self.one_way(power))

    def _power_to_add(self, added: Floats) -> Floats:
        wanted = added - self._drift
        return np.clip(wanted / np.where(wanted > 0, self._gain, self._drain), self.lower, self.upper)

    def _viable_levels(self) -> tuple[Floats, Floats]:
        """The levels at each period's end from which a store can still keep all its later limits."""
        down, up = self._added(self.lower), self._added(self.upper)
        least, most, keep = self._floor.copy(), self._ceiling.copy(), np.maximum(self._keep, _NO_MEMORY)
        for t in range(least.shape[1] - 1, 0, -1):
            np.maximum(
                least[:, t - 1], np.minimum((least[:, t] - up[:, t]) / keep, most[:, t - 1]), out=least[:, t - 1]
            )
            np.minimum(
                most[:, t - 1], np.maximum((most[:, t] - down[:, t]) / keep, least[:, t - 1]), out=most[:, t - 1]
            )
        forgets = (self._keep <= _NO_MEMORY)[:, None]
        return np.where(forgets, self._floor, least), np.where(forgets, self._ceiling, most)

    def _reach(self) -> tuple[Floats, Floats]:
        """Each period's least and most power, from the levels that can be reached before it and kept after it."""
        down, up, (least, most) = self._added(self.lower), self._added(self.upper), self._viable_levels()
        low = high = self._initial
        added = np.empty((2, *up.shape))
        for t in range(up.shape[1]):
            low, high = self._keep * low, self._keep * high
            added[:, :, t] = least[:, t] - high, most[:, t] - low
            low, high = np.maximum(low + down[:, t], least[:, t]), np.minimum(high + up[:, t], most[:, t])
        added = np.clip(added, down, up)
        share = (added[1] - down) / np.where(up > down, up - down, np.inf)
        least_power = self._power_to_add(added[0])
        return least_power, np.maximum(self.lower + share * (self.upper - self.lower), least_power)


class Batteries(Stores):
    """Stores that also give back. Their second layer is the discharge, and the charge is power + discharge."""

    layers = 2

    def without_waste(self, flows: Floats, allowed: np.ndarray) -> Floats:
        """One direction only in the periods `allowed`, at the same power until the battery is full.

        No level falls. What is saved is left out of the charging, and given out only where that is not enough.
        """
        before, following = self.levels(flows), np.where(allowed, self._added(flows[0]), self._level_changes(flows))
        least, most = np.where(allowed, np.minimum(following, 0), following), np.maximum(self._ceiling, before)
        for t in range(most.shape[1] - 1, 0, -1):
            most[:, t - 1] = np.clip(most[:, t] - least[:, t], before[:, t - 1], most[:, t - 1])
        level, added = self._initial, np.empty_like(most)
        for t in range(most.shape[1]):
            added[:, t] = np.minimum(following[:, t], most[:, t] - level)
            level = level + added[:, t]
        return np.where(allowed, self.one_way(np.where(added < following, self._power_to_add(added), flows[0])), flows)

    def waste_only_if_needed(self, flows: Floats) -> Floats:
        """The same power, in one direction only for each battery that has room for the energy that this saves."""
        plain = self.one_way(flows[0])
        room = self._ceiling + _ROUNDING * self._gain * (self.upper - self.lower).max(axis=1, keepdims=True)
        return np.where((self.levels(plain) <= room).all(axis=1, keepdims=True), plain, flows)

    def _solve(
        self, slope: Floats, curvature: Floats | float, cost_weight: float, bounds: Floats, rows: Rows
    ) -> Floats:
        """As the level gains worth, a period's best flows follow a path of four pieces.

        While level is a burden, the battery wastes what it can by doing both, and raises its power. At the worth
        where waste stops paying, it stops wasting. Then it discharges less, and then it charges.
        """
        (lower, upper), gain, drain = bounds, self._gain[rows], self._drain[rows]
        wear, loss = cost_weight * self._wear[rows], drain - gain
        charge_kw, discharge_kw = np.maximum(upper, 0), np.maximum(-lower, 0)
        giving_share = discharge_kw / np.maximum(charge_kw + discharge_kw, np.finfo(float).tiny)
        waste_ends = np.where(loss > 0, -wear / np.where(loss > 0, loss, 1), -np.inf)
        pull = waste_ends * gain - slope
        turn = np.clip(pull / curvature, lower, upper) if np.any(curvature) else np.where(pull > 0, upper, lower)
        idle = np.clip(0, turn, upper)
        power = np.array([lower, turn, turn, idle, upper])
        discharge = np.maximum(-power, 0)
        discharge[:2] = np.where(loss > 0, giving_share * (charge_kw - power[:2]), discharge[:2])
        added, marginal = gain * power - loss * discharge, slope + curvature * power
        pieces = np.empty((3, 4, *lower.shape))
        pieces[:2, 0] = np.minimum((marginal[:2] - wear * giving_share) / (gain + loss * giving_share), waste_ends)
        pieces[:2, 1] = waste_ends
        pieces[:2, 2] = np.maximum((marginal[2:4] - wear) / drain, waste_ends)
        pieces[:2, 3] = np.maximum(marginal[3:] / gain, np.where(idle > turn, pieces[1, 2], waste_ends))
        pieces[:2, :2] = np.where(loss > 0, pieces[:2, :2], 0)
        pieces[2] = np.diff(added, axis=0)
        fill = self._fill(pieces, added[0], cost_weight, rows)
        return np.array([path[0] + (fill * np.diff(path, axis=0)).sum(axis=0) for path in (power, discharge)])
