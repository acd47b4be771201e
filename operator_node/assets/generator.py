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
"""A unit is capped once it is this many times larger than the site can use."""
_PERIOD_DECIMALS = 9
"""A time that is a whole number of periods to this many decimals is not rounded up."""


@dataclass(frozen=True)
class Piece:
    """One stretch of the fuel cost, with a constant price."""

    width_kw: float
    per_kwh: float


@dataclass(frozen=True)
class Generator(Asset):
    """A unit that is off, or runs between min_kw and max_kw."""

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
    held_periods: int
    """For how long the minimum time that began before the horizon keeps the unit as it is."""
    initial_kw: float | None
    """The output of a running unit just before the horizon, if known."""

    @property
    def supply_span(self) -> Span:
        """From off to max_kw."""
        return 0, self.max_kw

    def fitted(self, wanted: Span) -> "Generator":
        """Output above what the site can use is only spilt. A cap well above that leaves the optimum as it is."""
        enough = 2 * max(self.min_kw, self.initial_kw or 0, float(np.max(wanted[1]))) + 1
        if self.max_kw <= _OVERSIZED * enough or any(piece.per_kwh < 0 for piece in self.pieces):
            return self
        below = accumulate((piece.width_kw for piece in self.pieces), initial=0)
        left = [(piece, enough - start) for piece, start in zip(self.pieces, below, strict=False) if start < enough]
        pieces = [Piece(min(piece.width_kw, room), piece.per_kwh) for piece, room in left]
        return replace(self, max_kw=enough, pieces=pieces)

    def model(self, hours: float) -> Part:
        """Unit commitment: min_kw·on ≤ power ≤ max_kw·on, with starts, minimum times and ramps."""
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
        """Pieces whose prices rise fill in order anyway. A cheaper one needs a switch: on if those before are full."""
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
        held = [on[: self.held_periods] == float(self.initially_on)] if self.held_periods else []
        return [
            *held,
            cp.diff(cp.hstack([float(self.initially_on), on])) == start - stop,
            self._recent(self.min_up_periods) @ start <= on,
            self._recent(self.min_down_periods) @ stop <= 1 - on,
        ]

    def _ramps(
        self, power: cp.Expression, on: cp.Variable, start: cp.Variable, stop: cp.Variable, hours: float
    ) -> list[cp.Constraint]:
        """|change| ≤ ramp between two periods that are both on; a start or a stop may jump."""
        ramp = self.ramp_kw_per_hour * hours
        first = 1 if self.initial_kw is None else 0
        if self.periods == first or ramp >= self.max_kw - self.min_kw:
            return []
        change = cp.diff(power if self.initial_kw is None else cp.hstack([self.initial_kw, power]))
        stays_on, starts, stops = (on - start)[first:], start[first:], stop[first:]
        return [
            change <= ramp * stays_on + self.max_kw * starts - self.min_kw * stops,
            -change <= ramp * stays_on + self.max_kw * stops - self.min_kw * starts,
        ]

    def _recent(self, span: int) -> sparse.csr_array:
        lags = range(min(max(span, 1), self.periods))
        shape = (self.periods, self.periods)
        return sparse.diags_array([1.0] * len(lags), offsets=[-lag for lag in lags], shape=shape, format="csr")


def read_generator(table: Fields, horizon: Horizon) -> Generator:
    """Read one [[generator]]. Minimum times round up to whole periods."""
    table.allow(
        *("name", "min_kw", "max_kw", "cost", "running_cost_per_hour", "start_cost", "initially_on"),
        *("min_up_hours", "min_down_hours", "ramp_kw_per_hour", "initial_hours", "initial_kw"),
    )
    min_kw, max_kw = table.number("min_kw", 0, least=0), table.positive("max_kw")
    if min_kw > max_kw:
        table.fail("min_kw", f"is above max_kw ({max_kw:g}). Lower it.")
    up_hours, down_hours = (table.number(key, 0, least=0) for key in ("min_up_hours", "min_down_hours"))
    initially_on = table.flag("initially_on", False)
    held_hours = max((up_hours if initially_on else down_hours) - table.number("initial_hours", np.inf, least=0), 0)
    up, down, held = (
        min(math.ceil(round(hours / horizon.hours, _PERIOD_DECIMALS)), horizon.periods)
        for hours in (up_hours, down_hours, held_hours)
    )
    return Generator(
        horizon.periods,
        min_kw,
        max_kw,
        _read_pieces(table, max_kw),
        table.number("running_cost_per_hour", 0),
        table.number("start_cost", 0, least=0),
        initially_on,
        up,
        down,
        table.number("ramp_kw_per_hour", np.inf, least=0),
        held,
        _read_initial_kw(table, initially_on, min_kw, max_kw),
    )


def _read_initial_kw(table: Fields, initially_on: bool, min_kw: float, max_kw: float) -> float | None:
    if "initial_kw" not in table:
        return None
    output = table.number("initial_kw", least=0)
    if output and not initially_on:
        table.fail("initial_kw", f"is {output:g}, but the unit is off before the horizon. Add initially_on = true.")
    if initially_on and not min_kw <= output <= max_kw:
        table.fail("initial_kw", f"is {output:g}, but the unit runs at {min_kw:g} to {max_kw:g} kW. Use such a value.")
    return output if initially_on else None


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
