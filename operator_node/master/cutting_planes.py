"""The master problem: the operator's model over an outer description of the fleet, which cuts tighten."""

import time

import numpy as np

from gridveil.energy_io.arrays import Floats
from gridveil.operator_node.master.compiled import Compiled
from gridveil.operator_node.master.cuts import CutPool, Cuts
from gridveil.operator_node.master.program import OutOfNodes, OutOfTime, Plan, Program, SolverFailed
from gridveil.protocol.questions import FlexibilityEnvelope

_NODES_AFTER_FAILURE = 10
"""The factor by which the limit on nodes grows when it left the master without any plan."""


class CutProgram(Program):
    """The model with the fleet's summed bounds and energy, and some cuts."""

    def __init__(self, compiled: Compiled, envelope: FlexibilityEnvelope) -> None:
        super().__init__(compiled, envelope.scale_kw)
        self.fleet = self.add_fleet(envelope.lower, np.maximum(envelope.lower, envelope.upper))
        if envelope.paper_form:
            energy = envelope.uncontrolled.sum(keepdims=True)
            self.add_rows(np.ones((1, len(self.fleet))), energy, energy, self.fleet)
        self.cuts = self.binding = Cuts.none(len(self.fleet))
        self.cut_rows = np.empty(0, np.intp)
        self.cuts_ever: set[int] = set()

    def add_cuts(self, cuts: Cuts) -> None:
        """Add them as rows."""
        added = self.add_rows(cuts.normals, np.full(len(cuts), -np.inf), cuts.bounds, self.fleet)
        self.cuts, self.cut_rows = self.cuts + cuts, np.append(self.cut_rows, added)
        self.cuts_ever.update(map(hash, cuts.fingerprints()))

    def keep_cuts(self, kept: np.ndarray) -> None:
        """Delete the rows of all others."""
        self.delete_rows(self.cut_rows[~kept])
        self.cuts, self.cut_rows = self.cuts[kept], self.cut_rows[: kept.sum()]

    def solve_within(self, pool: CutPool, commitment: Floats | None, seconds: float) -> Plan | None:
        """The LP at one commitment, or with None the relaxation, under every cut in the pool."""
        periods, deadline = len(self.fleet), time.monotonic() + seconds
        self.commit(commitment)
        while plan := self.solve(seconds=deadline - time.monotonic()):
            violated = pool.violated(plan.values[self.fleet], self.cut_tolerance, most=periods)
            if not len(violated := violated.without(self.cuts)):
                slack = self.cuts.bounds - self.cuts.normals @ plan.allocation
                binding = (slack <= self.cut_tolerance) | (plan.duals[self.cut_rows] != 0)
                self.binding = self.cuts[binding]
                if len(slack) > 3 * periods:
                    self.keep_cuts(binding | (slack <= np.sort(slack)[2 * periods]))
                return plan
            self.add_cuts(violated)
        self.binding = self.cuts
        return None


class Master:
    """The full master with its integers, and its LP at one commitment. Both give lower bounds."""

    def __init__(self, compiled: Compiled, envelope: FlexibilityEnvelope) -> None:
        self.pool = CutPool(len(envelope.lower), envelope.paper_form)
        self._full = CutProgram(compiled, envelope)
        self._fixed = CutProgram(compiled, envelope)
        self.cut_tolerance = self._fixed.cut_tolerance
        self.solves = 0
        self.node_limit: int | None = None

    @property
    def work(self) -> int:
        """Of the full master's solves."""
        return self._full.work

    @property
    def stopped_early(self) -> bool:
        """Whether the limit on nodes ended the full master's latest solve."""
        return self._full.stopped_early

    @property
    def cut_count(self) -> int:
        """Cuts that have entered the full master or its LP. The pool holds many more."""
        return len(self._full.cuts_ever | self._fixed.cuts_ever)

    def add_cuts(self, cuts: Cuts) -> None:
        """Give them to the full master."""
        self._full.add_cuts(cuts)

    def take_cuts(self) -> Cuts:
        """Remove every cut from the full master."""
        cuts = self._full.cuts
        self._full.keep_cuts(np.zeros(len(cuts), bool))
        return cuts

    def solve(self, gap: float, seconds: float, start: Floats | None = None) -> Plan | None:
        """The full master, integers and all. None if it is infeasible."""
        self.solves += 1
        deadline = time.monotonic() + seconds
        while True:
            self._full.limit_nodes(self.node_limit)
            try:
                return self._full.solve(gap, deadline - time.monotonic(), start)
            except OutOfNodes:
                self.node_limit = _NODES_AFTER_FAILURE * (self.node_limit or 0)

    def solve_fixed(self, commitment: Floats | None, seconds: float) -> Plan | None:
        """The LP at one commitment, or with None the relaxation. None if it is infeasible."""
        return self._fixed.solve_within(self.pool, commitment, seconds)

    def unseen_cuts(self) -> Cuts:
        """The cuts that decided the last LP, and that the full master lacks."""
        return self._fixed.binding.without(self._full.cuts)

    def marginal_prices(self, commitment: Floats, seconds: float) -> Floats | None:
        """Per kW and period, at one commitment, with the fleet free to move within all that is known of it."""
        self._fixed.add_cuts(self._full.cuts.without(self._fixed.cuts))
        try:
            plan = self.solve_fixed(commitment, seconds)
        except (OutOfTime, SolverFailed):
            return None
        return None if plan is None else plan.prices

    def least_mismatch(self, seconds: float) -> Floats | None:
        """For an infeasible master, which is of no further use afterwards."""
        return self._full.least_mismatch(seconds)
