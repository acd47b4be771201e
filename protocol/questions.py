"""What the operator can ask. It hears only the sum of the answers, one flat vector per round."""

from dataclasses import dataclass, replace
from typing import Generic, TypeVar

from gridveil.energy_io.arrays import Floats

MAX_ANSWER_LENGTH = 2**18
"""Numbers in one answer. It bounds the size of every message."""
_MONEY_UNIT_RANGE = (1e-20, 1e20)
_SMALLEST_SCALE_KW = 1e-3
_WEIGHT_ROUNDING = 1e-12

Total = TypeVar("Total")


class Question(Generic[Total]):
    """What opens a round. `Total` is what the summed answers mean."""

    def fits(self, periods: int) -> bool:
        """Whether the arrays have the shapes that this horizon calls for."""
        raise NotImplementedError

    def answer_length(self, periods: int) -> int:
        """How many numbers each agent answers with."""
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
    """Without a baseline, the fleet's start instead. Either is a profile that the fleet can follow."""
    responses: Floats
    paper_form: bool
    """Every device has only bounds and an energy, so Hoffman's cuts describe the fleet exactly."""
    on_off: bool = False
    has_own_costs: bool = False
    has_cars: bool = False
    has_stores: bool = False
    uncontrolled_costs: float = 0.0
    """The agents' own costs when uncontrolled, in the money unit."""
    least_costs: float = 0.0
    """Their own costs are never below this."""

    @property
    def scale_kw(self) -> float:
        """The size of the fleet's power, for tolerances."""
        return float(max((abs(self.uncontrolled) + self.room).max(), _SMALLEST_SCALE_KW))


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
class FullSurvey(Survey):
    """A `Survey` that starts a search afresh, and also asks what kinds of device and cost the fleet has."""

    baseline: bool
    """Whether to answer with the uncontrolled profile, or with the start of the proximal method."""
    money_unit: float
    """Own costs are summed as multiples of this."""
    prices_need_paper_form: bool = False
    """The best responses are wanted only if every agent is of the paper's form. Any other answers them with noise."""

    def fits(self, periods: int) -> bool:
        return super().fits(periods) and is_money_unit(self.money_unit)

    def answer_length(self, periods: int) -> int:
        return super().answer_length(periods) + 6

    def read(self, total: Floats, periods: int) -> FlexibilityEnvelope:
        (on_off, costs, cars, stores), (uncontrolled, least) = (total[-6:-2] != 0).tolist(), total[-2:].tolist()
        kinds = {"on_off": on_off, "has_own_costs": costs, "has_cars": cars, "has_stores": stores}
        envelope = super().read(total[:-6], periods)
        if self.prices_need_paper_form and not envelope.paper_form:
            envelope = replace(envelope, responses=envelope.responses[:0])
        return replace(envelope, uncontrolled_costs=uncontrolled, least_costs=least, **kinds)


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
class CostedResponses(Question[Floats]):
    """Best responses in which own costs count. Each row of prices ends with their weight, and each answer with them."""

    prices: Floats
    money_unit: float

    def fits(self, periods: int) -> bool:
        return is_weighting(self.prices, periods) and len(self.prices) > 0 and is_money_unit(self.money_unit)

    def answer_length(self, periods: int) -> int:
        return self.prices.size

    def read(self, total: Floats, periods: int) -> Floats:
        return total.reshape(-1, periods + 1)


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

    def fits(self, periods: int) -> bool:
        return self.prices.shape[1:] == (periods,) and self.is_convex_mix(0)

    def is_convex_mix(self, further_weights: int) -> bool:
        """Only a convex mix is sure to keep the household's limits."""
        weights = self.weights
        if weights.shape != (2 + len(self.prices) + further_weights,):
            return False
        return bool(0 <= weights.min() <= weights.max() <= 1 and abs(weights.sum() - 1) < _WEIGHT_ROUNDING)

    def answer_length(self, periods: int) -> int:
        return periods

    def read(self, total: Floats, periods: int) -> Floats:
        return total


def is_money_unit(unit: float) -> bool:
    """Whether own costs can be divided by this."""
    return _MONEY_UNIT_RANGE[0] <= unit <= _MONEY_UNIT_RANGE[1]


def is_weighting(rows: Floats, periods: int) -> bool:
    """Whether each row has a price for each period, and then a weight on own costs that keeps them convex."""
    return rows.shape[1:] == (periods + 1,) and bool((rows[:, -1] >= 0).all())
