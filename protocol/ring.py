"""Fixed-point numbers in the ring of integers modulo 2^64, where masks cancel exactly."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gridveil.energy_io.arrays import Floats

Words = NDArray[np.uint64]

WORD = np.dtype("<u8")
FRACTION_BITS = 30
SCALE = float(2**FRACTION_BITS)


class Overflow(ValueError):
    """A value is so large that a sum of its like could wrap around."""


def largest_value(agents: int) -> float:
    """The largest magnitude that each of so many agents may put into a sum."""
    return float((2 ** (63 - FRACTION_BITS) - 1) // agents)


def snap(values: ArrayLike) -> Floats:
    """The nearest values that the ring holds exactly."""
    return np.rint(np.asarray(values, float) * SCALE) / SCALE


def encode(values: Floats, agents: int) -> Words:
    """One agent's values as words. Raises Overflow if a sum over so many agents could wrap around."""
    limit = largest_value(agents)
    if not (-limit <= values.min() and values.max() <= limit):
        raise Overflow(f"a sum over {agents} agents takes finite values up to {limit:.0f} kW from each")
    return np.rint(values * SCALE).astype(np.int64).view(np.uint64)


def decode(words: Words) -> Floats:
    """The numbers that these words stand for, read in two's complement."""
    return words.view(np.int64) / SCALE
