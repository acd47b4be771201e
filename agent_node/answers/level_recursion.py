"""The exact optimum of a store, by one pass forwards over the periods and one back.

Each period adds `base` to the level, and any share of its pieces. A piece adds up to `length`, at a marginal price
that rises linearly from `start` to `stop`, or is constant. The forward pass keeps the supply curve of the level: how
much can be in the store by now, at each marginal price. The floor cuts off its cheap end, which must be taken, and the
ceiling its dear end, which cannot be. The backward pass turns the prices at those cuts into each period's own price.

_level_recursion.c is the same in C, and is used where it could be built.
"""

import math
from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from gridveil.energy_io.arrays import Floats

try:
    from gridveil.agent_node.answers._level_recursion import fill_pieces as _compiled
except ImportError:
    _compiled = None

IS_COMPILED = _compiled is not None
_LARGEST_PRICE = 1e150
"""Leakage makes old energy dearer each period. This keeps its price finite."""
_LEAST_KEEP = 1e-30


@dataclass(frozen=True)
class Bands:
    """level′ = keep·level + base + pieces, between floor and ceiling. A row or a number for each store."""

    base: Floats
    floor: Floats
    ceiling: Floats
    initial: Floats
    keep: Floats


def fill_pieces(pieces: Floats, bands: Bands, end_value: Floats, compiled: bool = IS_COMPILED) -> Floats:
    """The share of each piece that is taken at the least cost, less `end_value` for each unit of the last level.

    `pieces` has a start, a stop and a length layer, each indexed by kind, store and period. Within a period, kinds are
    in order of price. At equal constant prices the last kind is taken last, earlier periods first, and only if it
    must be.
    """
    start, stop, length = pieces
    fill = np.zeros(length.shape)
    keep = np.maximum(bands.keep, _LEAST_KEEP)
    arrays = (start, stop, length, bands.base, bands.floor, bands.ceiling, bands.initial, keep, end_value)
    if compiled:
        _compiled(*(np.ascontiguousarray(each, float) for each in arrays), fill)
        return fill
    for store in range(length.shape[1]):
        own = np.stack([each[:, store].T for each in arrays[:3]], axis=2).tolist()
        prices = _fill_store(own, *(each[store].tolist() for each in arrays[3:]), fill[:, store])  # type: ignore
        width = stop[:, store] - start[:, store]
        ramps = width > 0
        fill[:, store][ramps] = np.clip((prices - start[:, store])[ramps] / width[ramps], 0, 1)
    return fill


@dataclass(slots=True)
class _Knot:
    price: float
    jump: float = 0.0
    """Level gained at this price."""
    ramp: float = 0.0
    """Level gained between this price and the next knot's."""
    share: float = 0.0
    """Of the piece that made the jump, what is still undecided."""
    piece: tuple[int, int] = (0, 0)


class _SupplyCurve:
    """Pieces of constant price are decided as they are cut off, so ties between them need no comparison later."""

    def __init__(self, fill: Floats) -> None:
        self.knots: list[_Knot] = []
        self._fill = fill

    def add_piece(self, start: float, stop: float, length: float, piece: tuple[int, int], wins_ties: bool) -> None:
        knots = self.knots
        if stop <= start:
            knot = knots[self._insert(start, wins_ties)]
            knot.jump, knot.share, knot.piece = length, 1.0, piece
            return
        slope = length / (stop - start)
        for at in range(self._insert(start, False), self._insert(stop, True)):
            knots[at].ramp += slope * (knots[at + 1].price - knots[at].price)

    def take_cheapest(self, amount: float) -> float:
        """Gives the price at the cut."""
        knots, price = self.knots, -math.inf
        while knots:
            knot = knots[0]
            price = knot.price
            if amount < knot.jump:
                self.take(knot, amount / knot.jump)
                break
            amount -= knot.jump
            self.take(knot, 1)
            if amount < knot.ramp:
                price = min(price + (knots[1].price - price) * amount / knot.ramp, knots[1].price)
                knots[:1] = [_Knot(price, ramp=knot.ramp - amount)] if price < knots[1].price else []
                break
            amount -= knots.pop(0).ramp
        return price

    def drop_dearest(self, amount: float) -> float:
        """Gives the price at the cut."""
        knots, price = self.knots, math.inf
        while knots:
            knot = knots[-1]
            price = knot.price
            if amount < knot.jump:
                knot.share *= 1 - amount / knot.jump
                knot.jump -= amount
                break
            amount -= knots.pop().jump
            if knots:
                below = knots[-1]
                ramp, below.ramp = below.ramp, 0.0
                if amount < ramp:
                    price = max(price - (price - below.price) * amount / ramp, below.price)
                    if price > below.price:
                        below.ramp = ramp - amount
                        knots.append(_Knot(price))
                    break
                amount -= ramp
        return price

    def take(self, knot: _Knot, part: float) -> None:
        if knot.share:
            self._fill[knot.piece] += part * knot.share
            knot.share, knot.jump = (1 - part) * knot.share, (1 - part) * knot.jump

    def leak(self, keep: float) -> None:
        above = math.inf
        for knot in reversed(self.knots):
            knot.price = min(max(knot.price / keep, -_LARGEST_PRICE), _LARGEST_PRICE)
            knot.jump *= keep
            knot.ramp *= keep * (knot.price < above)
            above = knot.price

    def _insert(self, price: float, before_equals: bool) -> int:
        knots, new = self.knots, _Knot(price)
        at = (bisect_left if before_equals else bisect_right)(knots, price, key=attrgetter("price"))
        if 0 < at < len(knots) and (below := knots[at - 1]).ramp > 0:
            new.ramp = below.ramp * (knots[at].price - price) / (knots[at].price - below.price)
            below.ramp -= new.ramp
        knots.insert(at, new)
        return at


def _fill_store(
    pieces: list[list[list[float]]],
    base: list[float],
    floor: list[float],
    ceiling: list[float],
    initial: float,
    keep: float,
    end_value: float,
    fill: Floats,
) -> Floats:
    """Fills the pieces of constant price, and gives the marginal price of each period."""
    curve, cuts, last_kind = _SupplyCurve(fill), [], len(fill) - 1
    low = high = initial
    for t, kinds in enumerate(pieces):
        if keep < 1:
            curve.leak(keep)
        low, high = keep * low + base[t], keep * high + base[t]
        for kind in range(last_kind, -1, -1):
            start, stop, length = kinds[kind]
            if length > 0:
                curve.add_piece(start, stop, length, (kind, t), wins_ties=kind < last_kind)
                high += length
        cheapest, dearest = -math.inf, math.inf
        if low < floor[t]:
            cheapest, low = curve.take_cheapest(floor[t] - low), min(floor[t], high)
        if high > ceiling[t]:
            dearest, high = max(curve.drop_dearest(high - ceiling[t]), cheapest), max(ceiling[t], low)
        cuts.append((cheapest, dearest))
    for knot in curve.knots:
        if knot.price < end_value or (knot.price == end_value and knot.piece[0] < last_kind):
            curve.take(knot, 1)
    prices, price = np.empty(len(cuts)), end_value
    for t, (cheapest, dearest) in reversed(list(enumerate(cuts))):
        prices[t] = price = min(max(price, cheapest), dearest)
        price *= keep
    return prices
