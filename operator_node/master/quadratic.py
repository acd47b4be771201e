"""A convex quadratic cost, solved as a short series of LPs.

HiGHS's own QP solver cycles, or stops short, on the degenerate models that cuts and hulls make.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gridveil.energy_io.arrays import Floats

_KNOTS = np.append(0, 3.0 ** np.arange(-18, 12))
"""Distances from the centre, as multiples of z's size, at which the chords meet the parabola."""
_NEGLIGIBLE_EIGENVALUE = 1e-14
"""As a share of the largest: what rounding leaves of a zero."""


@dataclass(frozen=True)
class Squares:
    """½·Σ weights·z², where z = directions·x."""

    weights: Floats
    directions: sparse.csr_array
    size: float
    """A rough magnitude of z."""

    @classmethod
    def of_hessian(cls, hessian: sparse.csc_array, size: float) -> "Squares":
        """The squares that add up to ½·xᵀ·hessian·x."""
        used = np.flatnonzero(hessian.diagonal() > 0)
        select = sparse.eye_array(hessian.shape[0], format="csr")[used]
        if hessian.count_nonzero() == len(used):
            return cls(hessian.diagonal()[used], select, size)
        weights, vectors = np.linalg.eigh((select @ hessian @ select.T).toarray())
        kept = weights > _NEGLIGIBLE_EIGENVALUE * weights.max()
        return cls(weights[kept], sparse.csr_array(vectors.T[kept]) @ select, size)


class Chords:
    """Each z is a centre plus steps up or down, priced by the chords of its parabola.

    The steps are finest near the centre, so moving the centre to each LP's solution closes in on the optimum.
    """

    def __init__(self, squares: Squares) -> None:
        self.squares, count = squares, len(squares.weights)
        knots = squares.size * _KNOTS
        self._signs = np.repeat([1.0, -1.0], len(knots) - 1)
        self._midpoints = np.tile((knots[1:] + knots[:-1]) / 2, 2)
        self.widths = np.tile(np.diff(knots), 2 * count)
        self.outermost = np.flatnonzero(self.widths == self.widths.max())
        self.entries = sparse.kron(sparse.eye_array(count), -self._signs[:, None])
        self.centre = np.zeros(count)

    def slopes(self) -> Floats:
        """The cost of each step per unit of its width: the parabola's slope at the step's midpoint."""
        return (self.squares.weights[:, None] * (np.outer(self.centre, self._signs) + self._midpoints)).ravel()

    def cost_at_centre(self) -> float:
        """The value of the squares when no step is taken."""
        return float(self.squares.weights @ self.centre**2) / 2

    def recentre(self, values: Floats, duals: Floats) -> float:
        """Move to an LP's solution. Gives how far above the optimum it can be: Fenchel's gap, at the LP's duals."""
        weights, directions = self.squares.weights, self.squares.directions
        self.centre = directions @ values[: directions.shape[1]]
        return float(((weights * self.centre + duals) ** 2 / weights).sum()) / 2
