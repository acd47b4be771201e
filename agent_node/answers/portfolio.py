"""The devices of some households, sorted into batches."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gridveil.agent_node.answers.appliances import Appliances
from gridveil.agent_node.answers.batch import ALL, Batch, StepWeights
from gridveil.agent_node.answers.loads import Loads
from gridveil.agent_node.answers.polytopes import Polytopes
from gridveil.agent_node.answers.stores import Batteries, Stores
from gridveil.agent_node.devices.shapes import Appliance, BoundedLoad, Shape, StoreLoad
from gridveil.energy_io.arrays import Floats, Indices

_BATCHES: tuple[tuple[Callable[..., Batch], Callable[[Shape], bool]], ...] = (
    (Loads, lambda shape: isinstance(shape, BoundedLoad)),
    (Stores, lambda shape: isinstance(shape, StoreLoad) and not shape.gives_back and not shape.costs.most_short),
    (Stores, lambda shape: isinstance(shape, StoreLoad) and not shape.gives_back),
    (Batteries, lambda shape: isinstance(shape, StoreLoad) and not shape.costs.most_short),
    (Batteries, lambda shape: isinstance(shape, StoreLoad)),
    (Appliances, lambda shape: isinstance(shape, Appliance)),
    (Polytopes, lambda shape: True),
)
"""A device joins the first batch that takes it. Stores that may go short need one more period, so they are apart."""


@dataclass(frozen=True)
class Section:
    """One batch, whose devices belong to the households `owners`, and its rows among the portfolio's flows."""

    batch: Batch
    owners: Indices
    rows: slice
    number: int

    def of(self, flows: Floats) -> Floats:
        """The batch's own flows, as a view."""
        return flows[self.rows].reshape(self.batch.layers, len(self.owners), -1)


@dataclass(frozen=True)
class Patterns:
    """The bounds within which devices step. A committed household's keep its on/off rules."""

    bounds: tuple[Floats, ...]
    """For each section."""
    committed: np.ndarray
    """For each household."""
    interior: Floats | None = None
    """Flows within these bounds that leave room under the connections' limits."""


class Portfolio:
    """Flows are one array, with a row for each layer of each device, so that mixing them is plain arithmetic."""

    def __init__(self, households: Sequence[Sequence[Shape]]) -> None:
        self.size, self.periods = len(households), len(households[0][0].lower)
        members: list[list[tuple[int, Shape]]] = [[] for _ in _BATCHES]
        self._places: list[list[tuple[int, int]]] = [[] for _ in households]
        for owner, shapes in enumerate(households):
            for shape in shapes:
                kind = next(n for n, (_, takes) in enumerate(_BATCHES) if takes(shape))
                self._places[owner].append((kind, len(members[kind])))
                members[kind].append((owner, shape))
        self._sections: dict[int, Section] = {}
        first = 0
        for kind, devices in enumerate(members):
            if devices:
                batch = _BATCHES[kind][0]([shape for _, shape in devices])
                rows = slice(first, first := first + batch.layers * len(devices))
                self._sections[kind] = Section(
                    batch, np.array([owner for owner, _ in devices]), rows, len(self._sections)
                )
        self.sections = list(self._sections.values())
        self.row_owners = np.concatenate([np.tile(each.owners, each.batch.layers) for each in self.sections])
        self.free = Patterns(tuple(each.batch.bounds for each in self.sections), np.zeros(self.size, bool))

    def devices(self, household: int) -> Iterator[tuple[Section, int]]:
        """The section and the row of each device of one household, in the order of its file."""
        return ((self._sections[kind], row) for kind, row in self._places[household])

    def rows_of(self, household: int) -> Indices:
        """One household's rows of the flows: each device's layers, one device after another."""
        found = [(s.rows.start + row, len(s.owners), s.batch.layers) for s, row in self.devices(household)]
        return np.array([first + layer * stride for first, stride, layers in found for layer in range(layers)])

    def summed(self, per_device: Callable[[Section], Floats]) -> Floats:
        """For each household, the sum over its devices."""
        parts = [per_device(section) for section in self.sections]
        total = np.zeros((self.size, *parts[0].shape[1:]))
        for section, part in zip(self.sections, parts, strict=True):
            add_by_owner(total, section.owners, part)
        return total

    def power(self, flows: Floats) -> Floats:
        """Of each household."""
        return self.summed(lambda section: section.of(flows)[0])

    def own_costs(self, flows: Floats) -> Floats:
        """Of each household."""
        return self.summed(lambda section: section.batch.own_costs(section.of(flows)))

    def reach(self) -> Floats:
        """For each household, three rows: the least power, the most, and how far a step can move it."""
        return self.summed(lambda s: np.stack([s.batch.least, s.batch.most, s.batch.most - s.batch.least], axis=1))

    def uncontrolled(self) -> Floats:
        """The flows when nobody schedules the devices."""
        return self._joined(lambda section: section.batch.uncontrolled())

    def start(self) -> Floats:
        """Feasible flows that are spread evenly over time."""
        return self._joined(lambda section: section.batch.start())

    def cheapest(self, prices: Floats, cost_weight: float) -> Floats:
        """The flows with the least prices·power + cost_weight·own costs. One row of prices, or one per household."""
        prices = np.broadcast_to(prices, (self.size, self.periods))
        return self._joined(lambda section: section.batch.cheapest(prices[section.owners], cost_weight))

    def least_costs(self, prices: Floats, cost_weight: float) -> Floats:
        """For each household, a number that prices·power + cost_weight·own costs is never below."""
        flows = Portfolio.cheapest(self, prices, cost_weight)
        return (prices * self.power(flows)).sum(axis=1) + cost_weight * self.own_costs(flows)

    def step(self, centre: Floats, prices: Floats, weights: StepWeights, patterns: Patterns) -> Floats:
        """Each device's proximal step from the flows `centre`."""
        flows = np.empty_like(centre)
        self.step_some(np.arange(self.size), flows, centre, np.tile(prices, (self.size, 1)), weights, patterns)
        return flows

    def step_some(
        self, who: Indices, flows: Floats, centre: Floats, prices: Floats, weights: StepWeights, patterns: Patterns
    ) -> Floats:
        """Write the steps of the households `who` into `flows`, each at its row of prices. Gives their power."""
        places, power = np.full(self.size, -1), np.zeros_like(prices)
        places[who] = np.arange(len(who))
        for section, bounds in zip(self.sections, patterns.bounds, strict=True):
            rows = ALL if len(who) == self.size else np.flatnonzero(places[section.owners] >= 0)
            if len(owners := places[section.owners[rows]]):
                own = section.batch.step(section.of(centre)[:, rows], prices[owners], weights, bounds[:, rows], rows)
                section.of(flows)[:, rows] = own
                add_by_owner(power, owners, own[0])
        return power

    def distances(self, flows: Floats, others: Floats) -> Floats:
        """For each household, Σ (power − other power)²/weight over its devices."""
        return self.summed(lambda s: ((s.of(flows)[0] - s.of(others)[0]) ** 2 / s.batch.weight).sum(axis=1))

    def local_prices(self, prices: Floats) -> Floats:
        """For each household, the prices that its devices saw in the latest step."""
        return np.tile(prices, (self.size, 1))

    def broken_limits(self, flows: Floats) -> np.ndarray:
        """For each household and period, whether the flows break a limit on its total."""
        return np.zeros((self.size, self.periods), bool)

    def breaks_limits(self, flows: Floats) -> np.ndarray:
        """For each household, whether they do so in any period."""
        return self.broken_limits(flows).sum(axis=1) > 0

    def _joined(self, flows_of: Callable[[Section], Floats]) -> Floats:
        return np.vstack([flows_of(section).reshape(-1, self.periods) for section in self.sections])


def add_by_owner(total: Floats, owners: Indices, parts: Floats) -> None:
    """Add each part to its owner's row. `owners` is sorted."""
    is_new = owners[1:] != owners[:-1]
    if not is_new.all():
        firsts = np.flatnonzero(np.append(True, is_new))
        owners, parts = owners[firsts], np.add.reduceat(parts, firsts)
    total[slice(None) if len(owners) == len(total) else owners] += parts
