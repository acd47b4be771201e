"""The two mathematical forms that every device takes."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from gridveil.energy_io.arrays import Floats, Indices
from gridveil.protocol import ring


@dataclass(frozen=True)
class Plug:
    """When a car is connected and how fast it may charge, for chargers that take a profile."""

    arrival: datetime
    departure: datetime
    max_kw: float


@dataclass(frozen=True)
class BoundedLoad:
    """The paper's form: lower ≤ power ≤ upper in each period, and the powers add up to `total`."""

    lower: Floats
    upper: Floats
    total: float
    plug: Plug | None = None

    @classmethod
    def snapped(cls, lower: Floats, upper: Floats, total: float, plug: Plug | None = None) -> "BoundedLoad":
        """On the ring's grid, so that best responses, and the cuts made of them, carry no rounding."""
        lower, upper = ring.snap(lower), ring.snap(upper)
        return cls(lower, upper, float(np.clip(ring.snap(total), lower.sum(), upper.sum())), plug)

    @property
    def span(self) -> Floats:
        return np.array([self.lower, self.upper])

    def as_polytope(self) -> "Polytope":
        periods, total = np.arange(len(self.lower)), np.array([self.total])
        return Polytope(self.lower, self.upper, np.zeros_like(periods), periods, np.ones(len(periods)), total, total)


@dataclass(frozen=True)
class Polytope:
    """lower ≤ y ≤ upper and row_lower ≤ A·y ≤ row_upper. The first variables are the power in each period."""

    lower: Floats
    upper: Floats
    rows: Indices
    columns: Indices
    coefficients: Floats
    row_lower: Floats
    row_upper: Floats
    reach: Floats | None = None
    """Two rows: the least and the most power that each period can really take. Every device's reader sets it."""
    uncontrolled: Floats | None = None
    """The variables when nobody schedules the device. By default it runs as early as it can."""
    level_unit: str | None = None
    """If set, the variables after the power are a store's level at the end of each period."""
    plug: Plug | None = None

    def as_polytope(self) -> "Polytope":
        return self

    @property
    def span(self) -> Floats:
        assert self.reach is not None
        return self.reach


Shape = BoundedLoad | Polytope


def stack(polytopes: list[Polytope]) -> tuple[Polytope, Indices]:
    """Independent polytopes side by side, entries sorted by row, and where each one's variables start."""
    starts = np.cumsum([0, *(len(each.lower) for each in polytopes)])
    row_starts = np.cumsum([0, *(len(each.row_lower) for each in polytopes)])
    rows = np.concatenate([each.rows + row_starts[n] for n, each in enumerate(polytopes)])
    by_row = np.argsort(rows, kind="stable")
    joined = Polytope(
        np.concatenate([each.lower for each in polytopes]),
        np.concatenate([each.upper for each in polytopes]),
        rows[by_row],
        np.concatenate([each.columns + starts[n] for n, each in enumerate(polytopes)])[by_row],
        np.concatenate([each.coefficients for each in polytopes])[by_row],
        np.concatenate([each.row_lower for each in polytopes]),
        np.concatenate([each.row_upper for each in polytopes]),
    )
    return joined, starts[:-1]
