"""Devices as the columns and rows of a mixed-integer linear model."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from gridveil.agent_node.devices.shapes import Appliance, BoundedLoad, Connection, Polytope, Shape, StoreLoad, Switching
from gridveil.energy_io.arrays import Floats, Indices

Term = tuple[Indices, ArrayLike]
"""A column for each row, and its coefficient there."""
_NO_COLUMNS = np.empty(0, np.intp)


@dataclass(frozen=True)
class DeviceColumns:
    """Where a device's variables are."""

    flows: Indices
    """A row for the power, and one for a battery's discharge or an appliance's share of each start."""
    levels: list[int] = field(default_factory=list)
    short: list[int] = field(default_factory=list)


class LinearForm:
    """Least costs·y + offset, with lower ≤ y ≤ upper and row_lower ≤ A·y ≤ row_upper."""

    def __init__(self, on_off: bool = False) -> None:
        """Without `on_off`, a device with on/off choices may also do anything in between."""
        self._on_off = on_off
        self._columns: list[Floats] = [np.empty((4, 0))]
        self._rows: list[Floats] = [np.empty((2, 0))]
        self._entries: list[tuple[Indices, Indices, Floats]] = [(_NO_COLUMNS, _NO_COLUMNS, np.empty(0))]
        self.column_count = self.row_count = 0
        self.offset = 0.0

    def columns(self) -> Floats:
        """Four rows: lower, upper, cost, and 1 for an integer."""
        return np.hstack(self._columns)

    def row_bounds(self) -> Floats:
        """Two rows: lower and upper."""
        return np.hstack(self._rows)

    def matrix(self) -> tuple[Indices, Indices, Floats]:
        """A by rows: where each row starts and the last one ends, then the columns and coefficients."""
        rows, columns, coefficients = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        order = np.argsort(rows, kind="stable")
        order = order[coefficients[order] != 0]
        return np.searchsorted(rows[order], np.arange(self.row_count + 1)), columns[order], coefficients[order]

    def add_columns(self, lower: ArrayLike, upper: ArrayLike, cost: ArrayLike = 0, integer: bool = False) -> Indices:
        """As many as the longest argument has values."""
        self._columns.append(np.array(np.broadcast_arrays(np.atleast_1d(lower), upper, cost, integer), float))
        first, self.column_count = self.column_count, self.column_count + self._columns[-1].shape[1]
        return np.arange(first, self.column_count)

    def add_rows(self, lower: ArrayLike, upper: ArrayLike, *terms: Term) -> Indices:
        """One row for each column of the first term. A shorter term leaves out the first rows."""
        rows = self._new_rows(lower, upper, len(terms[0][0]))
        for columns, coefficients in terms:
            self._add_entries(rows[len(rows) - len(columns) :], columns, coefficients)
        return rows

    def add_sum(self, lower: float, upper: float, columns: Indices) -> None:
        """One row that bounds the sum of some columns."""
        self._add_entries(self._new_rows(lower, upper, 1), columns, 1)

    def add_household(self, shapes: Sequence[Shape], connection: Connection | None = None) -> list[DeviceColumns]:
        """Each device's limits and own costs, and the limits on their total."""
        devices = [self._add_device(shape) for shape in shapes]
        if connection:
            self.add_rows(connection.lower, connection.upper, *((each.flows[0], 1) for each in devices))
        return devices

    def add_pattern(self, shape: Shape, device: DeviceColumns, bounds: Floats) -> None:
        """Keep a device within the bounds of an on/off pattern."""
        self.add_rows(bounds[0], bounds[1], (device.flows[-1 if isinstance(shape, Appliance) else 0], 1))
        if isinstance(shape, StoreLoad) and shape.gives_back:
            self.add_rows(0, np.maximum(-bounds[0], 0), (device.flows[1], 1))
            self.add_rows(0, np.maximum(bounds[1], 0), *((each, 1) for each in device.flows))

    def _add_device(self, shape: Shape) -> DeviceColumns:
        match shape:
            case BoundedLoad():
                power = self.add_columns(shape.lower, shape.upper)
                self.add_sum(shape.total, shape.total, power)
                self._add_switching(shape.switching, [(power, 1)], shape.upper)
                return DeviceColumns(power[None])
            case StoreLoad():
                return self._add_store(shape)
            case Appliance():
                return self._add_appliance(shape)
            case Polytope():
                columns = self.add_columns(shape.column_lower, shape.column_upper)
                rows = self._new_rows(shape.row_lower, shape.row_upper, len(shape.row_lower))
                self._add_entries(rows[shape.rows], columns[shape.columns], shape.coefficients)
                return DeviceColumns(columns[None, : len(shape.lower)])

    def _add_store(self, shape: StoreLoad) -> DeviceColumns:
        """The charge is power + discharge."""
        store, levels, costs = shape.store, shape.store.levels, shape.costs
        first, last = (np.arange(len(shape.lower)) == t for t in (0, len(shape.lower) - 1))
        power = self.add_columns(shape.lower, shape.upper)
        floor = levels.floor if costs.most_short else levels.least
        level = self.add_columns(floor, levels.ceiling, -costs.end_value * last)
        drift = store.drift + store.keep * levels.initial * first
        balance: list[Term] = [(level, 1), (level[:-1], -store.keep), (power, -store.gain)]
        flows = [power]
        if shape.gives_back:
            flows.append(discharge := self.add_columns(0, store.discharge_kw, costs.wear))
            balance.append((discharge, store.drain - store.gain))
            self._share_time(shape, power, discharge)
        self.add_rows(drift, drift, *balance)
        self._add_switching(shape.switching, [(each, 1) for each in flows], shape.upper)
        short = _NO_COLUMNS
        if costs.most_short:
            short = self.add_columns(0, costs.most_short, costs.shortfall - costs.end_value)
            self.add_rows(levels.final, np.inf, (level[-1:], 1), (short, 1))
        self.offset += costs.end_value and costs.end_value * levels.final
        return DeviceColumns(np.array(flows), level.tolist(), short.tolist())

    def _share_time(self, shape: StoreLoad, power: Indices, discharge: Indices) -> None:
        store = shape.store
        per_charge, per_discharge, whole_period = store.time_shares()
        self.add_rows(0, store.charge_kw, (power, 1), (discharge, 1))
        self.add_rows(-np.inf, whole_period, (power, per_charge), (discharge, per_charge + per_discharge))
        if self._on_off and (shape.one_direction or shape.switching):
            giving = self.add_columns(0, store.discharge_kw > 0, integer=True)
            self.add_rows(-np.inf, store.charge_kw, (power, 1), (discharge, 1), (giving, store.charge_kw))
            self.add_rows(-np.inf, 0, (discharge, 1), (giving, -store.discharge_kw))
            if shape.switching:
                self.add_rows(0, np.inf, (discharge, 1), (giving, -shape.switching.least_kw))

    def _add_switching(self, switching: Switching | None, charge: list[Term], upper: Floats) -> None:
        """`finished` turns 1 in the last charging period, which lifts its minimum and allows no later one."""
        if not (self._on_off and switching and upper.any()):
            return
        stay = np.flatnonzero(upper > 0)
        charge, least = [(columns[stay], sign) for columns, sign in charge], switching.least_kw[stay]
        on, finished = (self.add_columns(np.zeros(len(stay)), 1, integer=True) for _ in range(2))
        self.add_rows(-np.inf, 0, *charge, (on, -upper[stay]))
        self.add_rows(0, np.inf, *charge, (on, -least), (finished, least))
        self.add_rows(0, 1, (finished, 1), (finished[:-1], -1))
        self.add_rows(0, 1, (on, 1), (finished[:-1], 1))
        if switching.max_starts:
            starts = self.add_columns(np.zeros(len(stay)), 1)
            self.add_rows(0, np.inf, (starts, 1), (on, -1), (on[:-1], 1))
            self.add_sum(0, switching.max_starts, starts)

    def _add_appliance(self, shape: Appliance) -> DeviceColumns:
        periods = np.arange(len(shape.lower))
        power = self.add_columns(shape.lower, shape.upper)
        started = self.add_columns(0, np.isin(periods, shape.starts), integer=self._on_off)
        runs = ((started[: len(periods) - lag], -kw) for lag, kw in enumerate(shape.programme))
        self.add_rows(0, 0, (power, 1), *runs)
        self.add_sum(1, 1, started)
        return DeviceColumns(np.array([power, started]))

    def _new_rows(self, lower: ArrayLike, upper: ArrayLike, count: int) -> Indices:
        self._rows.append(np.array([np.broadcast_to(lower, count), np.broadcast_to(upper, count)], float))
        self.row_count += count
        return np.arange(self.row_count - count, self.row_count)

    def _add_entries(self, rows: Indices, columns: Indices, coefficients: ArrayLike) -> None:
        count = len(columns)
        self._entries.append((np.broadcast_to(rows, count), columns, np.broadcast_to(coefficients, count)))
