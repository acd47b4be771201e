"""The agents' side of the paper's alternating projections, for devices of the paper's form."""

import numpy as np

from gridveil.agent_node.answers.loads import Loads
from gridveil.agent_node.answers.portfolio import Portfolio
from gridveil.energy_io.arrays import Floats
from gridveil.physics.projection import project
from gridveil.protocol.questions import Accelerate, Project


class Projections:
    """Holds the iterate of a portfolio that has nothing but `loads`."""

    def __init__(self, portfolio: Portfolio, loads: Loads) -> None:
        self._portfolio, self._loads = portfolio, loads
        self.iterate: Floats | None = None
        self._previous = np.zeros_like(loads.lower)
        # A household's correction is split evenly over its devices that can move.
        moves, owners = (loads.most > loads.least).any(axis=1).astype(float), portfolio.row_owners
        self._share = (moves / np.maximum(np.bincount(owners, moves), 1)[owners])[:, None]

    def project(self, question: Project) -> Floats:
        """Algorithm 3's step: each household's iterate, then 1 if it still moves."""
        before = self._previous if self.iterate is None else self.iterate
        power = self._move(before, before + self._share * question.nu, np.ones_like(before))
        moved = abs(power - self._portfolio.power(before)).sum(axis=1, keepdims=True)
        return np.hstack([power, moved >= question.tolerance])

    def accelerate(self, question: Accelerate) -> Floats:
        """A step with momentum: each household's iterate."""
        if self.iterate is None:
            self.iterate = self._previous = self._loads.start()[0]
        room = self._loads.most - self._loads.least
        ahead = self.iterate + question.momentum * (self.iterate - self._previous)
        return self._move(self.iterate, ahead + room * question.nu, np.where(room > 0, room, 1))

    def _move(self, before: Floats, point: Floats, weight: Floats) -> Floats:
        loads = self._loads
        self._previous, self.iterate = before, project(point, loads.least, loads.most, loads.total, weight)
        return self._portfolio.power(self.iterate)
