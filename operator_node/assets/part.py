"""What an asset adds to the master."""

from dataclasses import dataclass, field
from typing import Protocol

import cvxpy as cp

from energy_io.arrays import Floats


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


class Asset(Protocol):
    @property
    def most_demand_kw(self) -> Floats | float:
        """The most that the asset can take from the site in each period."""

    def model(self, hours: float, site_demand_ceiling: cp.Expression) -> Part: ...
