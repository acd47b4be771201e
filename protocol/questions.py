"""What the operator can ask. It hears only the sum of the answers, one flat vector per round."""

from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from gridveil.energy_io.arrays import Floats

MAX_ANSWER_LENGTH = 2**18
"""Numbers in one answer. It bounds the size of every message."""

Total = TypeVar("Total")


class Question(Generic[Total]):
    def fits(self, periods: int) -> bool:
        """Whether the arrays have the shapes that this horizon calls for."""
        raise NotImplementedError

    def answer_length(self, periods: int) -> int:
        raise NotImplementedError

    def read(self, total: Floats, periods: int) -> Total:
        """Name the parts of the summed answers."""
        raise NotImplementedError


@dataclass(frozen=True)
class FlexibilityEnvelope:
    """The fleet as the opening round shows it, in kW per period."""

    lower: Floats
    upper: Floats
    room: Floats
    """How far apart the least and the most are that the fleet can really take."""
    uncontrolled: Floats
    responses: Floats
    paper_form: bool
    """Every device has only bounds and an energy, so Hoffman's cuts describe the fleet exactly."""

    @property
    def scale_kw(self) -> float:
        """The size of the fleet's power, for tolerances."""
        return float(max((abs(self.uncontrolled) + self.room).max(), 1e-3))


@dataclass(frozen=True)
class Survey(Question[FlexibilityEnvelope]):
    """The opening round: bounds, the uncontrolled profile, and a first batch of best responses."""

    stated_bounds: bool
    """Add up the bounds as written, like the paper, and not those that each agent can reach."""
    prices: Floats

    def fits(self, periods: int) -> bool:
        return self.prices.shape[1:] == (periods,)

    def answer_length(self, periods: int) -> int:
        return 4 * periods + self.prices.size + 1

    def read(self, total: Floats, periods: int) -> FlexibilityEnvelope:
        rows = total[:-1].reshape(-1, periods)
        return FlexibilityEnvelope(rows[0], rows[1], rows[2], rows[3], rows[4:], paper_form=bool(total[-1] == 0))


@dataclass(frozen=True)
class BestResponses(Question[Floats]):
    """For each row of prices, the cheapest feasible profile."""

    prices: Floats

    def fits(self, periods: int) -> bool:
        return self.prices.shape[1:] == (periods,) and len(self.prices) > 0

    def answer_length(self, periods: int) -> int:
        return self.prices.size

    def read(self, total: Floats, periods: int) -> Floats:
        return total.reshape(-1, periods)


@dataclass(frozen=True)
class Project(Question[tuple[Floats, int]]):
    """Algorithm 3: add nu to the iterate and project. Gives the iterate, and 1 if it still moves."""

    nu: Floats
    tolerance: float

    def fits(self, periods: int) -> bool:
        return self.nu.shape == (periods,)

    def answer_length(self, periods: int) -> int:
        return periods + 1

    def read(self, total: Floats, periods: int) -> tuple[Floats, int]:
        return total[:-1], round(total[-1])


@dataclass(frozen=True)
class Accelerate(Question[tuple[Floats, Floats]]):
    """A projection with momentum, nu scaled by each device's room.

    Gives the iterate, and the best response to -nu, which holds an exact cut for each level set of nu.
    """

    nu: Floats
    momentum: float

    def fits(self, periods: int) -> bool:
        return self.nu.shape == (periods,) and 0 <= self.momentum <= 1

    def answer_length(self, periods: int) -> int:
        return 2 * periods

    def read(self, total: Floats, periods: int) -> tuple[Floats, Floats]:
        return total[:periods], total[periods:]


@dataclass(frozen=True)
class Settle(Question[Floats]):
    """Mix a schedule, hold it ready for adoption, and answer with it.

    The weights are for the uncontrolled profile, the iterate, and then the response to each row of prices.
    """

    prices: Floats
    weights: Floats

    @classmethod
    def on_iterate(cls, periods: int) -> "Settle":
        return cls(np.empty((0, periods)), np.array([0.0, 1.0]))

    def fits(self, periods: int) -> bool:
        shaped = self.prices.shape[1:] == (periods,) and self.weights.shape == (2 + len(self.prices),)
        # Only a convex mix is sure to keep the household's limits.
        return (
            shaped and bool(0 <= self.weights.min() <= self.weights.max() <= 1) and abs(self.weights.sum() - 1) < 1e-12
        )

    def answer_length(self, periods: int) -> int:
        return periods

    def read(self, total: Floats, periods: int) -> Floats:
        return total


QUESTIONS = (Survey, BestResponses, Project, Accelerate, Settle)
