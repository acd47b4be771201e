"""The questions of the proximal method: a step, and the mix of steps that ends a run."""

from dataclasses import dataclass, field
from enum import IntFlag

import numpy as np

from gridveil.energy_io.arrays import Floats
from gridveil.protocol.questions import Question, Settle, is_money_unit, is_weighting

LARGEST_DISTANCE = 5e4
"""An agent reports no zoomed distance above this, which the largest fleet can still add up."""
MAX_PROBES = 64
_RHO_RANGE = (1e-24, 1e24)


def most_iterates(periods: int) -> int:
    """An agent keeps no more. It is enough for two basic solutions of the restricted master, and recent steps."""
    return 2 * periods + 200


@dataclass(frozen=True)
class StepTotals:
    """The fleet's answer to a step. With no money unit, only `power` is summed."""

    power: Floats
    own_costs: float = 0.0
    """In the money unit."""
    moved: float = 0.0
    """Σ d²/room between the centres and the new iterates."""
    travelled: float = 0.0
    """The same, from the anchors."""
    missed_a_step: bool = False
    """Some agent has restarted, and lost its earlier iterates."""
    regrets: Floats = field(default_factory=lambda: np.empty(0))
    """For each probe, at least how much more the new iterates cost at it than the best responses would."""


@dataclass(frozen=True)
class Step(Question[StepTotals]):
    """Move to the feasible x with the least nu·x + own costs + rho/2·Σ (x − centre)²/room, and keep it as `number`.

    The centre is anchor + pull·(2·latest x − latest centre − anchor). With no pull, the step starts afresh from the
    anchor, and takes over its on/off patterns. Steps are numbered from 1; iterate 0 is each agent's own start.
    """

    number: int
    nu: Floats
    rho: float
    anchor: int = 0
    pull: float = 0.0
    counts_costs: bool = True
    draw: int = 0
    """Each on/off agent has a secret turn between 0 and 1 for each value of this."""
    free: Floats = field(default_factory=lambda: np.array([0.0, 1.0]))
    """An agent whose turn is in this half-open interval ignores its on/off rules. Any other commits to a pattern."""
    forget: tuple[int, ...] = ()
    probes: Floats = field(default_factory=lambda: np.empty((0, 0)))
    """Rows of prices, each followed by a weight on the own costs."""
    money_unit: float = 0.0
    """Own costs are summed as multiples of this. With 0, the answer is the profile alone."""
    zoom: float = 0.0
    """Distances are multiplied by this, so that the ring resolves them. With 0, they are not told."""

    def fits(self, periods: int) -> bool:
        probes = self.probes.ndim == 2 and (not len(self.probes) or is_weighting(self.probes, periods))
        shaped = self.nu.shape == (periods,) and self.free.shape == (2,) and probes and len(self.probes) <= MAX_PROBES
        in_range = _RHO_RANGE[0] <= self.rho <= _RHO_RANGE[1] and 0 <= self.pull <= 1 and self.zoom >= 0
        return shaped and in_range and self.number > 0 and (not self.money_unit or is_money_unit(self.money_unit))

    def answer_length(self, periods: int) -> int:
        return periods + (4 + len(self.probes) if self.money_unit else 0)

    def read(self, total: Floats, periods: int) -> StepTotals:
        if not self.money_unit:
            return StepTotals(total)
        own_costs, moved, travelled, missed = total[periods : periods + 4].tolist()
        zoom = self.zoom or 1
        return StepTotals(total[:periods], own_costs, moved / zoom, travelled / zoom, missed != 0, total[periods + 4 :])


class Plain(IntFlag):
    """Changes that agents may make to a mix, none of which costs more at the marginal prices."""

    NO_COSTLY_WASTE = 1
    """A battery does not charge and discharge in one period while the price is above 0."""
    NO_FREE_WASTE = 2
    """Nor at a price of 0."""
    STORES = 4
    """A store takes the gentlest of its cheapest profiles."""
    CARS_EVEN = 8
    """A car spreads its energy over equally cheap periods."""
    CARS_EARLY = 16
    """A car takes the earliest of equally cheap periods, at full power."""


@dataclass(frozen=True)
class SettleMix(Settle):
    """A `Settle` whose last weights are for numbered iterates, and whose rows of prices may weigh own costs.

    With a money unit, the profile is followed by the own costs and the undelivered kWh. An agent whose mix would
    break one of its on/off rules settles on near flows that do not.
    """

    iterates: tuple[int, ...] = ()
    money_unit: float = 0.0
    plain: int = 0
    marginal_prices: Floats = field(default_factory=lambda: np.empty(0))

    def fits(self, periods: int) -> bool:
        costed = is_money_unit(self.money_unit)
        rows = self.prices.shape[1:] == (periods,) or (costed and is_weighting(self.prices, periods))
        plain = not self.plain or (0 < self.plain <= sum(Plain) and self.marginal_prices.shape == (periods,))
        return rows and plain and (costed or not self.money_unit) and self.is_convex_mix(len(self.iterates))

    def answer_length(self, periods: int) -> int:
        return periods + 2 * bool(self.money_unit)
