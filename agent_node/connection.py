"""[connection]: a household's main fuse and export cap, and whether its devices fit behind them."""

from collections.abc import Iterable, Sequence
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
    connection_table: Fields
    device_tables: list[Fields]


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


def fit_connections(read: Iterable[Household | Draft], horizon: Horizon) -> list[Household]:
    """Each household with flows that keep its limits, after any change that this forces. Raises InputError."""
    read = list(read)
    drafts = [each.household for each in read if isinstance(each, Draft)]
    connections = [each.connection for each in drafts if each.connection]
    interiors = iter(find_interiors([each.shapes for each in drafts], connections) if drafts else [])
    return [_fitted(each, next(interiors), horizon) if isinstance(each, Draft) else each for each in read]


def _fitted(draft: Draft, interior: Floats | None, horizon: Horizon) -> Household:
    household, connection, table = draft.household, draft.household.connection, draft.connection_table
    assert connection
    imports = bool(np.isfinite(connection.upper).any())
    try:
        if interior is None:
            try:
                interior = interior_flows(household.shapes, connection)
            except Unsolvable:
                household = _yielding(draft, connection, horizon)
                interior = interior_flows(household.shapes, connection)
    except Unsolvable:
        if imports and _fits(household.shapes, replace(connection, upper=np.full(horizon.periods, np.inf))):
            table.fail("import_limit_kw", f"leaves too little for the energy that the devices need. {_IMPORT_REMEDY}")
        table.fail("export_limit_kw", f"leaves the devices' power nowhere to go. {_EXPORT_REMEDY}")
    if household.is_on_off and not _can_follow(household.shapes, connection, interior):
        key = "import_limit_kw" if imports else "export_limit_kw"
        table.fail(key, "leaves no schedule that keeps the devices' on/off rules. Raise it, or lower a car's min_kw.")
    return replace(household, connection=replace(connection, interior=interior))


def _yielding(draft: Draft, connection: Connection, horizon: Horizon) -> Household:
    """Bands give way, and so do cars with if_short = "cap". Each device that yields warns."""
    devices, tables = draft.household.devices, draft.device_tables
    may_yield = [
        table.text("if_short", "error") == "cap" if device.kind == "ev" else isinstance(device.shape, StoreLoad)
        for device, table in zip(devices, tables, strict=True)
    ]
    shapes = at_joint_effort(draft.household.shapes, connection, may_yield)
    for wanted, reached, table in zip(draft.household.shapes, shapes, tables, strict=True):
        if isinstance(wanted, BoundedLoad) and isinstance(reached, BoundedLoad) and reached is not wanted:
            lack = f"It is {(wanted.total - reached.total) * horizon.hours:.6g} kWh short."
            table.warn("energy_kwh", "capped to what fits behind the connection.", lack)
        elif isinstance(wanted, StoreLoad) and isinstance(reached, StoreLoad):
            miss = worst_miss(wanted.store.levels, reached.store.levels, horizon)
            if miss:
                table.warn("", "its level cannot stay within its limits behind the connection.", miss)
    return replace(
        draft.household, devices=[replace(each, shape=new) for each, new in zip(devices, shapes, strict=True)]
    )


def _fits(shapes: Sequence[Shape], connection: Connection) -> bool:
    try:
        interior_flows(shapes, connection)
    except Unsolvable:
        return False
    return True


def _can_follow(shapes: Sequence[Shape], connection: Connection, interior: Floats) -> bool:
    layers = [1 + (isinstance(each, Appliance) or (isinstance(each, StoreLoad) and each.gives_back)) for each in shapes]
    ones = np.ones(len(connection.lower))
    wishes = [Wish(flows, 0 * ones, ones) for flows in np.split(interior, np.cumsum(layers)[:-1])]
    try:
        choose_patterns(shapes, connection, wishes, np.random.default_rng(0))
    except Unsolvable:
        return False
    return True
