"""Which prices to ask next. Any choice gives valid cuts and profiles; a good one saves rounds."""

import numpy as np
from scipy.special import ndtri

from gridveil.energy_io.arrays import Floats
from gridveil.operator_node.master.cuts import without_tiny_entries
from gridveil.operator_node.master.program import Plan
from gridveil.operator_node.master.restricted import Mix

_OPENING_BATCH = 16
_BATCH_RANGE = (24, 128)
_TIE_BREAK = 1e-10
_LEAST_DEVIATION = 1e-3
_LEAST_SCATTER = 1e-7


class PriceChooser:
    """Seeded, so that the same scenario takes the same rounds every time."""

    def __init__(self, periods: int) -> None:
        self._periods = periods
        self._batch = int(np.clip(periods, *_BATCH_RANGE))
        self._random = np.random.default_rng(0)
        self.opening = self._opening()

    def _opening(self) -> Floats:
        """Before the master can say anything: random prices, each with its opposite."""
        prices = self._noise(_OPENING_BATCH // 2)
        return np.vstack([prices, -prices])

    def following(self, outer: Plan, inner: Mix, paper_form: bool) -> Floats:
        """`outer` is the best plan under the cuts, `inner` the best mix of the profiles so far."""
        scale = abs(outer.prices).max() or abs(inner.plan.prices).max() or 1.0
        outer_prices, inner_prices = outer.prices / scale, inner.plan.prices / scale
        # The restricted master's prices find the profile that it lacks most, which makes the method converge.
        batches = [inner_prices + _TIE_BREAK * self._noise(1)]
        if paper_form and len(inner.prices):
            part = self._batch // 4
            batches.append(self._break_ties(outer_prices, self._orders_towards(outer, inner, 3 * part)))
            pull = _standard(inner_prices - outer_prices)
            batches.append(self._break_ties(outer_prices, pull + self._spread(-2, 0.5, part) * self._noise(part)))
        else:
            batches.append(self._between(outer_prices, inner_prices, self._batch))
        prices = np.vstack(batches)
        return prices if paper_form else without_tiny_entries(prices)

    def _orders_towards(self, outer: Plan, inner: Mix, count: int) -> Floats:
        """Orderings like those that the best mix uses, tilted from the mix towards the outer allocation.

        The paper's agents answer to the order of the prices alone. At the optimum many periods tie, and the
        allocation lies inside a face whose corners are the ways to break those ties. Drawing orders around
        the mix's weighted mean puts each batch of corners closer around that allocation.
        """
        weights = inner.price_weights / inner.price_weights.sum()
        ranks = inner.prices.argsort(axis=1).argsort(axis=1)
        scores = ndtri((ranks + 0.5) / self._periods)
        mean = weights @ scores
        deviation = np.sqrt(weights @ (scores - mean) ** 2) + _LEAST_DEVIATION
        too_much = _standard(inner.plan.allocation - outer.allocation)
        steps = self._spread(-0.7, 0, count) * self._noise(count) + self._spread(-1.3, 0.2, count) * too_much
        return mean + deviation * steps

    def _break_ties(self, prices: Floats, scores: Floats) -> Floats:
        return prices + self._spread(-7, -4, len(scores)) * scores

    def _between(self, outer_prices: Floats, inner_prices: Floats, count: int) -> Floats:
        """Stores answer to the size of prices too: scatter along the line from the outer to the inner ones."""
        step = inner_prices - outer_prices
        size = np.where(self._random.random((count, 1)) < 0.5, abs(step), abs(step).mean())
        scatter = (size + _LEAST_SCATTER) * self._spread(-1.3, 0, count) * self._noise(count)
        # Near ones first, so that each agent's LP starts warm from a similar answer.
        return outer_prices + np.sort(self._spread(-1.7, 0, count), axis=0) * (step + scatter)

    def _noise(self, count: int) -> Floats:
        return self._random.normal(size=(count, self._periods))

    def _spread(self, low: float, high: float, count: int) -> Floats:
        """Step sizes from 10^low to 10^high: the right one is not known, so a batch tries them all."""
        return 10 ** self._random.uniform(low, high, (count, 1))


def _standard(values: Floats) -> Floats:
    return (values - values.mean()) / (values.std() or 1.0)
