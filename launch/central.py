"""The same problem as one model that holds every agent's limits. The baseline: nothing here is private."""

import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import sparse

from gridveil.agent_node.devices.shapes import StoreLoad
from gridveil.agent_node.household_group import HouseholdGroup
from gridveil.agent_node.linear.form import LinearForm
from gridveil.energy_io.arrays import Floats
from gridveil.energy_io.errors import InputError
from gridveil.operator_node.closing import Closing
from gridveil.operator_node.describe import (
    SHORTEST_CLOSING_SOLVE_S,
    SIDE_SOLVE_S,
    describe_fleet,
    describe_plan,
    describe_shortfall,
)
from gridveil.operator_node.master.compiled import compile_for_fleet, compile_model
from gridveil.operator_node.master.model import Model
from gridveil.operator_node.master.program import OutOfTime, Plan, Program, SolverFailed
from gridveil.operator_node.master.restricted import Mix
from gridveil.operator_node.options import SolveOptions, relative_gap
from gridveil.operator_node.result import Record
from gridveil.operator_node.shortage import SHORTAGE_GAP, explain_shortage
from gridveil.protocol import ring
from gridveil.protocol.questions import FlexibilityEnvelope, FullSurvey, Question, Total
from gridveil.protocol.traffic import Traffic

Variables = list[list[Floats]]
"""For each household, the flows of each of its devices."""

_CLOSING_SHARE = 0.05
_SPREAD_TIERS = 32
_SOLUTION = 1
"""The number under which the households keep the solution as an iterate."""


def solve_centrally(
    model: Model, paths: Mapping[str, Path], solve_options: SolveOptions
) -> tuple[Record, HouseholdGroup, Variables]:
    """The record, the households, and their flows if there is a schedule."""
    started = time.monotonic()
    group = HouseholdGroup(list(paths.values()), model.horizon, "prices", len(paths))
    central = _Central(model, group, solve_options, started)
    record, built = Record.begin(model.horizon, "central", "limit"), time.monotonic()
    try:
        central.solve(record)
    except (OutOfTime, SolverFailed) as limit:
        record.message = f"{limit}. No feasible schedule was found."
    variables = [] if record.allocation_kw is None else [flows for _, flows in group.schedules()]
    record.agents, record.confirmed, record.master_solves = len(paths), len(variables), 1
    record.set_traffic(Traffic())
    now = time.monotonic()
    record.set_seconds(built - started, 0, now - built, now - started)
    return record, group, variables


class _JointProgram(Program):
    """The operator's model with every device plugged into its links."""

    def __init__(
        self, model: Model, group: HouseholdGroup, envelope: FlexibilityEnvelope, money_unit: float, on_off: bool
    ) -> None:
        """With no money unit, own costs are left out."""
        compiled, periods = compile_for_fleet(model, envelope), model.horizon.periods
        if on_off and compiled.squares:
            raise InputError("central cannot solve on/off devices under a quadratic cost. Use gridveil run.")
        super().__init__(compiled.with_own_costs(money_unit) if money_unit else compiled, envelope.scale_kw)
        form = LinearForm(on_off)
        self._devices = [form.add_household(each.shapes, each.connection) for each in group.households]
        lower, upper, costs, integer = form.columns()
        power = np.concatenate([device.flows[0] for devices in self._devices for device in devices])
        takes = sparse.csr_array(
            (-np.ones(len(power)), (power, np.arange(len(power)) % periods)), (len(lower), periods)
        )
        if money_unit:
            takes = sparse.hstack([takes, sparse.csr_array(-costs[:, None] / money_unit)], format="csr")
            self.set_row_bounds(self.links[-1:], *np.full((2, 1), form.offset / money_unit))
        self._columns = self.add_columns(np.zeros(len(lower)), lower, upper, takes, self.links)
        starts, columns, coefficients = form.matrix()
        limits = sparse.csr_array((coefficients, columns, starts), (form.row_count, len(lower)))
        self.add_rows(limits, *form.row_bounds(), columns=self._columns)  # type: ignore[misc]
        self._switches = self._columns[integer > 0]
        self.make_integer(self._switches)
        shapes = [shape for each in group.households for shape in each.shapes]
        devices = zip(shapes, (device for devices in self._devices for device in devices), strict=True)
        self._lacks = [(d.short[0], s.costs.most_short) for s, d in devices if isinstance(s, StoreLoad) and d.short]

    def at_choices_of(self, found: Plan) -> Plan:
        """The LP with every integer fixed, which has marginal prices and exact zeros."""
        self.commit(found.commitment)
        self.set_bounds(self._switches, *[found.values[self._switches].round()] * 2)
        return self.solve() or found

    def flows(self, plan: Plan) -> Variables:
        """Each household's part of the plan. The program is of no further use afterwards."""
        values = self._with_lack_spread(plan).values[self._columns]
        return [[values[device.flows] for device in devices] for devices in self._devices]

    def _with_lack_spread(self, plan: Plan) -> Plan:
        """At the same allocation and own costs, each further share that a car lacks counts for more."""
        if len(self._lacks) < 2:
            return plan
        columns, most = self._columns[[column for column, _ in self._lacks]], np.array([m for _, m in self._lacks])
        count = len(most)
        self.forget_costs()
        self.set_bounds(self.compiled.allocation, plan.allocation, plan.allocation)
        rows = self.add_rows(sparse.eye_array(count), np.zeros(count), np.zeros(count), columns)
        for tier in range(_SPREAD_TIERS):
            cost = np.full(count, (1 + tier) * self.compiled.typical_price)
            self.add_columns(cost, np.zeros(count), most / _SPREAD_TIERS, -sparse.eye_array(count), rows)
        with suppress(OutOfTime, SolverFailed):
            return self.solve(seconds=SIDE_SOLVE_S) or plan
        return plan


class _Central:
    def __init__(self, model: Model, group: HouseholdGroup, options: SolveOptions, started: float) -> None:
        self._model, self._group, self._options, self._started = model, group, options, started
        self._money_unit, no_prices = compile_model(model).typical_price, np.empty((0, model.horizon.periods))
        self._envelope = self._ask(FullSurvey(False, no_prices, options.baseline, self._money_unit))

    def solve(self, record: Record) -> None:
        envelope, options = self._envelope, self._options
        money_unit = self._money_unit * envelope.has_own_costs
        program = _JointProgram(self._model, self._group, envelope, money_unit, envelope.on_off)
        seconds = self._started + (1 - _CLOSING_SHARE) * options.time_limit - time.monotonic()
        found = program.solve(options.gap / 2, seconds)
        if found is None:
            self._explain(record, program)
            return
        plan = program.at_choices_of(found)
        self._group.place(_SOLUTION, program.flows(plan))
        mix = Mix(plan, plan.allocation, True, np.empty((0, len(envelope.lower))), np.empty(0), iterates={_SOLUTION: 1})
        settled = Closing(self._ask, program.compiled, envelope, self._money_unit).settle(mix, self._closing_seconds())
        if settled is None:
            raise SolverFailed("HiGHS's solution does not keep the devices' on/off rules")
        describe_plan(record, program.compiled, settled.plan, found.bound, plan.prices)
        describe_fleet(record, program.compiled, envelope, options, self._closing_seconds())
        proved = relative_gap(plan.cost, found.bound) <= options.gap
        record.status, record.message = ("optimal", "") if proved else ("limit", "the gap was not closed.")
        record.undelivered_kwh = settled.undelivered_kwh

    def _explain(self, record: Record, infeasible: Program) -> None:
        describe_shortfall(record, self._model, infeasible.least_mismatch(self._closing_seconds()))
        explain_shortage(record, self._model, self._solve_aside)

    def _solve_aside(self, model: Model) -> Record:
        record = Record.begin(model.horizon, "central", "limit")
        with suppress(OutOfTime, SolverFailed):
            program = _JointProgram(model, self._group, self._envelope, 0, self._envelope.on_off)
            plan = program.solve(SHORTAGE_GAP, self._closing_seconds())
            if plan is None:
                return replace(record, status="infeasible")
            describe_plan(record, program.compiled, plan, plan.bound, None)
            record.status = "optimal" if relative_gap(plan.cost, plan.bound) <= SHORTAGE_GAP else "limit"
        return record

    def _ask(self, question: Question[Total]) -> Total:
        return question.read(ring.decode(self._group.total(question)), self._model.horizon.periods)

    def _closing_seconds(self) -> float:
        left = self._started + self._options.time_limit - time.monotonic()
        return max(min(left, SIDE_SOLVE_S), SHORTEST_CLOSING_SOLVE_S)
