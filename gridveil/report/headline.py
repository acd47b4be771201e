"""The top of the page: how the run ended, and what scheduling gained over uncontrolled devices."""

from dataclasses import dataclass
from typing import Any

from gridveil.operator_node.options import relative_gap
from gridveil.operator_node.result import Record
from gridveil.protocol.constants import DEFAULT_GAP
from gridveil.report import estimates
from gridveil.report.figure import Figure
from gridveil.report.prices import AGENTS_PART
from gridveil.report.wording import amount, counted, edges, hours, money

_TITLES = {
    "optimal": "The cheapest schedule",
    "feasible": "A feasible schedule",
    "estimated": "A private schedule, in estimates",
    "limit": "The best schedule found before a limit",
    "infeasible": "No allocation serves every agent",
    "aborted": "The run was aborted",
}
_LOOSE_GAP = 1e-3
"""An uncontrolled cost that is proved less closely than this may overstate the saving."""
_NEGLIGIBLE = 1e-6
_UNCHANGED_PERCENT = 0.05
_FIGURES_IN_A_ROW = 4


@dataclass(frozen=True)
class Headline:
    """All that stands above the sections."""

    title: str
    scope: str
    remarks: list[str]
    figures: list[Figure]


def of(record: Record) -> Headline:
    """The headline of a run, however it ended."""
    unscheduled = record.status == "limit" and record.allocation_kw is None
    title = "A limit ended the run without a schedule" if unscheduled else _TITLES[record.status]
    scope = (
        f"{counted(record.agents, 'agent')} · {counted(record.periods, 'period')} of "
        f"{record.horizon['step_minutes']:g} min from {edges(record)[0]} ({record.horizon['timezone']})"
    )
    return Headline(title, scope, _remarks(record), _figures(record))


def _remarks(record: Record) -> list[str]:
    remarks = []
    if record.status == "aborted":
        # The record's message names the party, and this page names no agent.
        remarks.append("A party was lost, refused or interrupted, so no agent adopted a schedule. See result.json.")
    elif message := record.message.removeprefix(f"{_TITLES['infeasible'].lower()}.").strip():
        remarks.append(message[0].upper() + message[1:])
    if record.status == "feasible":
        remarks.append("Every agent can follow it. This run does not prove that it is the cheapest.")
    elif record.status == "infeasible":
        remarks.append("No agent adopted a schedule.")
    remarks += estimates.remark(record)
    if record.absent:
        remarks.append(f"The run went on without {counted(record.absent, 'agent')} of the roster.")
    if record.allocation_kw is not None and record.confirmed < record.agents:
        remarks.append(f"Only {record.confirmed:,} of {record.agents:,} agents confirmed adopting their schedule.")
    return remarks


def _figures(record: Record) -> list[Figure]:
    if record.cost is None or record.allocation_kw is None:
        return [] if record.lower_bound is None else [Figure("No schedule costs less than", money(record.lower_bound))]
    if record.privacy:
        return estimates.figures(record, record.cost, record.allocation_kw)
    uncontrolled = record.uncontrolled or {}
    figures = [Figure("Cost", money(record.cost), detail=_proof(record))]
    if uncontrolled:
        figures.append(_saving(uncontrolled, record.cost))
    for asset in record.dispatch.values():
        if asset["kind"] == "grid":
            figures.append(_peak("Peak grid import", asset["kw"], uncontrolled.get("grid_kw")))
    figures.append(_peak("Peak of the agents", record.allocation_kw, uncontrolled.get("allocation_kw")))
    if abs(own := record.cost_by_part.get(AGENTS_PART, 0)) > _NEGLIGIBLE:
        figures.append(Figure("Agents' own costs", money(own), detail="over all agents; part of the cost"))
    if (undelivered := record.undelivered_kwh or 0) > _NEGLIGIBLE:
        figures.append(Figure("Energy not delivered", amount(undelivered), "kWh", detail="over all cars"))
    if len(figures) < _FIGURES_IN_A_ROW:
        energy = sum(record.allocation_kw) * hours(record)
        figures.append(Figure("Energy to the agents", amount(energy), "kWh", detail="net, over the horizon"))
    return figures


def _proof(record: Record) -> str:
    if record.gap is None:
        return "no lower bound is proved"
    return "proved optimal" if record.gap <= DEFAULT_GAP else f"within {amount(100 * record.gap)}% of the optimum"


def _saving(uncontrolled: dict[str, Any], cost: float) -> Figure:
    if uncontrolled.get("feasible") is False:
        return Figure("Saving", "n/a", detail="the site could not serve uncontrolled devices at all")
    if (baseline := uncontrolled.get("cost")) is None:
        return Figure("Saving", "n/a", detail="the uncontrolled cost was not found in time")
    bound = uncontrolled.get("lower_bound")
    loose = bound is not None and relative_gap(baseline, bound) > _LOOSE_GAP
    saving = 0 if abs(baseline - cost) <= _NEGLIGIBLE * abs(baseline) else baseline - cost
    detail = f"uncontrolled cost: {'at most ' * loose}{money(baseline)}"
    return Figure(
        "Saving, at most" if loose else "Saving", money(saving), "", *_change(cost, baseline, " cost"), detail
    )


def _peak(label: str, power: list[float], uncontrolled: list[float] | None) -> Figure:
    peak = max(0, *power)
    if uncontrolled is None:
        return Figure(label, amount(peak), "kW")
    baseline = max(0, *uncontrolled)
    return Figure(
        label, amount(peak), "kW", *_change(peak, baseline), f"uncontrolled: {amount(baseline)}\N{NO-BREAK SPACE}kW"
    )


def _change(value: float, baseline: float, what: str = "") -> tuple[str, str]:
    """In words, and its tone. A percentage misleads where either figure is negative or the baseline is zero."""
    if baseline < _NEGLIGIBLE or value < -_NEGLIGIBLE:
        return "", ""
    percent = 100 * (value / baseline - 1)
    if abs(percent) < _UNCHANGED_PERCENT:
        return "no change", ""
    return (f"{-percent:.1f}% lower{what}", "good") if percent < 0 else (f"{percent:,.1f}% higher{what}", "worse")
