"""Cars' stays, and how many guesses at them are right."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import maximum_bipartite_matching

from gridveil.agent_node.answers.portfolio import Portfolio
from gridveil.agent_node.devices.shapes import BoundedLoad, StoreLoad
from gridveil.agent_node.household import Household
from gridveil.energy_io.arrays import Floats, Indices
from gridveil.protocol.horizon import Horizon

_SHUFFLES = 20
_ROUNDING = 1e-6


def true_stays(households: Sequence[Household], horizon: Horizon) -> tuple[Floats, Floats]:
    """For each car that is plugged in within the horizon: its stay, and its charger's power.

    A stay is a row of arrival and departure, in periods from the horizon's start, and energy in kWh.
    """
    rows = []
    for shape in (shape for household in households for shape in household.shapes):
        if isinstance(shape, BoundedLoad | StoreLoad) and (plug := shape.plug):
            moments = np.array([plug.arrival.timestamp(), plug.departure.timestamp()])
            arrival, departure = np.clip((moments - horizon.start_s) / horizon.step_s, 0, horizon.periods)
            if departure > arrival:
                rows.append([arrival, departure, _total_kw(shape) * horizon.hours, plug.max_kw])
    table = np.array(rows).reshape(-1, 4)
    return table[:, :3], table[:, 3]


def _total_kw(shape: BoundedLoad | StoreLoad) -> float:
    """Over all periods. A car that is a store counts with what it would take uncontrolled."""
    return shape.total if isinstance(shape, BoundedLoad) else float(Portfolio([[shape]]).uncontrolled()[0].sum())


def matches(stays: Floats, period_kwh: Floats, guesses: Floats) -> Indices:
    """For each stay its own guess, or −1: right to one period, and to the energy that the car takes in one."""
    allowed = np.column_stack([np.ones((len(stays), 2)), period_kwh]) + _ROUNDING
    right = [
        np.flatnonzero((abs(guesses - stay) <= room).all(axis=1)) for stay, room in zip(stays, allowed, strict=True)
    ]
    if not any(map(len, right)):
        return np.full(len(stays), -1)
    columns, row_starts = np.concatenate(right), np.cumsum([0, *map(len, right)])
    graph = sparse.csr_array((np.ones(len(columns)), columns, row_starts), (len(stays), len(guesses)))
    return maximum_bipartite_matching(graph, perm_type="column")


def by_chance(stays: Floats, period_kwh: Floats) -> float:
    """The mean score of someone who knows every arrival, departure and energy, but not which belong together."""
    random = np.random.default_rng(0)
    scores = [(matches(stays, period_kwh, random.permuted(stays, axis=0)) >= 0).sum() for _ in range(_SHUFFLES)]
    return float(np.mean(scores))
