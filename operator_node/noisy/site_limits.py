"""Keeping an estimated total away from the site's hard limits, and judging the risk that remains."""

import time
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from gridveil.energy_io.arrays import Floats
from gridveil.operator_node.master.compiled import Compiled
from gridveil.operator_node.master.program import OutOfTime, Plan, Program, SolverFailed
from gridveil.operator_node.noisy.estimator import Estimate

_PENALTY_PER_COST, _PENALTY_PER_TYPICAL_PRICE = 1e2, 1e4
_NEGLIGIBLE_SHARE = 1e-6
"""Of the fleet's size: a miss this small is rounding."""
_INDEPENDENT_PERIODS = 24
"""The risk is shared out as if this many periods at most could each break a limit by themselves."""
_STORE_TAIL_DEGREES = 6
"""Batteries sometimes follow a sharp change of price much further than the model fleet does. So where a fleet feeds
in, the risk is judged by Student's t with these degrees of freedom. Wider margins do not help: they sharpen prices."""
_FEED_IN_DEVIATIONS = 3.0
_COMMIT_GAP, _COMMIT_S = 1e-3, 5.0
_MOST_DRAWS, _FEWEST_DRAWS = 200, 20


@dataclass(frozen=True)
class Served:
    """The site's plan for a total, and the kW by which it falls short of it (negative: cannot take it)."""

    plan: Plan
    cost: float
    missed: Floats


@dataclass(frozen=True)
class Outlook:
    """What serving the true total may bring, from random draws of the estimate's error."""

    cost_spread: float
    draws: int
    breaches: int
    riskiest: int
    """The period in which the most draws could not be served."""


class ElasticSite:
    """The operator's model for a given total. It misses the total only where it must."""

    def __init__(self, compiled: Compiled, scale_kw: float) -> None:
        self._program, nothing = Program(compiled, scale_kw), np.zeros(len(compiled.allocation))
        self._fleet, self._negligible_kw = self._program.add_fleet(nothing, nothing), _NEGLIGIBLE_SHARE * scale_kw
        self._penalty = max(
            _PENALTY_PER_COST * abs(compiled.cost).max(), _PENALTY_PER_TYPICAL_PRICE * compiled.typical_price
        )
        self._mismatch = self._program.add_mismatch(self._penalty)

    def commit(self, commitment: Floats | None) -> None:
        """From now on the integers are fixed, or with None may take fractions."""
        self._program.commit(commitment)

    def serve(self, total: Floats, gap: float = 0, seconds: float = np.inf) -> Served:
        """Raises SolverFailed or OutOfTime."""
        self._program.set_bounds(self._fleet, total, total)
        plan = self._program.solve(gap, seconds)
        if plan is None:
            raise SolverFailed("the site's own limits contradict one another, whatever the agents take")
        short, spare = plan.values[self._mismatch].reshape(2, -1)
        missed = np.where(abs(short - spare) > self._negligible_kw, short - spare, 0)
        return Served(plan, plan.cost - self._penalty * float((short + spare).sum()), missed)


class Margins:
    """A period gets a margin, and keeps it, once the estimate plus or minus that margin cannot be served."""

    def __init__(self, compiled: Compiled, scale_kw: float, risk: float) -> None:
        self._compiled, self._scale_kw, periods = compiled, scale_kw, len(compiled.allocation)
        self._site = ElasticSite(compiled, scale_kw)
        self._site.commit(None)
        self._deviations = -float(ndtri(risk / min(periods, _INDEPENDENT_PERIODS)))
        self._tight_above, self._tight_below = np.zeros((2, periods), bool)
        self._has_fed_in = self.feeds_in = False
        """Whether the sums have given a sign that the fleet can feed in. Until then it is taken not to."""
        self.kw = np.zeros(periods)
        """The latest margins."""

    def commit(self, estimate: Estimate) -> Floats | None:
        """If a little more power would start a generator, keep margins to that too, and give the commitment.

        The relaxation pays only a fraction of such a start, so it would leave the total right at the edge.
        """
        compiled, highest = self._compiled, estimate.total + self._deviations * estimate.spread
        # Where a hard limit is within reach, every generator must stay available to keep it.
        if not len(compiled.integers) or (self._site.serve(highest).missed > 0).any():
            return None
        try:
            hopeful = self.plausible(estimate.total - estimate.spread)
            commitment = ElasticSite(compiled, self._scale_kw).serve(hopeful, _COMMIT_GAP, _COMMIT_S).plan.commitment
        except OutOfTime:
            return None
        self._site.commit(commitment)
        if (self._site.serve(highest).missed > 0).any():
            return commitment
        self._site.commit(None)
        return None

    def plausible(self, total: Floats) -> Floats:
        """The total, without the feed-in that only the noise can have put there."""
        return total if self.feeds_in else np.maximum(total, 0)

    def planned_total(self, estimate: Estimate, narrowing: float, has_stores: bool) -> Floats:
        """The total with its margins. The spread is expected to shrink by the factor `narrowing`."""
        total, margin = estimate.total, self._deviations * narrowing * estimate.spread
        self._has_fed_in |= bool((total < -_FEED_IN_DEVIATIONS * estimate.spread).any())
        self.feeds_in = self._has_fed_in or has_stores
        # A fleet that may be unable to feed in is only ever asked not to. No margin obliges it to take power.
        below = margin if self.feeds_in else margin + np.minimum(self._site.serve(-margin).missed, 0).clip(-margin)
        self._tight_above |= self._site.serve(total + margin).missed > 0
        self._tight_below |= self._site.serve(total - below).missed < 0
        self.kw = margin * (self._tight_above | (self._tight_below & self.feeds_in))
        return total + margin * self._tight_above - below * self._tight_below

    def outlook(self, estimate: Estimate, seconds: float) -> Outlook:
        """Serve totals that the sums leave possible, in the relaxation, for about this long at most."""
        self._site.commit(None)
        deadline, random = time.monotonic() + seconds, np.random.default_rng(0)
        expected, drawn = self._site.serve(self.plausible(estimate.total)).cost, list[Served]()
        while len(drawn) < (_MOST_DRAWS if time.monotonic() < deadline else _FEWEST_DRAWS):
            error = random.normal(size=len(estimate.errors)) @ estimate.errors
            if self.feeds_in:
                error *= np.sqrt((_STORE_TAIL_DEGREES - 2) / random.chisquare(_STORE_TAIL_DEGREES, len(error)))
            drawn.append(self._site.serve(self.plausible(estimate.total + error)))
        missed = np.array([each.missed != 0 for each in drawn])
        cost_spread = float(np.sqrt(np.mean([(each.cost - expected) ** 2 for each in drawn])))
        return Outlook(cost_spread, len(drawn), int(missed.any(axis=1).sum()), int(missed.sum(axis=0).argmax()))
