"""Drawing cars worth trying, with stays of whole periods. A car with fractions is nearly a mix of those around it."""

from collections import Counter

import numpy as np

from gridveil.audit.attack.cars import ARRIVAL, DEPARTURE, NEED
from gridveil.energy_io.arrays import Floats

_USUAL_KW = 7.4
_HIDDEN_STEPS = 0.1
"""Of the mean odds. An arrival can hide behind a departure in the same period."""
_NEEDS_PER_PERIOD = 4
_USUAL_NEED, _NEED_LOG_SPREAD = 0.06, 1.0
"""As a share of the horizon."""
_CHANCE_TO_MOVE, _CHANCE_TO_TRADE = 0.4, 0.15


class LikelyCars:
    """The summed upper bound, where it is known, rises when cars arrive and falls when they leave."""

    def __init__(self, periods: int, upper: Floats | None = None) -> None:
        self.periods, self._random = periods, np.random.default_rng(0)
        steps = np.zeros(periods + 1) if upper is None else np.diff(upper, prepend=0, append=0)
        self._kw = _USUAL_KW if upper is None else _commonest_power(upper)
        odds = np.sqrt(np.maximum([steps, -steps], 0))
        odds += _HIDDEN_STEPS * (odds.mean() or 1)
        stays = np.triu(np.outer(*odds), 1).ravel()
        self._stay_odds = stays / stays.sum()

    def drawn(self, count: int) -> Floats:
        """At random."""
        random = self._random
        stays = np.divmod(random.choice(len(self._stay_odds), count, p=self._stay_odds), self.periods + 1)
        needs = _USUAL_NEED * self.periods * random.lognormal(0, _NEED_LOG_SPREAD, count)
        return self._on_grid(np.column_stack([*stays, needs, np.full(count, self._kw)]))

    def near(self, cars: Floats, count: int) -> Floats:
        """These cars, moved a little, or with some of their numbers traded."""
        random = self._random
        near, others = cars[random.integers(len(cars), size=(2, count))]
        near = np.where(random.random(near.shape) < _CHANCE_TO_TRADE, others, near)
        near[:, :NEED] += random.choice([-1, 1], (count, NEED)) * (random.random((count, NEED)) < _CHANCE_TO_MOVE)
        near[:, NEED] += random.normal(size=count) * 10 ** random.uniform(-1, 0.5, count)
        return self._on_grid(near)

    def _on_grid(self, cars: Floats) -> Floats:
        cars[:, ARRIVAL] = cars[:, ARRIVAL].clip(0, self.periods - 1)
        cars[:, DEPARTURE] = cars[:, DEPARTURE].clip(cars[:, ARRIVAL] + 1, self.periods)
        needs = np.maximum(np.round(cars[:, NEED] * _NEEDS_PER_PERIOD), 1) / _NEEDS_PER_PERIOD
        cars[:, NEED] = np.minimum(needs, cars[:, DEPARTURE] - cars[:, ARRIVAL])
        return cars


def _commonest_power(upper: Floats) -> float:
    """A car that comes or goes alone changes the summed bound by its power within two periods."""
    steps = Counter(abs(upper[2:] - upper[:-2]).round(3).tolist())
    return next((kw for kw, count in steps.most_common(2) if kw > 0 and count > 1), _USUAL_KW)
