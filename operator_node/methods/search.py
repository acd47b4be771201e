"""What every method shares: the opening round, the bounds, the clock and the closing round."""

import math
import time
from collections.abc import Callable

import numpy as np

from gridveil.energy_io.arrays import Floats
from gridveil.operator_node.fleet import Fleet
from gridveil.operator_node.master.compiled import compile_for_fleet
from gridveil.operator_node.master.cutting_planes import Master
from gridveil.operator_node.master.model import Model
from gridveil.operator_node.master.program import OutOfTime, Plan, SolverFailed
from gridveil.operator_node.master.restricted import Mix, RestrictedMaster
from gridveil.operator_node.options import Progress, SolveOptions, relative_gap
from gridveil.protocol.questions import FlexibilityEnvelope, Question, Survey, Total


class Infeasible(Exception):
    """The master is infeasible under cuts that are all valid."""


class Stalled(Exception):
    """The bounds no longer move: the gap asked for is finer than the arithmetic."""


class StallWatch:
    """Raises Stalled when some figures have stood still for too many steps."""

    def __init__(self, patience: int) -> None:
        self._patience, self._steps = patience, 0
        self._figures: tuple[float, ...] = ()

    def note(self, *figures: float) -> None:
        if self._figures and np.allclose(figures, self._figures, rtol=1e-10, atol=1e-12):
            self._steps += 1
        else:
            self._figures, self._steps = figures, 0
        if self._steps > self._patience:
            raise Stalled("the bounds stopped moving before they met")


class Search:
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
    ) -> None:
        self.model, self.fleet, self.options = model, fleet, solve_options
        self.periods = model.allocation.size
        self._deadline, self._report = deadline, report
        self.opened = False
        self.lower_bound = -math.inf
        self.best: Mix | None = None
        self.commitment: Floats | None = None
        """The full master's latest choice of its integers."""
        self.iterate: Floats | None = None
        """The fleet's latest projected sum: a profile that it can follow."""

    def open(self, stated_bounds: bool, prices: Floats | None = None) -> FlexibilityEnvelope:
        prices = np.empty((0, self.periods)) if prices is None else prices
        self.envelope = envelope = self.fleet.ask(Survey(stated_bounds, prices))
        self.compiled = compile_for_fleet(self.model, envelope)
        self.master, self.restricted_master = Master(self.compiled, envelope), RestrictedMaster(self.compiled, envelope)
        self.learn(prices, envelope.responses)
        self.opened = True
        return envelope

    def ask(self, question: Question[Total]) -> Total:
        self.report()
        self.seconds_left()
        return self.fleet.ask(question)

    def learn(self, prices: Floats, responses: Floats) -> None:
        """Each summed best response is both a cut and a profile that the fleet can follow."""
        self.master.pool.learn(prices, responses)
        self.restricted_master.learn(prices, responses)

    def solve_master(self, start: Floats | None = None) -> Plan:
        """Solve the full master, whose cuts are all valid, and raise the lower bound."""
        plan = self.master.solve(self.options.gap / 2, self.seconds_left(), start)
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
        return not self.within_gap(outer.cost, 0.75) and len(self.master.unseen_cuts()) > 0

    def tighten(self, outer: Plan) -> Plan:
        """The best plan under the newest cuts, at the same commitment while that stays feasible."""
        tighter = self.master.solve_fixed(outer.commitment, self.seconds_left()) or self.recommit()
        if not len(tighter.commitment):
            self.lower_bound = max(self.lower_bound, tighter.bound)
        return tighter

    def best_mix(self, outer: Plan) -> Mix:
        # Any penalty above the true marginal prices keeps a mix from missing the allocation.
        penalty = 10 * max(abs(outer.prices).max(), self.compiled.typical_price)
        return self.restricted_master.solve(outer.commitment, penalty, self.seconds_left())

    def offer(self, mix: Mix) -> None:
        if mix.reached and mix.plan.cost < self.upper_bound:
            self.best = mix

    @property
    def upper_bound(self) -> float:
        return self.best.plan.cost if self.best else math.inf

    def within_gap(self, cost: float, share: float = 1.0) -> bool:
        return math.isfinite(cost) and relative_gap(cost, self.lower_bound) <= share * self.options.gap

    def seconds_left(self) -> float:
        left = self._deadline - time.monotonic()
        if left <= 0:
            raise OutOfTime
        return left

    def report(self) -> None:
        lower, upper = (bound if math.isfinite(bound) else None for bound in (self.lower_bound, self.upper_bound))
        self._report(Progress(self.fleet.rounds, lower, upper, self.master.cut_count))
