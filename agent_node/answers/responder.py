"""A household's answers to the operator's questions, before any mask."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from gridveil.agent_node.answers.connections import ConnectedPortfolio
from gridveil.agent_node.answers.iterates import Iterates
from gridveil.agent_node.answers.loads import Loads
from gridveil.agent_node.answers.plain import is_car, is_store, made_plain
from gridveil.agent_node.answers.portfolio import Portfolio, Section, add_by_owner
from gridveil.agent_node.answers.projections import Projections
from gridveil.agent_node.answers.stores import Stores
from gridveil.agent_node.answers.turns import Turns
from gridveil.agent_node.devices.shapes import has_own_costs
from gridveil.agent_node.household import Household
from gridveil.energy_io.arrays import Floats
from gridveil.protocol import ring
from gridveil.protocol.constants import MAX_AGENTS
from gridveil.protocol.questions import (
    Accelerate,
    BestResponses,
    CostedResponses,
    FullSurvey,
    Project,
    Question,
    Settle,
    Survey,
)
from gridveil.protocol.steps import Plain, SettleMix, Step

_NUMBERS_AT_ONCE = 2**17


class Unanswerable(ValueError):
    """The question does not suit these devices."""


class Responder:
    """Answers for one household, or for many at once in a simulation: one row each."""

    def __init__(self, households: Sequence[Household], fleet_size: int = MAX_AGENTS) -> None:
        self._households, self._largest = households, ring.largest_value(fleet_size)
        shapes, connections = [each.shapes for each in households], [each.connection for each in households]
        self._portfolio = ConnectedPortfolio(shapes, connections) if any(connections) else Portfolio(shapes)
        self._turns = Turns(self._portfolio, households)
        self._loads = self._portfolio.sections[0].batch if all(each.is_paper_form for each in households) else None
        self._begin(baseline=True)

    def answer(self, question: Question) -> Floats:
        """Raises Unanswerable, or Unsolvable."""
        match question:
            case FullSurvey():
                self._begin(question.baseline)
                return np.hstack([self._survey(question), self._traits(question.money_unit)])
            case Survey():
                return self._survey(question)
            case BestResponses():
                return self._best_responses(question.prices)
            case CostedResponses():
                responses = [self._cheapest(prices, question.money_unit) for prices in question.prices]
                return np.hstack([self._with_own_costs(flows, question.money_unit) for flows in responses])
            case Project():
                return self._projections.project(question)
            case Accelerate():
                return np.hstack([self._projections.accelerate(question), self._best_responses(-question.nu[None])])
            case Step():
                return self._iterates.answer(question)
            case SettleMix():
                return self._settle(question)
            case Settle():
                return self._settle(SettleMix(question.prices, question.weights))
        raise TypeError(f"no answer to {type(question).__name__}")

    def place(self, number: int, schedules: Sequence[Sequence[Floats]]) -> None:
        """Keep each household's flows, as found by a central solve, as an iterate."""
        flows = np.empty_like(self._origin)
        for row, devices in enumerate(schedules):
            flows[self._portfolio.rows_of(row)] = np.vstack(devices)
        self._iterates.place(number, flows)

    def schedule(self, row: int) -> list[Floats]:
        """The flows of each device of one household, as last settled."""
        return [section.of(self._settled)[:, at] for section, at in self._portfolio.devices(row)]

    def _begin(self, baseline: bool) -> None:
        """Forget every iterate."""
        self._baseline = baseline
        for name in ("_origin", "_iterates", "_projections"):
            vars(self).pop(name, None)

    @cached_property
    def _origin(self) -> Floats:
        return self._portfolio.uncontrolled() if self._baseline else self._iterates.flows(0)

    @cached_property
    def _iterates(self) -> Iterates:
        return Iterates(self._portfolio, self._turns)

    @cached_property
    def _projections(self) -> Projections:
        if not isinstance(self._loads, Loads):
            raise Unanswerable("the operator asks for a projection, which serves only bounds and an energy")
        return Projections(self._portfolio, self._loads)

    def _survey(self, question: Survey) -> Floats:
        portfolio, reach = self._portfolio, self._portfolio.reach()
        if question.stated_bounds and self._loads:
            reach[:, :2] = portfolio.summed(lambda section: section.batch.bounds.swapaxes(0, 1))
        beyond_paper = [[not household.is_paper_form] for household in self._households]
        parts = [reach.reshape(len(reach), -1), portfolio.power(self._origin)]
        if isinstance(question, FullSurvey) and question.prices_need_paper_form and not self._loads:
            # The operator has no use for this sum. The noise keeps it from showing the other households' part.
            responses = np.random.default_rng().uniform(-1, 1, (portfolio.size, question.prices.size)) * self._largest
        else:
            responses = self._best_responses(question.prices)
        return np.hstack([*parts, responses, beyond_paper])

    def _traits(self, money_unit: float) -> Floats:
        portfolio, tests = self._portfolio, (has_own_costs, is_car, is_store)
        kinds = [[each.is_on_off, *(any(map(test, each.shapes)) for test in tests)] for each in self._households]
        costs = np.zeros((portfolio.size, 2))
        if any(has_costs for _, has_costs, *_ in kinds):
            least = Portfolio.least_costs(portfolio, np.zeros(portfolio.periods), 1)
            costs = np.column_stack([portfolio.own_costs(self._origin), least]) / money_unit
        return np.hstack([kinds, costs])

    def _best_responses(self, prices: Floats) -> Floats:
        portfolio, loads = self._portfolio, self._loads
        responses = np.zeros((portfolio.size, len(prices), portfolio.periods))
        if isinstance(loads, Loads):
            count = max(1, _NUMBERS_AT_ONCE // loads.lower.size)
            for first in range(0, len(prices), count):
                some = slice(first, first + count)
                add_by_owner(responses[:, some], portfolio.row_owners, loads.responses(prices[some]))
        else:
            for index, row in enumerate(prices):
                responses[:, index] = portfolio.power(portfolio.cheapest(row, 0))
        return responses.reshape(portfolio.size, -1)

    def _cheapest(self, prices: Floats, money_unit: float) -> Floats:
        """`prices` may end with a weight on the own costs."""
        periods = self._portfolio.periods
        return self._portfolio.cheapest(prices[:periods], prices[-1] / money_unit if len(prices) > periods else 0)

    def _with_own_costs(self, flows: Floats, money_unit: float) -> Floats:
        return np.column_stack([self._portfolio.power(flows), self._portfolio.own_costs(flows) / money_unit])

    def _settle(self, question: SettleMix) -> Floats:
        portfolio, weights = self._portfolio, iter(question.weights)
        projected = self._projections.iterate if self._loads else None
        mix = next(weights) * self._origin + next(weights) * (self._origin if projected is None else projected)
        for prices in question.prices:
            mix += next(weights) * self._cheapest(prices, question.money_unit)
        for number in question.iterates:
            mix += next(weights) * self._iterates.flows(number)
        plain = made_plain(portfolio, self._households, mix, Plain(question.plain), question.marginal_prices)
        self._settled = flows = self._turns.followable(plain)
        if not question.money_unit:
            return portfolio.power(flows)

        def undelivered(section: Section) -> Floats:
            batch = section.batch
            return (
                batch.undelivered_kwh(section.of(flows)) if isinstance(batch, Stores) else np.zeros(len(section.owners))
            )

        return np.column_stack([self._with_own_costs(flows, question.money_unit), portfolio.summed(undelivered)])
