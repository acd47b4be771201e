"""[[renewable]] and [[fixed_load]]: assets that are one series."""

from dataclasses import dataclass

import cvxpy as cp

from gridveil.energy_io.arrays import Floats
from gridveil.energy_io.fields import Fields
from gridveil.operator_node.assets.part import Asset, Part, Span
from gridveil.protocol.horizon import Horizon


@dataclass(frozen=True)
class Renewable(Asset):
    """Free power that may be curtailed."""

    available_kw: Floats

    @property
    def supply_span(self) -> Span:
        """From nothing to all that is available."""
        return 0, self.available_kw

    def model(self, hours: float) -> Part:
        """0 ≤ supply ≤ available_kw, at no cost."""
        used = cp.Variable(len(self.available_kw), bounds=[0, self.available_kw])
        return Part(used, series={"available_kw": cp.Constant(self.available_kw)})


@dataclass(frozen=True)
class FixedLoad(Asset):
    """Demand that must be served as it is."""

    kw: Floats

    @property
    def supply_span(self) -> Span:
        """Exactly minus the demand."""
        return -self.kw, -self.kw

    def model(self, hours: float) -> Part:
        """A constant, with no variable."""
        return Part(cp.Constant(-self.kw))


def read_renewable(table: Fields, horizon: Horizon) -> Renewable:
    """Read one [[renewable]]."""
    table.allow("name", "available_kw")
    return Renewable(table.series("available_kw", horizon, least=0))


def read_fixed_load(table: Fields, horizon: Horizon) -> FixedLoad:
    """Read one [[fixed_load]]."""
    table.allow("name", "kw")
    return FixedLoad(table.series("kw", horizon))
