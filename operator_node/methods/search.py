"""What every method shares: the opening round, the bounds and the clock."""

import math
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from gridveil.energy_io.arrays import Floats
from gridveil.operator_node.fleet import Fleet
from gridveil.operator_node.master.compiled import compile_for_fleet, compile_model
from gridveil.operator_node.master.cutting_planes import Master
from gridveil.operator_node.master.model import Model
from gridveil.operator_node.master.program import OutOfTime, Plan, SolverFailed
from gridveil.operator_node.master.restricted import Mix, RestrictedMaster
from gridveil.operator_node.options import SMALLEST_COST, Progress, SolveOptions, relative_gap
from gridveil.protocol.questions import (
    BestResponses,
    CostedResponses,
    FlexibilityEnvelope,
    FullSurvey,
    Question,
    Survey,
    Total,
)
from gridveil.protocol.revisions import FIRST_REVISION

_PENALTY_PER_PRICE = 10
"""Any penalty above the true marginal prices keeps a mix from missing the allocation."""
_RECOMMIT_SHARE = 0.75
_HEURISTIC_NODES = 200
_STILL_RELATIVE, _STILL_ABSOLUTE = 1e-10, 1e-12


class Infeasible(Exception):
    """The master is infeasible under cuts that are all valid."""


class Stalled(Exception):
    """The search cannot get any further. The text says why."""


class IteratesLost(Exception):
    """An agent has restarted, and can no longer make its part of a mix."""


class StallWatch:
    """Raises Stalled when some figures have stood still, or gone round in a circle, for too many steps."""

    def __init__(self, patience: int) -> None:
        self._patience, self._steps = patience, 0
        self._seen: list[tuple[float, ...]] = []

    def note(self, *figures: float) -> None:
        """One step's figures. They repeat when the gap asked for is finer than the arithmetic."""
        if self._seen and np.isclose(figures, self._seen, _STILL_RELATIVE, _STILL_ABSOLUTE).all(axis=1).any():
            self._steps += 1
        else:
            self._seen, self._steps = [*self._seen[-self._patience :], figures], 0
        if self._steps > self._patience:
            raise Stalled("the bounds stopped moving before they met")


class Search:
    """The state of one search: a master for lower bounds, a restricted master for schedules, and the best of each.

    Its coordinates are the power in each period. Where agents have own costs, their total is one more coordinate.
    """

    envelope: FlexibilityEnvelope
    master: Master
    restricted_master: RestrictedMaster

    def __init__(
        self,
        model: Model,
        fleet: Fleet,
        solve_options: SolveOptions,
        deadline: float,
        report: Callable[[Progress], None],
        counts_own_costs: bool = True,
    ) -> None:
        self.model, self.fleet, self.options = model, fleet, solve_options
        self.periods, self.gap = model.allocation.size, solve_options.gap
        self.deadline, self._report, self.has_own_costs = deadline, report, counts_own_costs
        self._round_seconds = deque[float](maxlen=2)
        """The shorter of two counts, since one may have waited for a lost agent. The first counts by itself."""
        self.opened = False
        self.lower_bound = -math.inf
        self.best: Mix | None = None
        self.commitment: Floats | None = None
        """The full master's latest choice of its integers."""
        self.iterate: Floats | None = None
        """The fleet's latest projected sum: a profile that it can follow."""

    def open(self, stated_bounds: bool, prices: Floats | None = None) -> FlexibilityEnvelope:
        """The opening round, with a first batch of prices."""
        prices = np.empty((0, self.periods)) if prices is None else prices
        self.money_unit = compile_model(self.model).typical_price
        survey = Survey(stated_bounds, prices)
        if self.fleet.revision > FIRST_REVISION:
            is_undecided = self.options.method is None
            survey = FullSurvey(stated_bounds, prices, self.options.baseline, self.money_unit, is_undecided)
        self.envelope = self._extent = envelope = self.fleet.ask(survey)
        self.compiled = compile_for_fleet(self.model, envelope)
        self.has_own_costs &= envelope.has_own_costs
        if self.has_own_costs:
            self.compiled, self._extent = self.compiled.with_own_costs(self.money_unit), _with_own_costs(envelope)
        self.master = Master(self.compiled, self._extent)
        self.restricted_master = RestrictedMaster(self.compiled, self._extent)
        if not self.has_own_costs:
            self.learn(prices[: len(envelope.responses)], envelope.responses)
        self.opened = True
        return envelope

    def coordinates(self, per_period: Floats, own_costs: float) -> Floats:
        """A profile with its own costs, or prices with the weight of these."""
        return np.append(per_period, own_costs) if self.has_own_costs else per_period

    def ask(self, question: Question[Total]) -> Total:
        """One round. Raises OutOfTime, also if a round like the latest ones would end too late."""
        self.report()
        if self.seconds_left() < min(self._round_seconds, default=0):
            raise OutOfTime
        began = time.monotonic()
        total = self.fleet.ask(question)
        self._round_seconds.append(time.monotonic() - began)
        return total

    def ask_responses(self, prices: Floats) -> Floats:
        """One round of best responses to rows of the search's coordinates."""
        if self.has_own_costs:
            prices = np.column_stack([prices[:, :-1], abs(prices[:, -1])])
        question = CostedResponses(prices, self.money_unit) if self.has_own_costs else BestResponses(prices)
        self.learn(prices, responses := self.ask(question))
        return responses

    def learn(self, prices: Floats, responses: Floats) -> None:
        """Each summed best response is both a cut and a profile that the fleet can follow."""
        self.master.pool.learn_responses(prices, responses)
        self.restricted_master.learn(prices, responses)

    def forget_profiles(self) -> None:
        """Mix only profiles that come after this."""
        self.restricted_master = RestrictedMaster(self.compiled, self._extent, with_uncontrolled=False)

    def relax(self) -> Plan:
        """Solve the master's relaxation under every cut, and raise the lower bound."""
        plan = self.master.solve_fixed(None, self.seconds_left())
        if plan is None:
            self.master.add_cuts(self.master.unseen_cuts())
            raise Infeasible
        self.lower_bound = max(self.lower_bound, plan.bound)
        return plan

    def solve_master(self, start: Floats | None = None) -> Plan:
        """Solve the full master, whose cuts are all valid, and raise the lower bound."""
        plan = self.master.solve(self.gap / 2, self.seconds_left(), start)
        if plan is None:
            raise Infeasible
        self.lower_bound, self.commitment = max(self.lower_bound, plan.bound), plan.commitment
        return plan

    def recommit(self) -> Plan:
        """Have the full master choose a commitment, and return the best plan at it under every cut."""
        master = self.master
        while True:
            master.add_cuts(master.unseen_cuts())
            master.solve_fixed(None, self.seconds_left())
            master.add_cuts(master.unseen_cuts())
            chosen = self.solve_master(self.best.plan.commitment if self.best else None)
            if outer := master.solve_fixed(chosen.commitment, self.seconds_left()):
                return outer
            if not len(master.unseen_cuts()):
                raise SolverFailed("the master and its LP disagree on what is feasible")

    def may_recommit(self, outer: Plan) -> bool:
        """Whether the master could still prove a better bound than it has, or find a better commitment."""
        has_news = not self.master.solves or self.master.stopped_early or len(self.master.unseen_cuts()) > 0
        return has_news and not self.within_gap(outer.cost, _RECOMMIT_SHARE)

    def tighten(self, outer: Plan) -> Plan:
        """The best plan under the newest cuts, at the same commitment while that stays feasible."""
        tighter = self.master.solve_fixed(outer.commitment, self.seconds_left()) or self.recommit()
        if not len(tighter.commitment):
            self.lower_bound = max(self.lower_bound, tighter.bound)
        return tighter

    def best_mix(self, outer: Plan, commitment: Floats | None) -> Mix:
        """The restricted master at one commitment, with a penalty that suits the outer plan's prices."""
        penalty = _PENALTY_PER_PRICE * max(abs(outer.prices).max(), self.compiled.typical_price, self.money_unit)
        return self.restricted_master.solve(commitment, penalty, self.seconds_left())

    def improve(self) -> bool:
        """Look for a better commitment among mixes of the profiles so far. True if there is a new best schedule."""
        before, start = self.best, self.best.plan.commitment if self.best else self.commitment
        with suppress(SolverFailed):
            mix = self.restricted_master.best_at_any_commitment(
                self.gap / 2, self.seconds_left(), start, _HEURISTIC_NODES
            )
            if mix:
                self.offer(mix)
        return self.best is not before

    def offer(self, mix: Mix) -> None:
        """Keep this mix if it is a schedule, and the cheapest so far."""
        if mix.reached and mix.plan.cost < self.upper_bound:
            self.best = mix

    @property
    def upper_bound(self) -> float:
        """The cost of the best schedule."""
        return self.best.plan.cost if self.best else math.inf

    def is_solved(self) -> bool:
        """Whether the best schedule is proved to be within the gap."""
        return self.within_gap(self.upper_bound)

    def within_gap(self, cost: float, share: float = 1.0) -> bool:
        """Whether this cost is within a share of the gap from the lower bound."""
        smallest = min(SMALLEST_COST, self.compiled.typical_price)
        return math.isfinite(cost) and relative_gap(cost, self.lower_bound, smallest) <= share * self.gap

    def seconds_left(self) -> float:
        """Raises OutOfTime if there are none."""
        left = self.deadline - time.monotonic()
        if left <= 0:
            raise OutOfTime
        return left

    def report(self) -> None:
        """Pass on the bounds."""
        lower, upper = (bound if math.isfinite(bound) else None for bound in (self.lower_bound, self.upper_bound))
        self._report(Progress(self.fleet.rounds, lower, upper, self.master.cut_count))


def _with_own_costs(envelope: FlexibilityEnvelope) -> FlexibilityEnvelope:
    return replace(
        envelope,
        lower=np.append(envelope.lower, envelope.least_costs),
        upper=np.append(envelope.upper, np.inf),
        room=np.append(envelope.room, 0),
        uncontrolled=np.append(envelope.uncontrolled, envelope.uncontrolled_costs),
    )
