"""Among schedules that cost the same at the site's marginal prices, the ones that are easiest on the devices."""

from collections.abc import Sequence

import numpy as np

from gridveil.agent_node.answers.loads import Loads
from gridveil.agent_node.answers.portfolio import Portfolio
from gridveil.agent_node.answers.stores import Batteries, Stores
from gridveil.agent_node.devices.shapes import BoundedLoad, Shape, StoreLoad, is_on_off
from gridveil.agent_node.household import Household
from gridveil.energy_io.arrays import Floats
from gridveil.protocol.steps import Plain


def is_car(shape: Shape) -> bool:
    """Whether this is a car with a fixed energy, whose ties may be broken freely."""
    return isinstance(shape, BoundedLoad) and shape.plug is not None and not shape.switching


def is_store(shape: Shape) -> bool:
    """Whether this is a store whose ties may be broken freely. Cars that may go short share the lack instead."""
    return isinstance(shape, StoreLoad) and not is_on_off(shape) and not shape.costs.most_short


def made_plain(
    portfolio: Portfolio, households: Sequence[Household], flows: Floats, plain: Plain, prices: Floats
) -> Floats:
    """The flows with the changes that `plain` allows. A change that would break a connection's limit is left out."""
    if plain & (Plain.CARS_EARLY | Plain.CARS_EVEN | Plain.STORES):
        changed = _ties_broken(portfolio, households, flows, plain, prices)
        flows = np.where(portfolio.breaks_limits(changed)[portfolio.row_owners, None], flows, changed)
    flows = flows.copy()
    batteries = [(each, each.batch) for each in portfolio.sections if isinstance(each.batch, Batteries)]
    for section, batch in batteries:
        section.of(flows)[:] = batch.waste_only_if_needed(section.of(flows))
    if not batteries or not plain & (Plain.NO_COSTLY_WASTE | Plain.NO_FREE_WASTE):
        return flows
    allowed = np.tile(prices >= 0 if Plain.NO_FREE_WASTE in plain else prices > 0, (portfolio.size, 1))
    while True:
        changed = flows.copy()
        for section, batch in batteries:
            section.of(changed)[:] = batch.without_waste(section.of(flows), allowed[section.owners])
        if not (broken := portfolio.broken_limits(changed) & allowed).any():
            return changed
        allowed &= ~broken


def _ties_broken(
    portfolio: Portfolio, households: Sequence[Household], flows: Floats, plain: Plain, prices: Floats
) -> Floats:
    changed, chosen = flows.copy(), [np.zeros(len(each.owners), bool) for each in portfolio.sections]
    for row, household in enumerate(households):
        for shape, (section, at) in zip(household.shapes, portfolio.devices(row), strict=True):
            chosen[section.number][at] = is_car(shape) or is_store(shape)
    for section, rows in zip(portfolio.sections, chosen, strict=True):
        batch, own_prices = section.batch, np.tile(prices, (len(rows), 1))
        if isinstance(batch, Loads) and Plain.CARS_EARLY in plain:
            section.of(changed)[:, rows] = batch.cheapest(own_prices, 1)[:, rows]
        elif (
            isinstance(batch, Loads | Stores)
            and (Plain.CARS_EVEN if isinstance(batch, Loads) else Plain.STORES) in plain
        ):
            section.of(changed)[:, rows] = batch.gentlest(own_prices)[:, rows]
    return changed
