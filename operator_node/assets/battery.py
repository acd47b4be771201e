"""[[battery]] of the operator's own."""

from dataclasses import dataclass

import cvxpy as cp

from gridveil.energy_io.fields import Fields
from gridveil.operator_node.assets.part import Asset, Part, Span
from gridveil.physics import store as physics
from gridveil.protocol.horizon import Horizon


@dataclass(frozen=True)
class Battery(Asset):
    """A store with the same physics as an agent's."""

    store: physics.Store

    @property
    def supply_span(self) -> Span:
        """From full charging to full discharging."""
        return -self.store.charge_kw, self.store.discharge_kw

    def model(self, hours: float) -> Part:
        """level′ = level + gain·charge − drain·discharge, where both powers share the period."""
        store, periods = self.store, len(self.store.gain)
        charge = cp.Variable(periods, bounds=[0, store.charge_kw])
        discharge = cp.Variable(periods, bounds=[0, store.discharge_kw])
        level = cp.Variable(periods, bounds=[store.levels.least, store.levels.ceiling])
        added = cp.multiply(store.gain, charge) - store.drain * discharge
        per_charge, per_discharge, whole_period = store.time_shares()
        constraints = [
            cp.diff(cp.hstack([store.levels.initial, level])) == added,
            cp.multiply(per_charge, charge) + cp.multiply(per_discharge, discharge) <= whole_period,
        ]
        return Part(discharge - charge, constraints, series={"level_kwh": level})


def read_battery(table: Fields, horizon: Horizon) -> Battery:
    """Read one [[battery]]."""
    return Battery(physics.read_battery(table, horizon))
