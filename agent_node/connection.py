"""[connection]: a household's main fuse and export cap, and whether its devices fit behind them."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from gridveil.agent_node.answers.connections import find_interiors
from gridveil.agent_node.answers.patterns import Wish, choose_patterns
from gridveil.agent_node.devices.loads import exceeds
from gridveil.agent_node.devices.shapes import Appliance, BoundedLoad, Connection, Shape, StoreLoad
from gridveil.agent_node.household import Household
from gridveil.agent_node.linear.connection import at_joint_effort, interior_flows
from gridveil.agent_node.linear.program import Unsolvable
from gridveil.energy_io.arrays import Floats
from gridveil.energy_io.fields import Fields
from gridveil.physics.store import worst_miss
from gridveil.protocol.horizon import Horizon

_IMPORT_REMEDY = 'Raise it, or give cars if_short = "cap" or a shortfall_per_kwh.'
_EXPORT_REMEDY = "Raise it, or write a roof as [[renewable]], so that it can be curtailed."


@dataclass(frozen=True)
class Draft:
    """A household that is not yet known to fit behind its connection, with its tables for messages."""

    household: Household
    table: Fields
    """[connection], or the whole file if there is none."""
    device_tables: list[Fields]

    @property
    def may_yield(self) -> list[bool]:
        """For each device, whether it may end with less than its file asks."""
        return [
            table.text("if_short", "error") == "cap" if device.kind == "ev" else isinstance(device.shape, StoreLoad)
            for device, table in zip(self.household.devices, self.device_tables, strict=True)
        ]


def read_connection(table: Fields, horizon: Horizon, shapes: Sequence[Shape]) -> Connection | None:
    """None if the devices cannot reach the limits."""
    table.allow("import_limit_kw", "export_limit_kw")
    upper, exported = (table.series(key, horizon, np.inf, least=0) for key in ("import_limit_kw", "export_limit_kw"))
    least, most = np.sum([(shape.lower, shape.upper) for shape in shapes], axis=0)
    for key, limit, forced, verb, remedy in (
        ("import_limit_kw", upper, least, "take", "Raise it, or lower the loads that cannot move."),
        ("export_limit_kw", exported, -most, "give", _EXPORT_REMEDY),
    ):
        if exceeds(forced[t := int(np.argmax(forced - limit))], limit[t]):
            when = f"is {limit[t]:g} at {horizon.labels[t]}"
            table.fail(key, f"{when}, where the devices {verb} at least {forced[t]:.6g} kW. {remedy}")
    lower, upper = np.where(-exported > least, -exported, -np.inf), np.where(upper < most, upper, np.inf)
    return Connection(lower, upper) if np.isfinite([lower, upper]).any() else None


def needs_fitting(household: Household) -> bool:
    """Whether it has a connection, or a car whose minimum power may keep it from coming down to its band."""
    stores = (each.store.levels for each in household.shapes if isinstance(each, StoreLoad) and each.switching)
    return household.connection is not None or any(each.initial > each.ceiling[-1] for each in stores)


def fit_connections(read: Iterable[Household | Draft], horizon: Horizon) -> list[Household]:
    """Each household with flows that keep its limits, after any change that this forces. Raises InputError."""
    read = list(read)
    limited = [each.household for each in read if isinstance(each, Draft) and each.household.connection]
    connections = [each.connection for each in limited if each.connection]
    interiors = iter(find_interiors([each.shapes for each in limited], connections) if limited else [])
    return [
        _fitted(each, next(interiors) if each.household.connection else None, horizon)
        if isinstance(each, Draft)
        else each
        for each in read
    ]


def _fitted(draft: Draft, interior: Floats | None, horizon: Horizon) -> Household:
    with suppress(Unsolvable):
        return _with_interior(draft.household, interior)
    for on_off in (False, True)[: 1 + draft.household.is_on_off]:
        with suppress(Unsolvable):
            return _yielding(draft, horizon, on_off)
    connection, table = draft.household.connection, draft.table
    if connection is None:
        table.fail("ev", "a car cannot keep both its levels and its on/off rules. Lower its min_kw.")
    imports = bool(np.isfinite(connection.upper).any())
    if _fits(draft, connection):
        key = "import_limit_kw" if imports else "export_limit_kw"
        table.fail(key, "leaves no schedule that keeps the devices' on/off rules. Raise it, or lower a car's min_kw.")
    if imports and _fits(draft, replace(connection, upper=np.full(horizon.periods, np.inf))):
        table.fail("import_limit_kw", f"leaves too little for the energy that the devices need. {_IMPORT_REMEDY}")
    table.fail("export_limit_kw", f"leaves the devices' power nowhere to go. {_EXPORT_REMEDY}")


def _with_interior(household: Household, interior: Floats | None) -> Household:
    """Raises Unsolvable if the devices do not fit as they are, or cannot keep their on/off rules."""
    shapes, connection = household.shapes, household.connection
    if interior is None:
        interior = interior_flows(shapes, connection)
    if household.is_on_off:
        layers = [1 + (isinstance(s, Appliance) or (isinstance(s, StoreLoad) and s.gives_back)) for s in shapes]
        ones = np.ones(interior.shape[1])
        wishes = [Wish(flows, 0 * ones, ones) for flows in np.split(interior, np.cumsum(layers)[:-1])]
        choose_patterns(shapes, connection, wishes, np.random.default_rng(0))
    return replace(household, connection=connection and replace(connection, interior=interior))


def _yielding(draft: Draft, horizon: Horizon, on_off: bool) -> Household:
    """Bands give way, and so do cars with if_short = "cap". Each device that yields warns. Raises Unsolvable."""
    household, tables = draft.household, draft.device_tables
    shapes = at_joint_effort(household.shapes, household.connection, draft.may_yield, on_off)
    devices = [replace(each, shape=new) for each, new in zip(household.devices, shapes, strict=True)]
    fitted = _with_interior(replace(household, devices=devices), None)
    cause = "behind the connection" if household.connection else "at its minimum power"
    for wanted, reached, table in zip(household.shapes, shapes, tables, strict=True):
        if isinstance(wanted, BoundedLoad) and isinstance(reached, BoundedLoad) and reached is not wanted:
            lack = f"It is {(wanted.total - reached.total) * horizon.hours:.6g} kWh short."
            table.warn("energy_kwh", f"capped to what fits {cause}.", lack)
        elif isinstance(wanted, StoreLoad) and isinstance(reached, StoreLoad):
            miss = worst_miss(wanted.store.levels, reached.store.levels, horizon)
            if miss:
                table.warn("", f"its level cannot stay within its limits {cause}.", miss)
    return fitted


def _fits(draft: Draft, connection: Connection) -> bool:
    """Whether the devices fit, with their on/off rules aside, once all that may yield have done so."""
    try:
        at_joint_effort(draft.household.shapes, connection, draft.may_yield, on_off=False)
    except Unsolvable:
        return False
    return True
