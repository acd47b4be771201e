"""[grid]: buying and selling."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from energy_io.arrays import Floats
from energy_io.fields import Fields
from operator_node.assets.part import Part
from protocol.horizon import Horizon


@dataclass(frozen=True)
class Grid:
    import_price: Floats
    export_price: Floats
    import_limit_kw: Floats
    export_limit_kw: Floats
    peak_price_per_kw: float
    most_demand_kw = 0.0

    def model(self, hours: float, site_demand_ceiling: cp.Expression) -> Part:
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
            peak = cp.Variable(nonneg=True)
            part.constraints.append(bought <= peak)
            part.costs["peak"] = self.peak_price_per_kw * peak
        # Doing both at once pays only where selling earns more, so only there is a switch needed.
        tempting = np.flatnonzero((self.export_price > self.import_price) & (self.export_limit_kw > 0))
        if len(tempting):
            buying = cp.Variable(len(tempting), boolean=True)
            part.constraints += [
                bought[tempting] <= cp.multiply(site_demand_ceiling[tempting], buying),
                sold[tempting] <= cp.multiply(self.export_limit_kw[tempting], 1 - buying),
            ]
        return part

    def _trade(self, hours: float, bought: cp.Expression, sold: cp.Expression) -> dict[str, cp.Expression]:
        costs = {"import": hours * self.import_price @ bought}
        if self.export_limit_kw.any():
            costs["export"] = -hours * self.export_price @ sold
        return costs


def read_grid(table: Fields, horizon: Horizon) -> Grid:
    table.allow("import_price", "export_price", "import_limit_kw", "export_limit_kw", "peak_price_per_kw")
    return Grid(
        table.series("import_price", horizon, quantity="price"),
        table.series("export_price", horizon, 0, quantity="price"),
        table.series("import_limit_kw", horizon, np.inf, least=0),
        table.series("export_limit_kw", horizon, 0, least=0),
        table.number("peak_price_per_kw", 0, least=0),
    )
