"""Exact discrete Gaussian noise: integers and the operating system's random bytes, and no floating point.

The rejection scheme is that of Karney (2016), with the exp(−p) coin of Canonne, Kamath and Steinke (2020).
"""

import secrets
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from gridveil.energy_io.arrays import Indices

Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Coin = Callable[[Indices], Flags]
"""Tosses a coin afresh for each of the candidates at these positions."""

LARGEST_SCALE = 2**56
"""A draw fits 64 bits up to 127 standard deviations."""
_CANDIDATES_PER_DRAW = 2.1
"""About half of the candidates are accepted."""
_SPARE_CANDIDATES = 32
_CANDIDATES_AT_ONCE = 2**16


def discrete_gaussian(scale: int, count: int) -> Integers:
    """Independent integers n, each with probability proportional to exp(−n²/(2·scale²))."""
    if not 1 <= scale <= LARGEST_SCALE:
        raise ValueError(f"the scale {scale} is not from 1 to {LARGEST_SCALE}")
    batches, missing = [np.empty(0, np.int64)], count
    while missing > 0:
        candidates = min(int(_CANDIDATES_PER_DRAW * missing) + _SPARE_CANDIDATES, _CANDIDATES_AT_ONCE)
        batches.append(_accepted(scale, candidates))
        missing -= len(batches[-1])
    return np.concatenate(batches)[:count]


def _accepted(scale: int, candidates: int) -> Integers:
    """A candidate is ±(k + u)·scale, for a whole k and a fraction u. Its weight is built up factor by factor:

    exp(−(k + u)²/2) = exp(−k/2) · exp(−k(k − 1)/2) · exp(−ku) · exp(−u²/2).
    """

    def half(positions: Indices) -> Flags:
        return _uniform(2, len(positions)) == 0

    def fraction(positions: Indices) -> Flags:
        return _uniform(scale, len(positions)) < remainder[positions]

    def half_square(positions: Indices) -> Flags:
        return half(positions) & fraction(positions) & fraction(positions)

    everyone = rising = np.arange(candidates)
    whole, remainder = np.zeros(candidates, np.int64), _uniform(scale, candidates)
    while len(rising):
        rising = rising[_exp_coin(half, rising)]
        whole[rising] += 1
    kept = np.ones(candidates, bool)
    for coin, tosses in ((half, whole * (whole - 1)), (fraction, whole), (half_square, 1)):
        positions = everyone.repeat(kept * tosses)
        kept[positions[~_exp_coin(coin, positions)]] = False
    size, negative = whole * scale + remainder, half(everyone)
    # Zero has no sign, and would otherwise come up twice as often as it should.
    return np.where(negative, -size, size)[kept & ~(negative & (size == 0))]


def _exp_coin(coin: Coin, positions: Indices) -> Flags:
    """True with probability exp(−p), from a coin that is true with probability p.

    Toss n succeeds with probability p/n. The first failure comes at an odd n with probability exp(−p).
    """
    odd, tossing, toss = np.ones(len(positions), bool), np.arange(len(positions)), 1
    while len(tossing):
        tossing = tossing[_uniform(toss, len(tossing)) == 0]
        tossing = tossing[coin(positions[tossing])]
        odd[tossing] ^= True
        toss += 1
    return odd


def _uniform(bound: int, count: int) -> Integers:
    """Integers from 0 to bound − 1, all equally likely: random bits, drawn again where they are too large."""
    if bound == 1 or not count:
        return np.zeros(count, np.int64)
    mask = (1 << (bound - 1).bit_length()) - 1
    word = np.min_scalar_type(mask)
    drawn = (np.frombuffer(secrets.token_bytes(count * word.itemsize), word) & mask).astype(np.int64)
    too_large = np.flatnonzero(drawn >= bound)
    drawn[too_large] = _uniform(bound, len(too_large))
    return drawn
