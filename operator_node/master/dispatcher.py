"""The site's cheapest way to serve a given total of the fleet."""

from gridveil.energy_io.arrays import Floats
from gridveil.operator_node.master.compiled import Compiled
from gridveil.operator_node.master.program import Plan, Program

_GAP = 1e-4


class Dispatcher:
    """Power that the site cannot serve, or cannot take, costs `penalty` per kW and period."""

    def __init__(self, compiled: Compiled, scale_kw: float, penalty: float, nodes: int) -> None:
        self._full, self._fixed = Program(compiled, scale_kw), Program(compiled, scale_kw)
        self._full.limit_nodes(nodes)
        for program in (self._full, self._fixed):
            program.add_mismatch(penalty)

    @property
    def work(self) -> int:
        """Of all solves so far."""
        return self._full.work

    def serve(self, total: Floats, seconds: float) -> Plan | None:
        """The plan at the best commitment, with its marginal prices."""
        for program in (self._full, self._fixed):
            program.set_row_bounds(program.links, total, total)
        found = self._full.solve(_GAP, seconds)
        if found is None:
            return None
        self._fixed.commit(found.commitment)
        return self._fixed.solve(seconds=seconds)
