"""The operator's model over mixes of profiles that the fleet has shown it can follow."""

from dataclasses import dataclass

import numpy as np

from gridveil.energy_io.arrays import Floats, Indices
from gridveil.operator_node.master.compiled import Compiled
from gridveil.operator_node.master.program import Plan, Program, SolverFailed
from gridveil.protocol.questions import FlexibilityEnvelope, Settle

UNCONTROLLED, ITERATE = 0, 1


@dataclass(frozen=True)
class Mix:
    plan: Plan
    settle: Settle
    """The question that has each agent make its own part of this mix."""
    total: Floats
    """What the agents' parts must add up to."""
    reached: bool
    """Whether the mix equals the plan's allocation. If not, the plan's prices point to what is missing."""


class RestrictedMaster:
    """All profiles are kept; only those that are of use sit in the LP."""

    def __init__(self, compiled: Compiled, envelope: FlexibilityEnvelope) -> None:
        self._compiled, self._scale, self._origin = compiled, envelope.scale_kw, envelope.uncontrolled
        self._periods = len(self._origin)
        self._profiles = np.array([self._origin, self._origin])
        self._prices = np.zeros_like(self._profiles)
        self._program = Program(compiled, self._scale, gains_columns=True)
        self._rows = self._plug_in(self._program)
        self._mismatch = self._program.add_mismatch(cost=1)
        self._first_column = self._mismatch[-1] + 1
        self._in_program = np.empty(0, np.intp)
        self._enter(np.array([UNCONTROLLED]))

    def learn(self, prices: Floats, responses: Floats) -> None:
        self._prices, self._profiles = (
            np.vstack([self._prices, prices]),
            np.vstack([self._profiles, responses]),
        )

    def replace_iterate(self, total: Floats) -> None:
        """Agents keep only their latest iterate, so a mix that uses an older one can no longer be made."""
        self._leave(self._in_program == ITERATE)
        self._profiles[ITERATE] = total

    def solve(self, commitment: Floats, penalty: float, seconds: float) -> Mix:
        """The best mix at one commitment. It may miss the allocation, at `penalty` per kW and period."""
        program = self._program
        program.commit(commitment)
        program.set_costs(self._mismatch, np.full(len(self._mismatch), penalty))
        while True:
            plan = program.solve(seconds=seconds)
            if plan is None:
                raise SolverFailed("a commitment of the master turned out infeasible")
            costs = self._profiles @ plan.prices
            reduced = costs - costs[self._in_program].min()
            better = np.argsort(reduced, kind="stable")[: self._periods]
            better = better[reduced[better] < -1e-11 * self._scale * abs(plan.prices).max()]
            if not len(better):
                break
            self._enter(better)
        weights = plan.values[self._first_column :]
        mix = self._mix(plan, self._in_program, weights)
        if len(weights) > 4 * self._periods:
            held = reduced[self._in_program]
            idle = (weights == 0) & (held > np.sort(held)[2 * self._periods])
            self._leave(idle)
        return mix

    def best_at_any_commitment(self, gap: float, seconds: float, start: Floats | None) -> Mix | None:
        """A last resort when time is up: the full model over the profiles in use and the latest ones."""
        latest = np.arange(len(self._profiles))[-2 * self._periods :]
        chosen = np.unique(np.concatenate([[UNCONTROLLED, ITERATE], self._in_program, latest]))
        program = Program(self._compiled, self._scale)
        columns = self._add_profiles(program, self._plug_in(program), chosen)
        found = program.solve(gap, seconds, start)
        if found is None:
            return None
        program.commit(found.commitment)
        plan = program.solve()
        return self._mix(plan, chosen, plan.values[columns]) if plan else None

    def _plug_in(self, program: Program) -> Indices:
        """allocation = origin + Σ weight·(profile − origin)/scale, with Σ weight = scale: entries near 1."""
        program.set_row_bounds(program.links, self._origin, self._origin)
        total = np.array([self._scale])
        return np.append(program.links, program.add_rows(np.zeros((1, 1)), total, total))

    def _add_profiles(self, program: Program, rows: Indices, chosen: Indices) -> Indices:
        count = len(chosen)
        entries = np.hstack([(self._origin - self._profiles[chosen]) / self._scale, np.ones((count, 1))])
        return program.add_columns(np.zeros(count), np.zeros(count), np.full(count, np.inf), entries, rows)

    def _enter(self, chosen: Indices) -> None:
        self._add_profiles(self._program, self._rows, chosen)
        self._in_program = np.append(self._in_program, chosen)

    def _leave(self, leaving: np.ndarray) -> None:
        self._program.delete_columns(self._first_column + np.flatnonzero(leaving))
        self._in_program = self._in_program[~leaving]

    def _mix(self, plan: Plan, chosen: Indices, weights: Floats) -> Mix:
        shares = np.zeros(len(self._profiles))
        shares[chosen] = np.where(weights > 1e-13 * self._scale, weights, 0)
        shares /= shares.sum()
        used = np.flatnonzero(shares[2:]) + 2
        total = shares @ self._profiles
        missed = abs(total - plan.allocation).max()
        settle = Settle(self._prices[used], np.append(shares[:2], shares[used]))
        return Mix(plan, settle, total, reached=bool(missed <= 10 * self._program.tolerance_kw))
