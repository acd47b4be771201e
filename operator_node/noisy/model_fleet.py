"""Imaginary devices that the operator takes through the same steps as the agents. They are made of public facts."""

import numpy as np
from scipy.special import ndtri

from gridveil.energy_io.arrays import Floats
from gridveil.physics.projection import project
from gridveil.protocol.horizon import Horizon

LOADS, STORES, FIXED = 320, 60, 40
"""How many kinds there are of each: loads that can shift, stores that also give back, and fixed loads."""
_PRIOR_SHARES = (0.73, 0.15, 0.12)
_MOST_PAIRS, _MOST_NUMBERS = 3, 2**18
_VARIATION = np.array([0.04, 0.04, 0.08])
"""Between the variants of one kind, as shares of the ranges of length, start and need."""
_SHORTEST_WINDOW, _LONGEST_WINDOW = 0.02, 1.2
"""As shares of a day, or of the horizon. A window may reach past the horizon's edges."""
_OVERHANG = 0.3
_USUAL_NEED_HOURS, _NEED_LOG_SPREAD = 2.0, 0.9
_STORE_POWER = 1.5
_SHORTEST_STORE = 0.35
"""As a share of the range of lengths."""
_MANY_STORES = 1.4
_LEAST_WEIGHT = 1e-9
_STRIDES = np.array([0.8191725134, 0.6710436067, 0.5497004779])
"""Powers of 1/φ, where φ⁴ = φ + 1. Their multiples cover the unit cube evenly."""


class ModelFleet:
    """Each kind has a window and a need at a power of about 1. It is the mean of a few variants, to be smooth."""

    def __init__(self, horizon: Horizon) -> None:
        counts, periods = (LOADS, STORES, FIXED), horizon.periods
        self._variants = 2 * int(np.clip(_MOST_NUMBERS // (2 * sum(counts) * periods), 1, _MOST_PAIRS))
        self.prior = np.repeat(np.divide(_PRIOR_SHARES, counts), counts)
        """The share of each kind before any sum is heard."""
        kinds = np.arange(sum(counts)).repeat(self._variants)
        places = (0.5 + kinds[:, None] * _STRIDES) % 1
        places += _VARIATION * np.random.default_rng(0).uniform(-1, 1, places.shape)
        is_fixed = kinds >= LOADS + STORES
        is_store = (kinds >= LOADS) & ~is_fixed
        # A store is a pair of variants: a load, and its mirror image that gives the same energy back.
        gives = is_store & (np.arange(len(kinds)) % 2 == 1)
        places[gives] = places[np.roll(gives, -1)]
        places[is_store, 0] = _SHORTEST_STORE + (1 - _SHORTEST_STORE) * places[is_store, 0]
        power = np.where(is_store, _STORE_POWER, 1) * np.where(gives | (is_fixed & (kinds % 4 == 0)), -1, 1)
        length, start, need = np.clip(places, _VARIATION[0] / 2, 1 - _VARIATION[0] / 2).T
        # On a long horizon, most windows are still no longer than a day.
        span = np.where(kinds % 5, min(periods, 24 / horizon.hours), periods)
        length = np.maximum(span * (_SHORTEST_WINDOW + (_LONGEST_WINDOW - _SHORTEST_WINDOW) * length**2), 1)
        first, edges = start * (periods + (2 * _OVERHANG - 1) * length) - _OVERHANG * length, np.arange(periods)
        window = np.clip(np.minimum((first + length)[:, None], edges + 1) - np.maximum(first[:, None], edges), 0, 1)
        need = _USUAL_NEED_HOURS / horizon.hours * np.exp(_NEED_LOG_SPREAD * ndtri(need))
        fill = np.minimum(need / np.maximum(window.sum(axis=1), _LEAST_WEIGHT), 1)
        full = power[:, None] * window
        self.start = full * fill[:, None]
        """Of each variant: its energy spread evenly."""
        self._lower, self._upper = np.where(is_fixed[:, None], self.start, [np.minimum(full, 0), np.maximum(full, 0)])
        self.room = self.by_kind(self._upper - self._lower)

    def step(self, centre: Floats, nu: Floats, rho: float) -> Floats:
        """Each variant's answer to a `Step` from these profiles."""
        weight = np.maximum(self._upper - self._lower, _LEAST_WEIGHT)
        return project(centre - weight * (nu - nu.mean()) / rho, self._lower, self._upper, centre.sum(axis=1), weight)

    def has_many_stores(self, weights: Floats) -> bool:
        """Whether a mix of the kinds has clearly more stores than the prior."""
        stores = slice(LOADS, LOADS + STORES)
        return bool(weights[stores].sum() > _MANY_STORES * self.prior[stores].sum() * weights.sum())

    def by_kind(self, profiles: Floats) -> Floats:
        """The mean over each kind's variants."""
        return profiles.reshape(len(self.prior), self._variants, -1).mean(axis=1)
