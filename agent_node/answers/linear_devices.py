"""One warm-started HiGHS LP for all of an agent's devices that have no closed form."""

from hashlib import blake2b

import highspy
import numpy as np

from gridveil.agent_node.devices.shapes import Polytope, stack
from gridveil.energy_io.arrays import Floats

_TOLERANCE = 1e-9
_REMEMBERED_NUMBERS = 2**22


class Unsolvable(ValueError):
    """The devices have no cheapest profile."""


class LinearDevices:
    def __init__(self, polytopes: list[Polytope], periods: int) -> None:
        self.polytopes, self._periods = polytopes, periods
        joined, self._starts = stack(polytopes)
        self._power_columns = (self._starts[:, None] + np.arange(periods)).astype(np.int32)
        self._highs = highspy.Highs()
        options = {"output_flag": False, "threads": 1, "presolve": "off", "small_matrix_value": 1e-12}
        options |= {"primal_feasibility_tolerance": _TOLERANCE, "dual_feasibility_tolerance": _TOLERANCE}
        for name, value in options.items():
            self._highs.setOptionValue(name, value)
        row_starts = np.searchsorted(joined.rows, np.arange(len(joined.row_lower)))
        entries = (len(joined.rows), row_starts, joined.columns, joined.coefficients)
        statuses = (
            self._highs.addVars(len(joined.lower), joined.lower, joined.upper),
            self._highs.addRows(len(row_starts), joined.row_lower, joined.row_upper, *entries),
        )
        if highspy.HighsStatus.kError in statuses:
            raise Unsolvable("HiGHS does not accept these constraints")
        # A tie can fall either way, so the schedule must be mixed from the very answers that were summed.
        self._answers: dict[bytes, Floats] = {}

    def cheapest(self, prices: Floats) -> Floats:
        """Every variable of every device, at the least cost for these prices."""
        key = blake2b(prices.tobytes(), digest_size=16).digest()
        variables = self._answers.pop(key, None)
        self._answers[key] = variables = self._solve(prices) if variables is None else variables
        if len(self._answers) > max(_REMEMBERED_NUMBERS // len(variables), 4 * self._periods):
            del self._answers[next(iter(self._answers))]
        return variables

    def uncontrolled(self) -> Floats:
        own = [polytope.uncontrolled for polytope in self.polytopes]
        earliest = self.split(self.cheapest(np.arange(1.0, self._periods + 1)))
        return np.concatenate([early if given is None else given for given, early in zip(own, earliest, strict=True)])

    def extremes(self) -> Floats:
        """Two rows: the least and the most power that each period can take."""
        units = np.eye(self._periods)
        return np.array([[self.power(self._solve(sign * unit)) @ unit for unit in units] for sign in (1, -1)])

    def power(self, variables: Floats) -> Floats:
        return variables[self._power_columns].sum(axis=0)

    def split(self, variables: Floats) -> list[Floats]:
        return np.split(variables, self._starts[1:])

    def _solve(self, prices: Floats) -> Floats:
        # Scaled up, so that the solver's tolerance hides no small difference between prices.
        costs = np.tile(prices * (100 / (abs(prices).max() or 1)), len(self._starts))
        self._highs.changeColsCost(len(costs), self._power_columns.ravel(), costs)
        for _ in ("warm", "cold"):
            self._highs.run()
            status = self._highs.getModelStatus()
            if status == highspy.HighsModelStatus.kOptimal:
                return np.array(self._highs.getSolution().col_value)
            self._highs.clearSolver()
        raise Unsolvable(f"HiGHS finds them {self._highs.modelStatusToString(status).lower()}")
