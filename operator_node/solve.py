"""One run on the operator's side: a method's search, the closing round, and the record."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, replace

from gridveil.operator_node.closing import Closing
from gridveil.operator_node.describe import (
    SHORTEST_CLOSING_SOLVE_S,
    SIDE_SOLVE_S,
    describe_fleet,
    describe_plan,
    describe_shortfall,
)
from gridveil.operator_node.fleet import Aborted, Fleet, FleetChanged
from gridveil.operator_node.master.model import Model
from gridveil.operator_node.master.program import OutOfTime, SolverFailed
from gridveil.operator_node.methods import apm, paper, prices, proximal, turn_taking
from gridveil.operator_node.methods.price_choice import PriceChooser
from gridveil.operator_node.methods.search import Infeasible, IteratesLost, Search, Stalled
from gridveil.operator_node.noisy import method as noisy_method
from gridveil.operator_node.options import Progress, SolveOptions
from gridveil.operator_node.result import Record, finite
from gridveil.operator_node.shortage import SHORTAGE_GAP, explain_shortage
from gridveil.protocol.revisions import FIRST_REVISION, announced_method

METHOD_SOLVERS: dict[str, Callable[[Search], None]] = {
    "prices": prices.solve,
    "proximal": proximal.solve,
    "apm": apm.solve,
    "paper": paper.solve,
}

_MAX_RESTARTS = 5
_MOST_PERIODS_FOR_PRICES = 128
_CLOSING_SHARE = 0.1
"""Of the time limit: kept for a last feasible mix, the closing round and the cost of the uncontrolled profile."""


def solve(
    model: Model, fleet: Fleet, solve_options: SolveOptions, started: float, on_progress: Callable[[Progress], None]
) -> Record:
    """If the record has an allocation, the agents hold their parts of it, ready to adopt. Raises Aborted."""
    if solve_options.noise:
        return noisy_method.solve(model, fleet, solve_options, started, on_progress)
    master_solves = restarts = 0
    deadline = started + solve_options.time_limit
    while restarts <= _MAX_RESTARTS:
        record = Record.begin(model.horizon, announced_method(solve_options.method, fleet.revision))
        search_deadline = started + (1 - _CLOSING_SHARE) * solve_options.time_limit
        search = Search(model, fleet, solve_options, search_deadline, _recorder(record, on_progress))
        try:
            _search(search, record, deadline)
            record.master_solves = master_solves + search.master.solves
            search.report()
            return record
        except IteratesLost:
            master_solves, restarts = master_solves + search.master.solves, restarts + 1
        except FleetChanged:
            continue
    raise Aborted("the agents' schedules keep missing the allocation")


def _search(search: Search, record: Record, deadline: float) -> None:
    began = time.monotonic()

    def seconds_for_closing(share: float = 1.0) -> float:
        now = time.monotonic()
        return max(min(share * (deadline - now), max(SIDE_SOLVE_S, now - began)), SHORTEST_CLOSING_SOLVE_S)

    try:
        record.method = _open(search)
        if search.opened and search.envelope.on_off:
            turn_taking.solve(search, record.method)
        else:
            METHOD_SOLVERS[record.method](search)
        record.status = "feasible"
    except Infeasible:
        describe_shortfall(record, search.model, search.master.least_mismatch(seconds_for_closing()))
        explain_shortage(record, search.model, lambda model: _solve_aside(search, model, record.method))
    except (OutOfTime, Stalled, SolverFailed) as limit:
        if not search.opened:
            raise Aborted(str(limit)) from None
        record.status, record.message, record.lower_bound = "limit", f"{limit}.", finite(search.lower_bound)
        if search.best is None and not search.envelope.on_off:
            _salvage(search, seconds_for_closing(share=0.5))
        if search.best is None:
            record.message += " No feasible schedule was found."
    record.cuts = search.master.cut_count
    if search.best:
        _close(search, record, seconds_for_closing)


def _open(search: Search) -> str:
    """The opening round, where the choice of method depends on it. Gives the method."""
    method, short = search.options.method, search.periods <= _MOST_PERIODS_FOR_PRICES
    if search.fleet.revision == FIRST_REVISION:
        method = method or "prices"
    if method in ("apm", "paper"):
        return method
    with_prices = method == "prices" or (method is None and short)
    envelope = search.open(stated_bounds=False, prices=PriceChooser(search.periods).opening if with_prices else None)
    return method or default_method(search.periods, envelope.paper_form)


def default_method(periods: int, paper_form: bool) -> str:
    """The quickest method for such a fleet."""
    return "prices" if periods <= _MOST_PERIODS_FOR_PRICES and paper_form else "proximal"


def _salvage(search: Search, seconds: float) -> None:
    """Every profile that the fleet has shown is feasible for it, so some mix of them may suit the site."""
    if search.iterate is not None:
        search.restricted_master.replace_projection(search.iterate)
    search.deadline = time.monotonic() + seconds
    with suppress(OutOfTime):
        search.improve()


def _close(search: Search, record: Record, seconds: Callable[[], float]) -> None:
    """The closing round doubles as a check: the schedules that agents hold must add up to the plan."""
    assert search.best
    money_unit = search.money_unit * (search.fleet.revision > FIRST_REVISION)
    settled = Closing(search.fleet.ask, search.compiled, search.envelope, money_unit).settle(search.best, seconds())
    if settled is None:
        raise IteratesLost
    proved = search.is_solved()
    search.best, record.undelivered_kwh = replace(search.best, plan=settled.plan), settled.undelivered_kwh
    if record.method != "paper" and (proved or search.is_solved()):
        record.status, record.message = "optimal", ""
    marginal = search.master.marginal_prices(settled.plan.commitment, seconds())
    describe_plan(record, search.compiled, settled.plan, search.lower_bound, marginal)
    describe_fleet(record, search.compiled, search.envelope, search.options, seconds())


def _solve_aside(main: Search, model: Model, method: str) -> Record:
    """Another model for the same fleet, without own costs or on/off rules. No agent settles on its result."""
    method = "proximal" if method == "proximal" else "prices"
    options = replace(main.options, method=method, gap=SHORTAGE_GAP)
    deadline = min(main.deadline, time.monotonic() + SIDE_SOLVE_S)
    search = Search(model, main.fleet, options, deadline, lambda _: main.report(), counts_own_costs=False)
    record = Record.begin(model.horizon, method, "optimal")
    try:
        search.seconds_left()
        _open(search)
        METHOD_SOLVERS[method](search)
    except Infeasible:
        record.status = "infeasible"
    except (OutOfTime, Stalled, SolverFailed):
        record.status, record.lower_bound = "limit", finite(search.lower_bound)
    if search.best:
        describe_plan(record, search.compiled, search.best.plan, search.lower_bound, None)
    return record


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
