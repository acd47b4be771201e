"""The restricted master of column generation: the operator's model over mixes of profiles that the fleet has shown."""

from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from gridveil.energy_io.arrays import Floats, Indices
from gridveil.operator_node.master.compiled import Compiled
from gridveil.operator_node.master.program import Plan, Program, SolverFailed
from gridveil.protocol.questions import FlexibilityEnvelope

_UNCONTROLLED, _PROJECTION, _RESPONSE = -3, -2, -1
"""Where a profile came from, unless it is a numbered iterate."""
_LEAST_GAIN = 1e-11
"""The reduced cost at which a profile enters, relative to the fleet's size times the largest price."""
_LEAST_SHARE = 1e-13


@dataclass(frozen=True)
class Mix:
    """A plan, and the weights with which each agent can make its own part of it."""

    plan: Plan
    total: Floats
    """What the agents' parts must add up to."""
    reached: bool
    """Whether the mix equals the plan's allocation. If not, the plan's prices point to what is missing."""
    prices: Floats
    price_weights: Floats
    """Of the best response to each row of `prices`."""
    uncontrolled: float = 0.0
    projection: float = 0.0
    iterates: dict[int, float] = field(default_factory=dict)

    @classmethod
    def of_projection(cls, plan: Plan, total: Floats) -> "Mix":
        """The fleet's latest projection alone."""
        return cls(plan, total, True, np.empty((0, len(total))), np.empty(0), projection=1.0)


class RestrictedMaster:
    """All profiles are kept; only those that are of use sit in the LP."""

    def __init__(self, compiled: Compiled, envelope: FlexibilityEnvelope, with_uncontrolled: bool = True) -> None:
        self._compiled, self._scale, self._origin = compiled, envelope.scale_kw, envelope.uncontrolled
        self._periods = len(self._origin)
        self._profiles = self._prices = np.empty((0, self._periods))
        self._sources = self._in_program = np.empty(0, np.intp)
        self._program = Program(compiled, self._scale, gains_columns=True)
        self._rows = self._plug_in(self._program)
        self._mismatch = self._program.add_mismatch(cost=1)
        self._first_column = self._mismatch[-1] + 1
        if with_uncontrolled:
            self._keep(_UNCONTROLLED, self._origin[None])

    def learn(self, prices: Floats, responses: Floats) -> None:
        """The summed best response to each row of prices."""
        self._keep(_RESPONSE, responses, prices)

    def learn_iterate(self, number: int, total: Floats) -> None:
        """The sum of one step of the proximal method."""
        self._keep(number, total[None])

    def replace_projection(self, total: Floats) -> None:
        """Agents keep only their latest projection, so a mix that uses an older one can no longer be made."""
        self.forget([_PROJECTION])
        self._keep(_PROJECTION, total[None])

    def forget(self, numbers: Collection[int]) -> None:
        """Drop the iterates that the agents drop."""
        kept = ~np.isin(self._sources, list(numbers))
        self._leave(~kept[self._in_program])
        self._in_program = (kept.cumsum() - 1)[self._in_program]
        self._profiles, self._prices, self._sources = self._profiles[kept], self._prices[kept], self._sources[kept]

    def solve(self, commitment: Floats | None, penalty: float, seconds: float) -> Mix:
        """The best mix at one commitment, or with None in the relaxation. A miss costs `penalty` per kW and period."""
        program = self._program
        program.commit(commitment)
        program.set_costs(self._mismatch, np.full(len(self._mismatch), penalty))
        if not len(self._in_program):
            self._enter(np.zeros(1, np.intp))
        while True:
            plan = program.solve(seconds=seconds)
            if plan is None:
                raise SolverFailed("a commitment of the master turned out infeasible")
            costs = self._profiles @ plan.prices
            reduced = costs - costs[self._in_program].min()
            better = np.argsort(reduced, kind="stable")[: self._periods]
            better = better[reduced[better] < -_LEAST_GAIN * self._scale * abs(plan.prices).max()]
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

    def best_at_any_commitment(self, gap: float, seconds: float, start: Floats | None, nodes: int) -> Mix | None:
        """The full model over the profiles in use and the latest ones, with a limit on its branching."""
        chosen = np.union1d(self._in_program, np.arange(len(self._profiles))[-2 * self._periods :])
        program = Program(self._compiled, self._scale)
        program.limit_nodes(nodes)
        columns = self._add_profiles(program, self._plug_in(program), chosen)
        found = program.solve(gap, seconds, start)
        if found is None:
            return None
        program.commit(found.commitment)
        plan = program.solve()
        return self._mix(plan, chosen, plan.values[columns]) if plan else None

    def _keep(self, source: int, profiles: Floats, prices: Floats | None = None) -> None:
        self._prices = np.vstack([self._prices, 0 * profiles if prices is None else prices])
        self._profiles = np.vstack([self._profiles, profiles])
        self._sources = np.append(self._sources, np.full(len(profiles), source))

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
        if leaving.any():
            self._program.delete_columns(self._first_column + np.flatnonzero(leaving))
            self._in_program = self._in_program[~leaving]

    def _mix(self, plan: Plan, chosen: Indices, weights: Floats) -> Mix:
        shares, sources = np.zeros(len(self._profiles)), self._sources
        shares[chosen] = np.where(weights > _LEAST_SHARE * self._scale, weights, 0)
        shares /= shares.sum()
        total = shares @ self._profiles
        responses, iterates = (shares > 0) & (sources == _RESPONSE), (shares > 0) & (sources >= 0)
        return Mix(
            plan,
            total,
            reached=bool(abs(total - plan.allocation).max() <= self._program.cut_tolerance),
            prices=self._prices[responses],
            price_weights=shares[responses],
            uncontrolled=float(shares[sources == _UNCONTROLLED].sum()),
            projection=float(shares[sources == _PROJECTION].sum()),
            iterates=dict(zip(sources[iterates].tolist(), shares[iterates].tolist(), strict=True)),
        )
