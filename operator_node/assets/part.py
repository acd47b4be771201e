"""What an asset adds to the master."""

from dataclasses import dataclass, field

import cvxpy as cp

from gridveil.energy_io.arrays import Floats


@dataclass
class Part:
    supply: cp.Expression
    """Power given to the site; negative where the asset takes some."""
    constraints: list[cp.Constraint] = field(default_factory=list)
    costs: dict[str, cp.Expression] = field(default_factory=dict)
    series: dict[str, cp.Expression] = field(default_factory=dict)
    """Reported for each period, beside the supply."""
    can_spill: bool = False
    reported_costs: dict[str, cp.Expression] = field(default_factory=dict)
    """Replaces entries of `costs` in the result, where the optimum leaves their split open."""


Span = tuple[Floats | float, Floats | float]
"""The least and the most power, in each period."""


class Asset:
    @property
    def supply_span(self) -> Span:
        raise NotImplementedError

    def model(self, hours: float) -> Part:
        raise NotImplementedError

    def fitted(self, wanted: Span) -> "Asset":
        """An equivalent asset for a site that can want only so much of it, or this one if that gains nothing.

        A switch multiplied by a needlessly large limit leaks power within the solver's tolerance.
        """
        return self
