"""Summed best responses as evidence. A car answers any prices with the cheapest periods of its stay."""

import numpy as np

from gridveil.agent_node.answers import closed_form
from gridveil.audit.attack.cars import limits
from gridveil.audit.attack.replay import has_baseline
from gridveil.audit.observing import Heard
from gridveil.energy_io.arrays import Floats
from gridveil.protocol.questions import Accelerate, BestResponses, Survey

_MOST_CANDIDATES = 2**21
"""On a long horizon, this limits the length of the stays that are tried."""
_MOST_TABLE_ENTRIES = 2**25
_MOST_NUMBERS = 2**13
"""Of the sums that are fitted. More would only slow the search down."""
_FEWEST_ROWS = 16
_FEWEST_SUSPECTS, _MOST_SUSPECTS = 100, 400
_SHARED_PART = 0.8
"""This much of what all answers have in common is taken out. The differences between them tell cars apart."""
_BOUND_WEIGHT = 3.0
"""Of the summed upper bound, which is the one sum that shows every arrival and departure."""


def best_response_evidence(heard: Heard, periods: int) -> "BestResponseEvidence | None":
    """Every price vector that was answered with a profile, unless there are too few to search with."""
    prices, profiles, survey = [], [], None
    for question, total in heard:
        if isinstance(question, Survey):
            survey, envelope = question, total
            prices += list(question.prices)
            profiles += list(total.responses)
            if has_baseline(question):
                # Charging at once is the answer to prices that are all the same.
                prices.append(np.zeros(periods))
                profiles.append(total.uncontrolled)
        elif isinstance(question, BestResponses):
            prices += list(question.prices)
            profiles += list(total)
        elif isinstance(question, Accelerate):
            prices.append(-question.nu)
            profiles.append(total[1])
    if survey is None or len(prices) < 2:
        return None
    feed_in = np.minimum(envelope.lower, 0)
    upper = envelope.upper - feed_in
    return BestResponseEvidence(np.array(prices), np.array(profiles) - feed_in, upper, survey.stated_bounds)


class BestResponseEvidence:
    """Scores every stay of whole periods. A car with fractions of periods is exactly a mix of those around it."""

    fits_exactly = True

    def __init__(self, prices: Floats, profiles: Floats, upper: Floats, stated_bounds: bool) -> None:
        """With `stated_bounds`, a car that needs nothing still adds to `upper`."""
        self.periods = periods = prices.shape[1]
        counts = np.cumsum([length * (periods - length + 1) for length in range(1, periods + 1)])
        self._lengths = range(1, 1 + int(np.searchsorted(counts, _MOST_CANDIDATES, side="right")))
        rows = min(max(_MOST_NUMBERS // periods, _FEWEST_ROWS), _MOST_TABLE_ENTRIES // counts[len(self._lengths) - 1])
        ranks = prices.argsort(axis=1, kind="stable").argsort(axis=1)
        chosen = _most_unlike(ranks, rows)
        self._ranks: np.ndarray = ranks[chosen].astype(np.int16)
        self._stated_bounds = stated_bounds
        self._least_need = 0 if stated_bounds else 1
        self.sums = _weighted(np.vstack([profiles[chosen], upper])).ravel()
        # For each length of stay: by price vector and arrival, the periods of the stay from the cheapest on.
        self._orders = [self._cheapest_first(length) for length in self._lengths]

    def answers(self, cars: Floats) -> Floats:
        lower, upper, total = limits(cars, self.periods)
        most = upper if self._stated_bounds else closed_form.reach(lower, upper, total)[1]
        answers = np.concatenate([closed_form.cheapest(self._ranks, lower, upper, total), most[:, None]], axis=1)
        return _weighted(answers).reshape(len(cars), len(self.sums))

    def suspects(self, residual: Floats, cars: Floats, answers: Floats) -> Floats:
        """The best need for each stay, and of those the ones that beat the stays next to them."""
        periods = self.periods
        *rows, upper = _weighted(residual.reshape(-1, periods))
        upper_so_far = np.append(0, upper.cumsum())
        scores = np.zeros((periods + 2, len(self._lengths) + 2))
        needs = np.zeros(scores.shape)
        for length, orders in zip(self._lengths, self._orders, strict=True):
            cheapest_first = sum(row.take(order) for row, order in zip(rows, orders, strict=True))
            gains = np.column_stack([upper_so_far[length:] - upper_so_far[:-length], cheapest_first]).cumsum(axis=1)
            need = np.arange(length + 1)
            share = need / length
            sizes = np.sqrt(
                len(rows) * need * (1 - share + (1 - _SHARED_PART) ** 2 * share) + _BOUND_WEIGHT**2 * length
            )
            gains = (gains / sizes)[:, self._least_need :]
            scores[1 : 1 + len(gains), length] = gains.max(axis=1)
            needs[1 : 1 + len(gains), length] = self._least_need + gains.argmax(axis=1)
        inner = scores[1:-1, 1:-1]
        peaks = (inner > 0) & (inner >= scores[1:-1, :-2]) & (inner >= scores[1:-1, 2:])
        arrivals, lengths = np.nonzero(peaks)
        best = np.argsort(-inner[peaks])[: int(np.clip(len(cars), _FEWEST_SUSPECTS, _MOST_SUSPECTS))]
        return np.column_stack([arrivals, arrivals + lengths + 1, needs[1:-1, 1:-1][peaks], np.ones(len(lengths))])[
            best
        ]

    def _cheapest_first(self, length: int) -> np.ndarray:
        stays = np.lib.stride_tricks.sliding_window_view(self._ranks, length, axis=1)
        return (stays.argsort(axis=2, kind="stable") + np.arange(stays.shape[1])[:, None]).astype(np.int16)


def _weighted(rows: Floats) -> Floats:
    """Profiles and, as the last row, the upper bound, as the fit weighs them. The map is its own transpose."""
    profiles, upper = rows[..., :-1, :], rows[..., -1:, :]
    return np.concatenate([profiles - _SHARED_PART * profiles.mean(axis=-2, keepdims=True), _BOUND_WEIGHT * upper], -2)


def _most_unlike(ranks: np.ndarray, count: int) -> list[int]:
    """Rows that order the periods as differently as possible, each the farthest from those before it."""
    chosen, distances = [0], np.full(len(ranks), np.inf)
    while len(chosen) < count:
        distances = np.minimum(distances, np.sqrt(abs(ranks - ranks[chosen[-1]])).sum(axis=1))
        if not distances.any():
            break
        chosen.append(int(distances.argmax()))
    return chosen
