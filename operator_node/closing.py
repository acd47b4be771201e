"""The closing round, in which the agents make their parts of the best mix and hold them ready to adopt."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from gridveil.energy_io.arrays import Floats, Indices
from gridveil.operator_node.master.compiled import Compiled
from gridveil.operator_node.master.program import OutOfTime, Plan, Program, SolverFailed
from gridveil.operator_node.master.restricted import Mix
from gridveil.protocol.questions import FlexibilityEnvelope, Settle
from gridveil.protocol.steps import Plain, SettleMix

_MISMATCH_SHARE = 1e-6
"""Of the allocation's peak."""
_SAME_COST = 1e-9
_TIED_PRICE_DIGITS = 9
_INWARDS = 1e-4


@dataclass(frozen=True)
class Settled:
    """The plan whose schedules the agents hold."""

    plan: Plan
    undelivered_kwh: float | None = None


@dataclass(frozen=True)
class Closing:
    """Asks for the plainest schedules first, and keeps them only if the site can serve them at no more cost."""

    ask: Callable[[Settle], Floats]
    compiled: Compiled
    envelope: FlexibilityEnvelope
    money_unit: float
    """0 for a fleet of the first revision, which can only mix."""

    def settle(self, mix: Mix, seconds: float) -> Settled | None:
        """None if the agents' schedules do not add up to the mix, as after a restart."""
        program = Program(self.compiled, self.envelope.scale_kw)
        periods, fleet = len(self.envelope.lower), program.add_fleet(mix.total, mix.total)
        program.commit(mix.plan.commitment)
        attempts = list(self._attempts())
        prices = self._marginal_prices(program, fleet, mix, seconds) if any(attempts) else np.empty(0)
        for plain in attempts:
            answer = self.ask(self._question(mix, plain, prices))
            total, plan = answer[: len(mix.total)], None
            allowed = _MISMATCH_SHARE * abs(total[:periods]).max() * (not plain) + program.cut_tolerance
            if abs(total - mix.total)[:periods].max() <= allowed:
                plan = self._with_own_costs(mix.plan, total)
            elif plain:
                with suppress(OutOfTime, SolverFailed):
                    program.set_bounds(fleet, total, total)
                    plan = program.solve(seconds=seconds)
            if plan and plan.cost <= mix.plan.cost + _SAME_COST * abs(mix.plan.cost) + allowed * self.money_unit:
                return Settled(plan, float(answer[-1]) if len(total) > periods else None)
        return None

    def _attempts(self) -> Iterator[Plain]:
        cars, stores, no_waste = self.envelope.has_cars, self.envelope.has_stores, Plain.NO_FREE_WASTE
        if cars:
            yield Plain.CARS_EARLY | Plain.STORES | no_waste
            yield Plain.CARS_EVEN | Plain.STORES | no_waste
        if stores:
            yield from (Plain.STORES | no_waste, no_waste, Plain.NO_COSTLY_WASTE)
        yield Plain(0)

    def _marginal_prices(self, program: Program, fleet: Indices, mix: Mix, seconds: float) -> Floats:
        """Taken a little inside the fleet's band: where the fleet takes nothing, any low price is a marginal one.

        Where the site is at a limit, so is any high price. So the band's middle is tried, and then the mix's own.
        """
        (lower, upper), plan = (self.envelope.lower, self.envelope.upper), None
        periods, power = len(lower), mix.total[: len(lower)]
        for middle in ((lower + upper) / 2, np.clip((power.min() + power.max()) / 2, lower, upper)):
            inside = np.append(power + _INWARDS * (middle - power), mix.total[periods:])
            with suppress(OutOfTime, SolverFailed):
                program.set_bounds(fleet, inside, inside)
                plan = plan or program.solve(seconds=seconds)
        prices = (plan or mix.plan).prices[:periods]
        largest = abs(prices).max(initial=self.compiled.typical_price)
        return np.round(prices / largest, _TIED_PRICE_DIGITS) * largest

    def _question(self, mix: Mix, plain: Plain, prices: Floats) -> Settle:
        weights = np.array([mix.uncontrolled, mix.projection, *mix.price_weights, *mix.iterates.values()])
        if not self.money_unit:
            return Settle(mix.prices, weights)
        money_unit = self.money_unit * (len(mix.total) > len(self.envelope.lower))
        return SettleMix(mix.prices, weights, tuple(mix.iterates), money_unit, int(plain), prices)

    def _with_own_costs(self, plan: Plan, total: Floats) -> Plan:
        """Own costs are convex, so those of a mix can be below the mix of them that the plan has."""
        if len(total) == len(self.envelope.lower):
            return plan
        cost = plan.cost + self.money_unit * float(total[-1] - plan.allocation[-1])
        return replace(plan, cost=cost, allocation=np.append(plan.allocation[:-1], total[-1]))
