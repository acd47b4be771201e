"""A local search for commitments, for masters whose branching is slow, as when selling pays more than buying.

A trial changes a few of the current marginal prices, asks for the best response, and has the site serve it. That gives
a cost, a commitment and new marginal prices. Slightly worse trials are accepted too, as in simulated annealing.
"""

from contextlib import suppress

import numpy as np

from gridveil.energy_io.arrays import Floats
from gridveil.operator_node.master.dispatcher import Dispatcher
from gridveil.operator_node.master.program import Plan, SolverFailed
from gridveil.operator_node.methods.search import Search

_DONORS = 16
_SHIFT_CHANCE = 0.35
_MEAN_STRETCH_PERIODS = 3
_TEMPERATURE = 0.1
"""As a share of the median loss of a trial."""
_PENALTY_PER_PRICE = 1.5
_NODES = 20
_WORK_OF_A_QUESTION = 5


class LocalSearch:
    """Seeded, and paced by the solver's work rather than the clock, so that more time only adds trials."""

    def __init__(self, search: Search, prices: Floats, batch: int) -> None:
        """`prices` are the site's marginal ones at some plan. `batch` trials share a round."""
        self._search, self._batch, self._random = search, batch, np.random.default_rng(0)
        self._size = max(abs(prices).max(), search.compiled.typical_price, search.money_unit)
        self._site = Dispatcher(search.compiled, search.envelope.scale_kw, _PENALTY_PER_PRICE * self._size, _NODES)
        self._served: dict[bytes, Plan | None] = {}
        self._donors: list[Floats] = []
        self._losses: list[float] = []
        self._current: Plan | None = None
        self.best: Plan | None = None
        self.trials = 0

    @property
    def work(self) -> int:
        """In the unit of `Program.work`."""
        return self._site.work + _WORK_OF_A_QUESTION * self.trials

    def try_batch(self) -> None:
        """One round. Raises OutOfTime."""
        search = self._search
        prices = np.array([search.coordinates(self._draw(), search.money_unit) for _ in range(self._batch)])
        for total in search.ask_responses(prices):
            self.trials += 1
            if plan := self._serve(total):
                self._weigh(plan)

    def _draw(self) -> Floats:
        random, periods = self._random, self._search.periods
        if self._current is None or len(self._donors) < _DONORS:
            return self._size * random.normal(size=periods)
        prices = self._current.prices[:periods].copy()
        if random.random() < _SHIFT_CHANCE:
            stretch = slice(*sorted(random.choice(periods + 1, 2, replace=False)))
            prices[stretch] = np.roll(prices[stretch], random.choice([-1, 1]))
        else:
            first = random.integers(periods)
            stretch = slice(first, min(first + random.geometric(1 / _MEAN_STRETCH_PERIODS), periods))
            prices[stretch] = self._donors[random.integers(_DONORS)][stretch]
        return prices

    def _serve(self, total: Floats) -> Plan | None:
        key = total.tobytes()
        if key not in self._served:
            self._served[key] = None
            with suppress(SolverFailed):
                self._served[key] = self._site.serve(total, self._search.seconds_left())
        return self._served[key]

    def _weigh(self, plan: Plan) -> None:
        if len(self._donors) < _DONORS:
            self._donors.append(plan.prices)
        loss = plan.cost - self._current.cost if self._current else 0
        if loss > 0:
            self._losses.append(loss)
        if loss <= 0 or loss <= _TEMPERATURE * np.median(self._losses) * self._random.exponential():
            self._current = plan
        if self.best is None or plan.cost < self.best.cost:
            self.best = plan
            self._search.offer(self._search.best_mix(plan, plan.commitment))
