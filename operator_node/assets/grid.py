"""[grid]: buying and selling."""

from dataclasses import dataclass, replace

import cvxpy as cp
import numpy as np

from gridveil.energy_io.arrays import Floats
from gridveil.energy_io.fields import MAX_MAGNITUDE, Fields
from gridveil.operator_node.assets.part import Asset, Part, Span
from gridveil.protocol.horizon import Horizon

_MARGIN_SHARE, _MARGIN_KW = 0.01, 0.01
"""Keeps a fitted limit from binding, which would blur the marginal prices."""


@dataclass(frozen=True)
class Grid(Asset):
    """The site's connection. Import and export never share a period."""

    import_price: Floats
    export_price: Floats
    import_limit_kw: Floats
    export_limit_kw: Floats
    peak_price_per_kw: float
    peak_so_far_kw: float
    """Import up to this has been billed already, and adds no peak price."""

    @property
    def supply_span(self) -> Span:
        """From the export limit to the import limit."""
        return -self.export_limit_kw, self.import_limit_kw

    def fitted(self, wanted: Span) -> "Grid":
        """Limits just above what the site can use. Without export there is no switch, and nothing to fit."""
        if not self.export_limit_kw.any():
            return self
        sold, bought = ((1 + _MARGIN_SHARE) * np.maximum(most, 0) + _MARGIN_KW for most in (-wanted[0], wanted[1]))
        limits = np.minimum(self.import_limit_kw, bought), np.minimum(self.export_limit_kw, sold)
        return replace(self, import_limit_kw=limits[0], export_limit_kw=limits[1])

    def model(self, hours: float) -> Part:
        """Supply is import − export. The peak price is paid on the highest import above peak_so_far_kw."""
        periods = len(self.import_price)
        bought = cp.Variable(periods, bounds=[0, self.import_limit_kw])
        sold = cp.Variable(periods, bounds=[0, self.export_limit_kw])
        part = Part(bought - sold, costs=self._trade(hours, bought, sold))
        part.series = {
            "import_price": cp.Constant(self.import_price),
            "export_price": cp.Constant(self.export_price),
        }
        # At equal prices the solver may buy and sell at once for nothing. Only the net flow is real.
        part.reported_costs = self._trade(hours, cp.pos(part.supply), cp.neg(part.supply))
        if self.peak_price_per_kw:
            above_billed = cp.Variable(nonneg=True)
            part.constraints.append(bought <= self.peak_so_far_kw + above_billed)
            part.costs["peak"] = self.peak_price_per_kw * above_billed
        # Doing both at once pays only where selling earns more, so only there is a switch needed.
        tempting = np.flatnonzero((self.export_price > self.import_price) & (self.export_limit_kw > 0))
        if len(tempting):
            buying = cp.Variable(len(tempting), boolean=True)
            most_bought = np.minimum(self.import_limit_kw[tempting], MAX_MAGNITUDE)
            part.constraints += [
                bought[tempting] <= cp.multiply(most_bought, buying),
                sold[tempting] <= cp.multiply(self.export_limit_kw[tempting], 1 - buying),
            ]
        return part

    def _trade(self, hours: float, bought: cp.Expression, sold: cp.Expression) -> dict[str, cp.Expression]:
        costs = {"import": hours * self.import_price @ bought}
        if self.export_limit_kw.any():
            costs["export"] = -hours * self.export_price @ sold
        return costs


def read_grid(table: Fields, horizon: Horizon) -> Grid:
    """Read [grid], and warn about a key that can have no effect."""
    table.allow(
        "import_price", "export_price", "import_limit_kw", "export_limit_kw", "peak_price_per_kw", "peak_so_far_kw"
    )
    grid = Grid(
        table.series("import_price", horizon, quantity="price"),
        table.series("export_price", horizon, 0, quantity="price"),
        table.series("import_limit_kw", horizon, np.inf, least=0),
        table.series("export_limit_kw", horizon, 0, least=0),
        table.number("peak_price_per_kw", 0, least=0),
        table.number("peak_so_far_kw", 0, least=0),
    )
    if grid.export_price.any() and "export_limit_kw" not in table:
        table.warn("export_price", "has no effect, as nothing may be exported. Set export_limit_kw.")
    if grid.peak_so_far_kw and "peak_price_per_kw" not in table:
        table.warn("peak_so_far_kw", "has no effect, as the peak is free. Set peak_price_per_kw.")
    return grid
