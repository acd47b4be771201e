"""One household's devices, alive in HiGHS."""

from collections.abc import Sequence
from hashlib import blake2b
from typing import TYPE_CHECKING

import numpy as np

from gridveil.agent_node.devices.shapes import Connection, Shape
from gridveil.agent_node.linear.form import LinearForm
from gridveil.energy_io.arrays import Floats

if TYPE_CHECKING:
    import highspy

_TOLERANCE = 1e-9
_SMALLEST_COEFFICIENT = 1e-12
_LARGEST_COST = 100.0
"""Costs are scaled up to this, so that the solver's tolerance hides no small difference between prices."""
_REMEMBERED_NUMBERS = 2**22


class Unsolvable(ValueError):
    """The devices have no cheapest profile."""


def load_form(form: LinearForm) -> "highspy.Highs":
    """A quiet solver on one thread that holds the form, without its costs. Most agents never need to load one."""
    import highspy

    highs = highspy.Highs()
    (lower, upper, _, integer), (starts, columns, coefficients) = form.columns(), form.matrix()
    options: dict[str, object] = {"output_flag": False, "threads": 1}
    options |= {"primal_feasibility_tolerance": _TOLERANCE, "dual_feasibility_tolerance": _TOLERANCE}
    if integer.any():
        options |= {"mip_feasibility_tolerance": _TOLERANCE}
    else:
        options |= {"presolve": "off", "small_matrix_value": _SMALLEST_COEFFICIENT}
    for name, value in options.items():
        highs.setOptionValue(name, value)
    statuses = (
        highs.addVars(len(lower), lower, upper),
        highs.addRows(form.row_count, *form.row_bounds(), len(columns), starts[:-1], columns, coefficients),
        highs.changeColsIntegrality(len(lower), np.arange(len(lower)), integer.astype(np.uint8)),
    )
    if highspy.HighsStatus.kError in statuses:
        raise Unsolvable("HiGHS does not accept these constraints")
    return highs


def minimise(highs: "highspy.Highs", costs: Floats) -> Floats:
    """The value of every column at the least cost. Raises Unsolvable."""
    highs.changeColsCost(len(costs), np.arange(len(costs)), costs * (_LARGEST_COST / (abs(costs).max() or 1)))
    for _ in ("warm", "cold"):
        highs.run()
        status = highs.getModelStatus()
        if status == status.kOptimal or (status == status.kSolutionLimit and highs.getSolution().value_valid):
            return np.array(highs.getSolution().col_value)
        highs.clearSolver()
    raise Unsolvable(f"HiGHS finds them {highs.modelStatusToString(status).lower()}")


class HouseholdProgram:
    """A warm-started LP. Its answers are the devices' flows, one device after another."""

    def __init__(self, shapes: Sequence[Shape], connection: Connection | None = None) -> None:
        form = LinearForm()
        devices = form.add_household(shapes, connection)
        self._flows = np.vstack([device.flows for device in devices])
        self._power = np.array([device.flows[0] for device in devices])
        self._own_costs, self._highs = form.columns()[2], load_form(form)
        # A tie can fall either way, so the schedule must be mixed from the very answers that were summed.
        self._answers: dict[bytes, Floats] = {}

    def cheapest(self, prices: Floats, cost_weight: float = 0) -> Floats:
        """The flows with the least prices·power + cost_weight·own costs."""
        key = blake2b(np.append(prices, cost_weight).tobytes(), digest_size=16).digest()
        flows = self._answers.pop(key, None)
        self._answers[key] = flows = self.solve(prices, cost_weight) if flows is None else flows
        if len(self._answers) > max(_REMEMBERED_NUMBERS // flows.size, 4 * len(prices)):
            del self._answers[next(iter(self._answers))]
        return flows

    def solve(self, prices: Floats, cost_weight: float = 0) -> Floats:
        """As `cheapest`, but the answer is not kept."""
        costs = cost_weight * self._own_costs
        costs[self._power] += prices
        return minimise(self._highs, costs)[self._flows]

    def extremes(self) -> Floats:
        """For one device, two rows: the least and the most power that each period can take."""
        units = np.eye(self._power.shape[1])
        return np.array([[self.solve(sign * unit)[0] @ unit for unit in units] for sign in (1, -1)])
