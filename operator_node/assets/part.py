"""What an asset adds to the master."""

from dataclasses import dataclass, field

import cvxpy as cp

from gridveil.energy_io.arrays import Floats


@dataclass
class Part:
    """One asset's variables, constraints and costs."""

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
    """Something of the operator's own that gives or takes power."""

    @property
    def supply_span(self) -> Span:
        """The least and the most that it can give to the site."""
        raise NotImplementedError

    def model(self, hours: float) -> Part:
        """Its part of the master, for periods of this length."""
        raise NotImplementedError

    def fitted(self, wanted: Span) -> "Asset":
        """The asset with its limits cut down to `wanted`, the most that the site can use, or itself if none change.

        A switch multiplied by a needlessly large limit leaks power within the solver's tolerance.
        """
        return self
