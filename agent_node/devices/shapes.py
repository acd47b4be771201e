"""The mathematical forms that devices take, and a device's schedule."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from gridveil.energy_io.arrays import Floats, Indices
from gridveil.physics.store import Store
from gridveil.protocol import ring


@dataclass(frozen=True)
class Plug:
    """When a car is connected and how it may charge."""

    arrival: datetime
    departure: datetime
    max_kw: float
    min_kw: float = 0.0
    phases: int | None = None
    volts: float = 230.0
    connector: int = 1


@dataclass(frozen=True)
class Switching:
    """A charger's on/off rules. Only the last charging period may lie between 0 and `least_kw`."""

    least_kw: Floats
    max_starts: int | None


@dataclass(frozen=True)
class BoundedLoad:
    """The paper's form: lower ≤ power ≤ upper in each period, and the powers add up to `total`."""

    lower: Floats
    upper: Floats
    total: float
    plug: Plug | None = None
    switching: Switching | None = None

    @classmethod
    def snapped(
        cls, lower: Floats, upper: Floats, total: float, plug: Plug | None = None, switching: Switching | None = None
    ) -> "BoundedLoad":
        """On the ring's grid, so that best responses, and the cuts made of them, carry no rounding."""
        lower, upper = ring.snap(lower), ring.snap(upper)
        return cls(lower, upper, float(np.clip(ring.snap(total), lower.sum(), upper.sum())), plug, switching)


@dataclass(frozen=True)
class StoreCosts:
    """A store's own costs, in the scenario's currency."""

    wear: float = 0.0
    """For each kW given out for one period."""
    end_value: float = 0.0
    """Earned for each unit of level above the final one."""
    shortfall: float = 0.0
    """For each unit of level below the final one."""
    most_short: float = 0.0
    """How far below the final level the store may end."""
    kwh_per_level: float = 1.0
    """The energy at the plug that one unit of missing level stands for."""

    def __bool__(self) -> bool:
        return bool(self.wear or self.end_value or self.most_short)


@dataclass(frozen=True)
class StoreLoad:
    """A device whose power, between `lower` and `upper`, fills or empties a store."""

    store: Store
    lower: Floats
    upper: Floats
    setpoint: float
    """The level that the device holds when nobody schedules it."""
    level_unit: str | None = "kwh"
    """In the schedule's column for the level. None if the level is only a means of counting."""
    level_sign: int = 1
    """−1 where the level is the negative of what the user states, as for a cooled room."""
    costs: StoreCosts = StoreCosts()
    one_direction: bool = False
    plug: Plug | None = None
    switching: Switching | None = None

    @property
    def gives_back(self) -> bool:
        """Whether the store can discharge at all."""
        return bool(self.store.discharge_kw.any())

    @property
    def is_roof(self) -> bool:
        """Whether this is a source that gives all that it can unless it is curtailed."""
        return self.setpoint == -np.inf


@dataclass(frozen=True)
class Appliance:
    """Runs once through `programme`, a power for each period, from one of the periods in `starts`."""

    programme: Floats
    starts: range
    lower: Floats
    upper: Floats


@dataclass(frozen=True)
class Polytope:
    """Limits of the user's own: column_lower ≤ y ≤ column_upper and row_lower ≤ A·y ≤ row_upper.

    The first variables are the power in each period, which these limits keep between `lower` and `upper`.
    """

    column_lower: Floats
    column_upper: Floats
    rows: Indices
    columns: Indices
    coefficients: Floats
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats


Shape = BoundedLoad | StoreLoad | Appliance | Polytope


def is_on_off(shape: Shape) -> bool:
    """Whether the device has choices that are not convex."""
    if isinstance(shape, StoreLoad) and shape.one_direction:
        return True
    return isinstance(shape, Appliance) or getattr(shape, "switching", None) is not None


def has_own_costs(shape: Shape) -> bool:
    """Whether the device's schedule costs its owner anything beside the energy."""
    return isinstance(shape, StoreLoad) and bool(shape.costs)


@dataclass(frozen=True)
class Connection:
    """Limits on a household's total power. They are infinite where there is none."""

    lower: Floats
    upper: Floats
    interior: Floats | None = None
    """Flows of the household's devices, one after another, that leave room under the limits where they can."""
