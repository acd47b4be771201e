"""Putting an estimate into the record, with its spread and the risk to the site's limits."""

import time

import numpy as np

from gridveil.operator_node.describe import SIDE_SOLVE_S, describe_plan
from gridveil.operator_node.master.compiled import Compiled
from gridveil.operator_node.noisy.estimator import Estimate
from gridveil.operator_node.noisy.site_limits import ElasticSite, Margins
from gridveil.operator_node.options import SolveOptions
from gridveil.operator_node.result import Record
from gridveil.operator_node.shortage import stretches

_DISPATCH_GAP = 1e-4
"""An estimate deserves no finer one."""
_SHORTEST_SOLVE_S = 2.0
_OUTLOOK_S = 3.0


def describe_estimate(
    record: Record,
    compiled: Compiled,
    scale_kw: float,
    estimate: Estimate,
    margins: Margins,
    options: SolveOptions,
    started: float,
) -> None:
    """Dispatch the site for the estimated total. Raises SolverFailed or OutOfTime."""
    assert options.noise
    seconds = max(min(started + options.time_limit - time.monotonic(), 6 * SIDE_SOLVE_S), _SHORTEST_SOLVE_S)
    site, total = ElasticSite(compiled, scale_kw), margins.plausible(estimate.total)
    nearest = site.serve(total, max(options.gap, _DISPATCH_GAP), seconds).plan
    site.commit(nearest.commitment)
    served = site.serve(nearest.allocation)
    describe_plan(record, compiled, served.plan, -np.inf, served.plan.prices)
    record.master_solves = 1
    outlook = margins.outlook(estimate, min(_OUTLOOK_S, started + options.time_limit - time.monotonic()))
    limited = bool(margins.kw.any() or outlook.breaches)
    record.privacy = {
        "cost_spread": outlook.cost_spread,
        "allocation_spread_kw": estimate.spread.round(6).tolist(),
        "margin_kw": margins.kw.round(6).tolist() if limited else None,
        # One more of each, so that no breach in a few draws is not taken for no risk at all.
        "risk": (outlook.breaches + 1) / (outlook.draws + 1) if limited else None,
    }
    if outlook.breaches > options.noise.risk * outlook.draws:
        when = stretches(compiled.model.horizon, np.arange(len(total)) == outlook.riskiest)
        record.message = (
            f"{record.message} The site cannot absorb the error of the noise: the chance that the schedules break one "
            f"of its limits is about {outlook.breaches / outlook.draws:.0%}, above --risk {options.noise.risk:g}. It "
            f"is highest {when}, when the agents' total is known only to within "
            f"{2 * estimate.spread[outlook.riskiest]:.3g} kW. Widen the limits, or use more agents or a larger ε."
        ).strip()
