"""How large the agents' answers are, from one noisy count by size class, and the bound that suits them."""

import numpy as np
from scipy.special import ndtri, softmax

from gridveil.energy_io.arrays import Floats
from gridveil.operator_node.noisy.spending import NoisySum
from gridveil.protocol.noisy import SIZE_CLASSES, size_counts

_OCTAVES = np.arange(np.log2(SIZE_CLASSES[0]), np.log2(SIZE_CLASSES[-1]), 0.125)
_LOG_SPREADS = np.array([0.1, 0.25, 0.4, 0.55, 0.7, 0.85, 1.0, 1.2])
_ACTIVE_SHARES, _ACTIVE_ODDS = np.array([1.0, 0.8, 0.5, 0.25]), np.array([0.8, 0.12, 0.05, 0.03])
_QUANTILES = ndtri((np.arange(48) + 0.5) / 48)
_HOUSEHOLD_KW, _HOUSEHOLD_OCTAVES = 1.0, 1.0
"""The prior's root-mean-square power and its width. It decides only where the noise swamps the count."""
_USUAL_LOG_SPREAD, _LOG_SPREAD_DOUBT = 0.5, 0.35
_MISFIT = 0.2
"""By this share, a class's true count may differ from the log-normal one."""
_DRIFT = np.exp(0.25 * ndtri((np.arange(5) + 0.5) / 5))
"""Factors by which an agent's answer may grow or shrink in later rounds."""
_NOISE_AGAINST_BIAS = 8.0
"""Weighs the noise that a higher bound brings against the share of the total that a lower one cuts off."""


class Sizes:
    """A posterior over log-normal distributions of the answers' norms, corrected where the count is clear."""

    def __init__(self, count: NoisySum, agents: int, periods: int) -> None:
        octaves, spreads = (each.ravel() for each in np.meshgrid(_OCTAVES, _LOG_SPREADS))
        norms = 2 ** octaves[:, None] * np.exp(spreads[:, None] * _QUANTILES)
        shares = np.mean([size_counts(column) for column in norms.T], axis=0)
        expected = agents * _ACTIVE_SHARES[:, None, None] * shares
        own_variance = expected + (_MISFIT * expected) ** 2 + (_MISFIT * agents / len(SIZE_CLASSES)) ** 2
        variance = count.spread**2 + own_variance
        log_odds = -((count.values - expected) ** 2 / variance + np.log(variance)).sum(axis=2) / 2
        off = (octaves - np.log2(_HOUSEHOLD_KW * np.sqrt(periods))) / _HOUSEHOLD_OCTAVES
        log_odds += np.log(_ACTIVE_ODDS)[:, None] - 2.5 * np.log1p(off**2 / 2)
        odds = softmax(log_odds - ((spreads - _USUAL_LOG_SPREAD) / _LOG_SPREAD_DOUBT) ** 2 / 2)
        # Far-off sizes that the count cannot rule out would otherwise dominate every mean.
        centre = _OCTAVES[np.searchsorted(odds.sum(axis=0).reshape(-1, len(_OCTAVES)).sum(axis=0).cumsum(), 0.5)]
        odds *= abs(octaves - centre) <= 1
        odds /= odds.sum()
        fitted = np.tensordot(odds, expected, 2)
        trust = fitted + (_MISFIT * fitted) ** 2
        self._correction = np.maximum(trust / (trust + count.spread**2) * (count.values - fitted), -fitted)
        likely = odds.any(axis=0)
        self._norms, self._odds = norms[likely], odds.sum(axis=0)[likely]
        self._active = agents * (_ACTIVE_SHARES @ odds)[likely] / self._odds
        self.total = self._clipped_total(np.inf)
        """Of all agents' norms."""

    def kept_share(self, bound: float) -> float:
        """Of the total of the norms, what is left when each is cut down to the bound."""
        return self._clipped_total(bound) / self.total

    def kept_share_doubt(self, bound: float) -> float:
        """The standard deviation of the logarithm of `kept_share`."""
        logs = np.log(np.minimum(self._norms, bound).sum(axis=1) / self._norms.sum(axis=1))
        return float(np.sqrt(self._odds @ (logs - self._odds @ logs) ** 2))

    def best_bound(self, noise: float) -> float:
        """`noise` is that on one sum which takes the whole budget, as a multiple of the bound."""
        bounds = np.geomspace(self._norms.min(), self._norms.max() * _DRIFT[-1], 100)
        kept = np.array([np.mean([self.kept_share(bound / drift) for drift in _DRIFT]) for bound in bounds])
        return float(bounds[np.hypot(1 - kept, _NOISE_AGAINST_BIAS * noise * bounds / (kept * self.total)).argmin()])

    def _clipped_total(self, bound: float) -> float:
        fitted: Floats = self._active * np.minimum(self._norms, bound).mean(axis=1)
        return float(self._odds @ fitted + self._correction @ np.minimum(SIZE_CLASSES, bound))
