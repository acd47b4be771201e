"""The agents' side of the proximal method: steps, and the iterates that a schedule may be mixed from."""

from dataclasses import dataclass

import numpy as np

from gridveil.agent_node.answers.batch import StepWeights
from gridveil.agent_node.answers.portfolio import Patterns, Portfolio
from gridveil.agent_node.answers.turns import Turns
from gridveil.energy_io.arrays import Floats
from gridveil.protocol.steps import LARGEST_DISTANCE, Step, most_iterates


@dataclass(frozen=True)
class _Iterate:
    flows: Floats
    patterns: Patterns


class Iterates:
    """Iterate 0 is the start. It also stands in for any that these households no longer have."""

    def __init__(self, portfolio: Portfolio, turns: Turns) -> None:
        self._portfolio, self._turns = portfolio, turns
        self._start = self._latest = _Iterate(portfolio.start(), portfolio.free)
        self._kept: dict[int, _Iterate] = {}
        self._centre, self._number, self._missed_a_step = self._start.flows, 0, False

    def flows(self, number: int) -> Floats:
        """Of one iterate."""
        return self._kept.get(number, self._start).flows

    def place(self, number: int, flows: Floats) -> None:
        """Keep flows that were found elsewhere."""
        self._kept[number] = _Iterate(flows, self._portfolio.free)

    def answer(self, step: Step) -> Floats:
        """A row for each household. Asking the latest step again moves nothing."""
        if step.number != self._number:
            self._move(step)
        portfolio, flows = self._portfolio, self._latest.flows
        power = portfolio.power(flows)
        if not step.money_unit:
            return power
        own_costs = portfolio.own_costs(flows) / step.money_unit
        distances = [portfolio.distances(flows, other) for other in (self._centre, self.flows(step.anchor))]
        regrets = [
            power @ probe[:-1] + probe[-1] * own_costs - portfolio.least_costs(probe[:-1], probe[-1] / step.money_unit)
            for probe in step.probes
        ]
        zoomed = np.minimum(step.zoom * np.array(distances), LARGEST_DISTANCE)
        return np.column_stack([power, own_costs, *zoomed, np.full(len(power), self._missed_a_step), *regrets])

    def _move(self, step: Step) -> None:
        self._missed_a_step |= step.number != self._number + 1
        anchor, latest = self._kept.get(step.anchor, self._start), self._latest
        self._centre = anchor.flows + step.pull * (2 * latest.flows - self._centre - anchor.flows)
        weights, patterns = StepWeights(step.rho, float(step.counts_costs)), (latest if step.pull else anchor).patterns
        self._latest = _Iterate(*self._turns.step(self._centre, step.nu, weights, patterns, step.draw, step.free))
        self._number, self._kept[step.number] = step.number, self._latest
        for number in step.forget:
            self._kept.pop(number, None)
        if len(self._kept) > most_iterates(self._portfolio.periods):
            del self._kept[next(iter(self._kept))]
