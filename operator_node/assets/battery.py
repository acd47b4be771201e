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
    wear_per_kwh: float
    end_value_per_kwh: float
    one_direction: bool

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
        if self.one_direction:
            charging = cp.Variable(periods, boolean=True)
            constraints += [
                charge <= cp.multiply(store.charge_kw, charging),
                discharge <= cp.multiply(store.discharge_kw, 1 - charging),
            ]
        part = Part(discharge - charge, constraints)
        part.series = {"level_kwh": level, "charge_kw": charge, "discharge_kw": discharge}
        if self.wear_per_kwh:
            part.costs["wear"] = self.wear_per_kwh * hours * cp.sum(discharge)
        if self.end_value_per_kwh:
            part.costs["end value"] = self.end_value_per_kwh * (store.levels.final - level[-1])
        return part


def read_battery(table: Fields, horizon: Horizon) -> Battery:
    """Read one [[battery]]."""
    store = physics.read_battery(table, horizon)
    return Battery(store, *physics.read_use(table, store))
