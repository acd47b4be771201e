"""What the noise costs: the schedules' true total, served by the site, against the optimum and no control at all."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import fmean

from gridveil.audit.observing import ObservedRun
from gridveil.energy_io.arrays import Floats
from gridveil.launch.in_memory import run_in_memory
from gridveil.operator_node.master.compiled import compile_model
from gridveil.operator_node.master.model import Model, fit_to_fleet
from gridveil.operator_node.noisy.site_limits import ElasticSite
from gridveil.operator_node.options import NetworkOptions, SolveOptions, relative_gap
from gridveil.protocol import ring
from gridveil.protocol.noisy import Noisy
from gridveil.protocol.steps import SettleMix

_GAP = 1e-4
_SMALLEST_SAVING = 10 * _GAP
"""As a share of the cost. The share that is kept of a smaller saving would be the solver's rounding."""
_SMALLEST_SCALE_KW = 1e-3


@dataclass(frozen=True)
class Yardstick:
    """Costs with no noise, the agents' own included. Each is None if the site cannot serve it, or time ran out."""

    optimal_cost: float | None
    proved: bool
    """If not, `optimal_cost` is only a lower bound, and the shares that are kept are at least those stated."""
    uncontrolled_cost: float | None

    def share_kept(self, cost: float | None) -> float | None:
        """Of the optimal saving against uncontrolled devices, if there is one."""
        if cost is None or self.optimal_cost is None or self.uncontrolled_cost is None:
            return None
        if relative_gap(self.uncontrolled_cost, self.optimal_cost) <= _SMALLEST_SAVING:
            return None
        return (self.uncontrolled_cost - cost) / (self.uncontrolled_cost - self.optimal_cost)


@dataclass(frozen=True)
class Outcome:
    """Of one run with noise."""

    true_cost: float | None
    """With the agents' own costs. None if the site cannot serve the schedules."""
    breach_kw: float
    """The most by which their total breaks a limit of the site."""
    estimated_cost: float | None
    """The operator's own figure, which leaves out the agents' own costs."""
    stated_risk: float | None


@dataclass(frozen=True)
class Price:
    """Several runs with the same options, each with its own noise."""

    yardstick: Yardstick
    runs: Sequence[Outcome]

    @property
    def shares(self) -> list[float]:
        """Of the saving, in the runs whose schedules the site can serve."""
        return [share for run in self.runs if (share := self.yardstick.share_kept(run.true_cost)) is not None]

    @property
    def share_kept(self) -> float | None:
        """The mean of `shares`."""
        return fmean(self.shares) if self.shares else None


def yardstick(model: Model, paths: Mapping[str, Path], seconds: float) -> Yardstick:
    """From an exact run, which bounds the optimum even where on/off devices keep a central solve from ending."""
    best, _ = run_in_memory(model, paths, SolveOptions(gap=_GAP, time_limit=seconds), NetworkOptions())
    proved = best.status == "optimal"
    return Yardstick(best.cost if proved else best.lower_bound, proved, (best.uncontrolled or {}).get("cost"))


def outcome(model: Model, run: ObservedRun, seconds: float) -> Outcome:
    """The site is dispatched afresh for the true total. Raises SolverFailed or OutOfTime."""
    total, own_costs = true_total(model, run)
    scale_kw = max(float(abs(total).max()), _SMALLEST_SCALE_KW)
    served = ElasticSite(compile_model(fit_to_fleet(model, (total, total)), scale_kw), scale_kw).serve(
        total, _GAP, seconds
    )
    breach_kw = float(abs(served.missed).max())
    cost = None if breach_kw else served.cost + own_costs
    return Outcome(cost, breach_kw, run.record.cost, (run.record.privacy or {}).get("risk"))


def true_total(model: Model, run: ObservedRun) -> tuple[Floats, float]:
    """The closing question once more, without the noise, and with the agents' own costs."""
    closing, _ = run.heard[-1]
    assert isinstance(closing, Noisy) and isinstance(closing.step, SettleMix)
    money_unit, periods = compile_model(model).typical_price, model.horizon.periods
    answer = ring.decode(run.group.total(replace(closing.step, money_unit=money_unit)))
    return answer[:periods], float(answer[periods]) * money_unit
