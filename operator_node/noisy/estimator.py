"""The fleet's total, estimated from all the noisy sums so far.

The total is a non-negative mix of the model fleet's kinds, plus a remainder. The mix is the same in every round, so
each sum adds to what is known of it; its weights have an entropy prior. The remainder is whatever the model fleet
cannot do. It drifts with each step, and a Kalman filter follows each of its cosine coefficients.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, linalg

from gridveil.energy_io.arrays import Floats
from gridveil.operator_node.noisy.spending import NoisySum

_PRIOR_GROUPS = 8
"""The prior is as firm as if the fleet were drawn as this many groups of like agents."""
_FIRST_REMAINDER, _REMAINDER_PER_MOVE = 0.1, 0.15
"""Standard deviations: as a share of the total of the agents' norms, and of each move of the mix."""
_SLOW_WAVES = 6
"""The remainder lies mostly in this many of the first coefficients."""
_NEWTON_STEPS, _HALVINGS = 8, 14
_SETTLED = 0.05
"""A Newton step that gains less than this in log-probability is the last."""
_LEAST_SHARE = 1e-12


@dataclass(frozen=True)
class Estimate:
    """A total in kW, and how far it may be off."""

    total: Floats
    errors: Floats
    """Rows of kW. The error is their sum, each times its own standard normal number."""

    @property
    def spread(self) -> Floats:
        """The standard deviation in each period."""
        return np.linalg.norm(self.errors, axis=0)


class Estimator:
    """Profiles have a row for each kind of the model fleet, scaled as if the whole fleet were of that kind."""

    def __init__(self, prior: Floats, profiles: Floats, gains: Floats, total_norm: float) -> None:
        """A sum is `gains` times the cosine coefficients of the total, plus noise."""
        kinds, periods = profiles.shape
        self._prior, self._profiles, self._gains = prior, profiles, gains
        self.weights = prior
        self._gram, self._pull = np.zeros((kinds, kinds)), np.zeros(kinds)
        spectrum = 1 / (1 + np.arange(periods) / _SLOW_WAVES) ** 2
        self._spectrum = spectrum / spectrum.sum()
        self._variance = (_FIRST_REMAINDER * total_norm) ** 2 * self._spectrum
        # The filter is linear, so it runs on the sums (row 0) and on each kind, and the weights can be chosen after.
        self._filtered = np.zeros((1 + kinds, periods))

    def learn(self, profiles: Floats, heard: NoisySum) -> None:
        """The model fleet has moved to these profiles, and the real one has given this sum."""
        move, self._profiles = self.weights @ (profiles - self._profiles), profiles
        self._variance += _REMAINDER_PER_MOVE**2 * (move @ move) * self._spectrum
        gains, asked = self._gains, slice(len(self._gains))
        seen = np.vstack([heard.values, gains * fft.dct(profiles, norm="ortho")[:, asked]])
        surprises = seen - gains * self._filtered[:, asked]
        variance = gains**2 * self._variance[asked] + heard.spread**2
        self._filtered[:, asked] += surprises * gains * self._variance[asked] / variance
        self._variance[asked] *= heard.spread**2 / variance
        scaled = surprises / np.sqrt(variance)
        self._gram += scaled[1:] @ scaled[1:].T
        self._pull += scaled[1:] @ scaled[0]
        self._fit()

    def estimate(self) -> Estimate:
        """The total at the latest profiles. Its errors are those of Laplace's approximation."""
        filtered = fft.idct(self._filtered, norm="ortho")
        unfiltered = self._profiles - filtered[1:]
        of_mix = linalg.solve_triangular(self._factor, unfiltered, trans="T", check_finite=False)
        of_remainder = fft.idct(np.diag(np.sqrt(self._variance)), norm="ortho")
        return Estimate(filtered[0] + self.weights @ unfiltered, np.vstack([of_mix, of_remainder]))

    def _fit(self) -> None:
        """Newton's method on the weights. A weight that falls does so in its logarithm, and stays positive."""
        for _ in range(_NEWTON_STEPS):
            weights, before = self.weights, self._implausibility(self.weights)
            gradient = self._gram @ weights - self._pull + _PRIOR_GROUPS * np.log(weights / self._prior)
            self._factor = linalg.cholesky(self._gram + np.diag(_PRIOR_GROUPS / weights), check_finite=False)
            change = -linalg.cho_solve((self._factor, False), gradient, check_finite=False) / weights
            for _ in range(_HALVINGS):
                tried = np.maximum(weights * (np.exp(np.minimum(change, 0)) + np.maximum(change, 0)), _LEAST_SHARE)
                if self._implausibility(tried) < before:
                    self.weights = tried
                    break
                change /= 2
            if before - self._implausibility(self.weights) < _SETTLED:
                return

    def _implausibility(self, weights: Floats) -> float:
        """The negative logarithm of the posterior density, up to a constant."""
        entropy = weights @ (np.log(weights / self._prior) - 1)
        return float(weights @ (self._gram @ weights / 2 - self._pull) + _PRIOR_GROUPS * entropy)
