"""One run on the operator's side: a method's search, then the round in which the agents settle on its best mix."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict

from gridveil.operator_node.describe import SIDE_SOLVE_S, describe_fleet, describe_plan, describe_shortfall
from gridveil.operator_node.fleet import Aborted, Fleet, FleetChanged
from gridveil.operator_node.master.model import Model
from gridveil.operator_node.master.program import OutOfTime, SolverFailed
from gridveil.operator_node.methods import apm, paper, prices
from gridveil.operator_node.methods.search import Infeasible, Search, Stalled
from gridveil.operator_node.options import Progress, SolveOptions
from gridveil.operator_node.result import Record, finite

METHOD_SOLVERS: dict[str, Callable[[Search], None]] = {
    "prices": prices.solve,
    "apm": apm.solve,
    "paper": paper.solve,
}

_MAX_MISMATCHES = 5
_OVERTIME_S = 2.0
"""Allowed past the time limit, once to find a feasible mix and once to price the uncontrolled profile."""


def solve(
    model: Model, fleet: Fleet, solve_options: SolveOptions, started: float, on_progress: Callable[[Progress], None]
) -> Record:
    """If the record has an allocation, the agents hold their parts of it, ready to adopt. Raises Aborted."""
    master_solves = mismatches = 0
    while mismatches <= _MAX_MISMATCHES:
        record = Record.begin(model.horizon, solve_options.method)
        search = Search(model, fleet, solve_options, started + solve_options.time_limit, _recorder(record, on_progress))
        try:
            _search(search, record)
            record.master_solves = master_solves = master_solves + search.master.solves
            if _settled(search):
                search.report()
                return record
            # An agent that restarted may break a tie otherwise than before, or has lost its iterate.
            mismatches += 1
        except FleetChanged:
            continue
    raise Aborted("the agents' schedules keep missing the allocation")


def _search(search: Search, record: Record) -> None:
    model, solve_options, began = search.model, search.options, time.monotonic()
    try:
        METHOD_SOLVERS[solve_options.method](search)
        record.status = "feasible" if solve_options.method == "paper" else "optimal"
    except Infeasible:
        describe_shortfall(record, model, search.master.least_mismatch(SIDE_SOLVE_S))
    except (OutOfTime, Stalled, SolverFailed) as limit:
        if not search.opened:
            raise Aborted(str(limit)) from None
        record.status, record.message, record.lower_bound = "limit", f"{limit}.", finite(search.lower_bound)
        _salvage(search)
        if search.best is None:
            record.message += " No feasible schedule was found."
    record.cuts = search.master.cut_count
    if search.best:
        plan = search.best.plan
        marginal = search.master.marginal_prices(plan.commitment)
        describe_plan(record, search.compiled, plan, search.lower_bound, marginal)
        seconds = _OVERTIME_S if record.status == "limit" else max(SIDE_SOLVE_S, time.monotonic() - began)
        describe_fleet(record, search.compiled, search.envelope, solve_options.gap, seconds)


def _salvage(search: Search) -> None:
    """Every profile that the fleet has shown is feasible for it, so some mix of them may suit the site."""
    if search.iterate is not None:
        search.restricted_master.replace_iterate(search.iterate)
    with suppress(OutOfTime, SolverFailed):
        if mix := search.restricted_master.best_at_any_commitment(search.options.gap, _OVERTIME_S, search.commitment):
            search.offer(mix)


def _settled(search: Search) -> bool:
    """The closing round doubles as a check: the schedules that agents hold must add up to the plan."""
    if search.best is None:
        return True
    total = search.fleet.ask(search.best.settle)
    allowed = 1e-6 * abs(total).max() + search.master.cut_tolerance
    return bool(abs(total - search.best.total).max() <= allowed)


def _recorder(record: Record, on_progress: Callable[[Progress], None]) -> Callable[[Progress], None]:
    def report(progress: Progress) -> None:
        """A stretch in which the bounds stand still keeps only its first and last round."""
        entry, history = asdict(progress), record.history
        bounds = {(each["lower_bound"], each["upper_bound"]) for each in [*history[-2:], entry]}
        if len(history) >= 2 and len(bounds) == 1:
            history.pop()
        history.append(entry)
        on_progress(progress)

    return report
