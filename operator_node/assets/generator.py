"""[[generator]]: the paper's plant, with minimum times and ramps."""

import math
from dataclasses import dataclass, replace
from itertools import accumulate

import cvxpy as cp
import numpy as np
from scipy import sparse

from gridveil.energy_io.fields import Fields
from gridveil.operator_node.assets.part import Asset, Part, Span
from gridveil.protocol.horizon import Horizon

_OVERSIZED = 10


@dataclass(frozen=True)
class Piece:
    width_kw: float
    per_kwh: float


@dataclass(frozen=True)
class Generator(Asset):
    periods: int
    min_kw: float
    max_kw: float
    pieces: list[Piece]
    running_cost_per_hour: float
    start_cost: float
    initially_on: bool
    min_up_periods: int
    min_down_periods: int
    ramp_kw_per_hour: float

    @property
    def supply_span(self) -> Span:
        return 0, self.max_kw

    def fitted(self, wanted: Span) -> "Generator":
        """Capping the output at a constant keeps every ramp, and costs no more unless fuel pays."""
        enough = 2 * max(self.min_kw, float(np.max(wanted[1]))) + 1
        if self.max_kw <= _OVERSIZED * enough or any(piece.per_kwh < 0 for piece in self.pieces):
            return self
        below = accumulate((piece.width_kw for piece in self.pieces), initial=0)
        left = [(piece, enough - start) for piece, start in zip(self.pieces, below, strict=False) if start < enough]
        pieces = [Piece(min(piece.width_kw, room), piece.per_kwh) for piece, room in left]
        return replace(self, max_kw=enough, pieces=pieces)

    def model(self, hours: float) -> Part:
        on = cp.Variable(self.periods, boolean=True)
        start, stop = (cp.Variable(self.periods, bounds=[0, 1]) for _ in range(2))
        filled = [cp.Variable(self.periods, nonneg=True) for _ in self.pieces]
        power = sum(filled)
        constraints = [
            power >= self.min_kw * on,
            *self._fill_in_order(filled, on),
            *self._switching(on, start, stop),
            *self._ramps(power, on, start, stop, hours),
        ]
        fuel = sum(piece.per_kwh * cp.sum(used) for piece, used in zip(self.pieces, filled, strict=True))
        costs = {
            "fuel": hours * fuel,
            "running": hours * self.running_cost_per_hour * cp.sum(on),
            "starts": self.start_cost * cp.sum(start),
        }
        return Part(power, constraints, costs, series={"on": on}, can_spill=True)

    def _fill_in_order(self, filled: list[cp.Variable], on: cp.Variable) -> list[cp.Constraint]:
        """Rising slopes fill in order by themselves. Past a fall, a switch waits for full pieces before it."""
        constraints, unlocked, first = [], on, 0
        for index, piece in enumerate(self.pieces):
            if index and piece.per_kwh < self.pieces[index - 1].per_kwh:
                unlocked = cp.Variable(self.periods, boolean=True)
                constraints += [filled[k] >= self.pieces[k].width_kw * unlocked for k in range(first, index)]
                first = index
            constraints.append(filled[index] <= piece.width_kw * unlocked)
        return constraints

    def _switching(self, on: cp.Variable, start: cp.Variable, stop: cp.Variable) -> list[cp.Constraint]:
        """A start within the last `min_up` periods means on; a stop within `min_down` means off."""
        return [
            cp.diff(cp.hstack([float(self.initially_on), on])) == start - stop,
            self._recent(self.min_up_periods) @ start <= on,
            self._recent(self.min_down_periods) @ stop <= 1 - on,
        ]

    def _ramps(
        self, power: cp.Expression, on: cp.Variable, start: cp.Variable, stop: cp.Variable, hours: float
    ) -> list[cp.Constraint]:
        """|change| ≤ ramp between two periods that are both on; a start or a stop may jump."""
        ramp = self.ramp_kw_per_hour * hours
        if self.periods == 1 or ramp >= self.max_kw - self.min_kw:
            return []
        stays_on = on[1:] - start[1:]
        return [
            cp.diff(power) <= ramp * stays_on + self.max_kw * start[1:] - self.min_kw * stop[1:],
            -cp.diff(power) <= ramp * stays_on + self.max_kw * stop[1:] - self.min_kw * start[1:],
        ]

    def _recent(self, span: int) -> sparse.csr_array:
        lags = range(min(max(span, 1), self.periods))
        shape = (self.periods, self.periods)
        return sparse.diags_array([1.0] * len(lags), offsets=[-lag for lag in lags], shape=shape, format="csr")


def read_generator(table: Fields, horizon: Horizon) -> Generator:
    table.allow(
        *("name", "min_kw", "max_kw", "cost", "running_cost_per_hour", "start_cost", "initially_on"),
        *("min_up_hours", "min_down_hours", "ramp_kw_per_hour"),
    )
    min_kw, max_kw = table.number("min_kw", 0, least=0), table.positive("max_kw")
    if min_kw > max_kw:
        table.fail("min_kw", f"is above max_kw ({max_kw:g}). Lower it.")
    up, down = (
        math.ceil(round(table.number(key, 0, least=0) / horizon.hours, 9)) for key in ("min_up_hours", "min_down_hours")
    )
    return Generator(
        horizon.periods,
        min_kw,
        max_kw,
        _read_pieces(table, max_kw),
        table.number("running_cost_per_hour", 0),
        table.number("start_cost", 0, least=0),
        table.flag("initially_on", False),
        up,
        down,
        table.number("ramp_kw_per_hour", np.inf, least=0),
    )


def _read_pieces(table: Fields, max_kw: float) -> list[Piece]:
    pieces, reached = [], 0.0
    for entry in table.tables("cost"):
        entry.allow("up_to_kw", "per_kwh")
        up_to, per_kwh = entry.number("up_to_kw"), entry.number("per_kwh")
        if up_to <= reached:
            entry.fail("up_to_kw", f"is not above {reached:g} kW, where this piece starts. List the pieces in order.")
        if reached < max_kw:
            pieces.append(Piece(min(up_to, max_kw) - reached, per_kwh))
        reached = up_to
    if reached < max_kw:
        table.fail("cost", f"covers only {reached:g} kW. End it with {{ up_to_kw = {max_kw:g}, per_kwh = ... }}.")
    return pieces
