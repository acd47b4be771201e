"""The proximal method on noisy sums: count the agents by size, take a fixed number of steps, and settle on their mean.

Whatever the operator does here is only processing of noisy sums. The guarantee rests on the agents' side alone.
"""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gridveil.energy_io.arrays import Floats
from gridveil.energy_io.errors import InputError
from gridveil.operator_node.fleet import Aborted, Fleet
from gridveil.operator_node.master.compiled import Compiled, compile_model
from gridveil.operator_node.master.model import Model, fit_to_fleet
from gridveil.operator_node.master.program import OutOfTime, SolverFailed
from gridveil.operator_node.master.proximal_step import ProximalStep
from gridveil.operator_node.noisy.design import Design
from gridveil.operator_node.noisy.estimator import Estimate, Estimator
from gridveil.operator_node.noisy.model_fleet import ModelFleet
from gridveil.operator_node.noisy.options import NOISY_METHOD, NoiseOptions
from gridveil.operator_node.noisy.reporting import describe_estimate
from gridveil.operator_node.noisy.site_limits import ElasticSite, Margins
from gridveil.operator_node.noisy.sizes import Sizes
from gridveil.operator_node.noisy.spending import Spending
from gridveil.operator_node.options import Progress, SolveOptions
from gridveil.operator_node.result import Record
from gridveil.protocol.noisy import cosine_coefficients
from gridveil.protocol.steps import SettleMix, Step

_RHO_PER_PRICE = 0.8
_LEAST_ROOM = 0.1
"""Of the mean room. Periods in which nobody seems able to move still need a step size for their price."""
_OPENING_PASSES = 3
_GUESSED_KW = 1.0
"""For each agent, until the count has told more."""
_REACH = 100
"""The site is modelled for totals up to this many times the total of the agents' norms."""
_CLIPPING_ERROR = 0.5
"""Agents above the bound may differ from the rest: by this share of the power that the bound cuts off."""
_FULL_MARGIN_FROM = 0.5
"""A share of the steps. Before it, margins are sized for the spread that is expected by then."""
_CLOSING_SHARE = 1 - 1e-4
"""Of what is left of the budget. The rest lets the run settle again if it loses an agent in that round."""
_COMMIT_AT = 0.35
"""A share of the steps. The estimate is by then good enough to tell which generators are needed."""
_STEPPING_SHARE = 0.8
"""Of the time limit. The rest is for the schedules and the record."""


def solve(
    model: Model, fleet: Fleet, options: SolveOptions, started: float, on_progress: Callable[[Progress], None]
) -> Record:
    """If the record has an allocation, the agents hold their schedules, ready to adopt. Raises Aborted."""
    assert options.noise
    if options.method not in (None, NOISY_METHOD):
        raise InputError(f"--epsilon works only with --method {NOISY_METHOD}. Name that one, or none.")
    record, budget = Record.begin(model.horizon, NOISY_METHOD, "estimated"), options.noise.budget
    spending = Spending(fleet, budget)
    _ = fleet.revision  # Waits for the agents, whose number is known only then.
    design = Design.choose(options.noise, model.horizon, fleet.size, fleet.neighbours)
    try:
        run = _Run(model, fleet.size, spending, design, options.noise)
        for step in range(design.steps):
            on_progress(Progress(fleet.rounds, None, None, 0))
            if time.monotonic() > started + _STEPPING_SHARE * options.time_limit:
                record.status, record.message = "limit", f"{OutOfTime()}."
                break
            run.step(step)
        describe_estimate(record, run.compiled, run.scale_kw, run.settle(), run.margins, options, started)
    except (SolverFailed, OutOfTime) as failure:
        raise Aborted(str(failure)) from None
    record.privacy = {"epsilon": budget.epsilon, "delta": budget.delta, "sums": spending.sums, **(record.privacy or {})}
    record.privacy["clip_kw"] = run.bound_kw
    return record


class _Run:
    """Exchange ADMM, in which an estimate stands in for each sum."""

    _prices: Floats
    _nu: Floats
    _rho: float

    def __init__(self, model: Model, agents: int, spending: Spending, design: Design, noise: NoiseOptions) -> None:
        """Takes the round that counts the agents by size."""
        self._spending, self._design, periods = spending, design, model.horizon.periods
        self._model_fleet = fleet = ModelFleet(model.horizon)
        self._open(compile_model(model, agents * _GUESSED_KW), np.full(periods, agents * _GUESSED_KW), noise.risk)
        count = spending.ask(Step(1, self._nu, self._rho), design.gains, design.count_share, counts_sizes=True)
        sizes, counted = Sizes(count, agents, periods), fleet.step(fleet.start, self._nu, self._rho)
        self.bound_kw = noise.clip_kw or sizes.best_bound(agents / design.signal)
        self._kept_share, self._scale_doubt = sizes.kept_share(self.bound_kw), sizes.kept_share_doubt(self.bound_kw)
        # The model fleet is scaled so that its answers are as large in all as the agents' were.
        norms = np.linalg.norm(design.gains * cosine_coefficients(counted)[:, : len(design.gains)], axis=1)
        self._unit_kw = sizes.total / float(fleet.prior @ fleet.by_kind(norms)[:, 0])
        self._latest, self._number, self._mixed = fleet.start, 0, dict[int, Floats]()
        gains, start = self._kept_share * design.gains / self.bound_kw, self._in_kw(fleet.start)
        self._estimator = Estimator(fleet.prior, start, gains, sizes.total)
        reach = _REACH * sizes.total
        total = np.full(periods, (fleet.prior @ start).mean())
        self._open(compile_model(fit_to_fleet(model, (-reach, reach)), total[0]), total, noise.risk)

    def step(self, step: int) -> None:
        """One round. Each has an equal share of the budget, as has the one that settles."""
        design, number, share = self._design, step + 2, 1 / (self._design.steps + 1 - step)
        question = Step(number, self._nu, self._rho, self._number, free=design.free_turns(step))
        heard = self._spending.ask(question, design.gains / self.bound_kw, share)
        self._latest, self._number = self._model_fleet.step(self._latest, self._nu, self._rho), number
        if design.is_in_schedule(step):
            self._mixed[number] = self._in_kw(self._latest)
        self._estimator.learn(self._in_kw(self._latest), heard)
        narrowing = min(np.sqrt((step + 1) / (_FULL_MARGIN_FROM * design.steps)), 1)
        has_stores = self._model_fleet.has_many_stores(self._estimator.weights)
        estimate = self._estimate()
        if step == round(_COMMIT_AT * design.steps) and (commitment := self.margins.commit(estimate)) is not None:
            self._operator = ProximalStep(self.compiled, self.scale_kw, commitment)
        total = self.margins.planned_total(estimate, narrowing, has_stores)
        room = self._unit_kw * self._estimator.weights @ self._model_fleet.room
        weights = self._rho / np.maximum(room, _LEAST_ROOM * room.mean())
        change = weights * (total - self._operator.allocation(total, self._prices, weights))
        self._prices = self._prices + change
        self._nu = self._prices + change

    def settle(self) -> Estimate:
        """The closing round, with nearly all that is left of the budget."""
        mixed = self._mixed or {self._number: self._in_kw(self._latest)}
        weights = np.append([0, 0], np.full(len(mixed), 1 / len(mixed)))
        question = SettleMix(np.empty((0, len(self._nu))), weights, tuple(mixed))
        heard = self._spending.ask(question, self._design.gains / self.bound_kw, _CLOSING_SHARE)
        self._estimator.learn(np.mean(list(mixed.values()), axis=0), heard)
        return self._estimate()

    def _open(self, compiled: Compiled, total: Floats, risk: float) -> None:
        """Start the prices at the site's marginal ones for this flat total."""
        self.compiled, self.scale_kw = compiled, float(total[0])
        self.margins, self._operator = Margins(compiled, self.scale_kw, risk), ProximalStep(compiled, self.scale_kw)
        site = ElasticSite(compiled, self.scale_kw)
        site.commit(None)
        total = site.serve(total).plan.allocation
        weights, self._prices = np.full(len(total), compiled.typical_price / self.scale_kw), 0 * total
        for _ in range(_OPENING_PASSES):
            self._prices = self._prices + weights * (total - self._operator.allocation(total, self._prices, weights))
        self._nu = self._prices
        self._rho = _RHO_PER_PRICE * max(float(abs(self._prices).mean()), compiled.typical_price / 2)

    def _estimate(self) -> Estimate:
        """With the errors that come of the bound, of which the estimator knows nothing."""
        estimate = self._estimator.estimate()
        cut_off = _CLIPPING_ERROR * (1 - self._kept_share) * abs(estimate.total)
        return replace(
            estimate, errors=np.vstack([estimate.errors, self._scale_doubt * estimate.total, np.diag(cut_off)])
        )

    def _in_kw(self, profiles: Floats) -> Floats:
        return self._unit_kw * self._model_fleet.by_kind(profiles)
