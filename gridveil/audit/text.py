"""An audit in words for a household or a data-protection officer."""

import textwrap
from collections.abc import Sequence
from datetime import datetime

from gridveil.audit.exposure import Audit, Exposure
from gridveil.protocol.accounting import Budget
from gridveil.protocol.horizon import Horizon
from gridveil.report.wording import counted

Parts = dict[str, list[str]]
"""Points under their headings."""

_EXPOSURES_SHOWN = 20
_NAMES_SHOWN = 8
_WIDTH = 100

_BY_METHOD = {
    "prices": "The total that the agents would take at each price that the operator asks about. In effect, that "
    "shows every total that the group can follow (its aggregate set).",
    "proximal": "The total of the agents' trial schedules in each round, how far they moved, and the group's least "
    "cost at some prices. With no --method, also the totals that the agents would take at the opening prices.",
    "apm": "The total of the agents' trial schedules in each round, and the most that the group can take in any set "
    "of periods that the operator asks about.",
    "paper": "The total of the agents' trial schedules in each round, and how many agents are still changing theirs.",
}
_FEW = {
    "power": "only {who} can take or give power",
    "flexibility": "only {who} can shift power",
    "uncontrolled": "only {who} would take or give power if uncontrolled",
}
_SUM = {
    "power": "the most power that can flow",
    "flexibility": "the power that can be shifted",
    "uncontrolled": "the uncontrolled power",
}


def audit_lines(audit: Audit, horizon: Horizon, tried: Parts) -> list[str]:
    """`tried` is what running the scenario has shown. It follows the verdict."""
    if audit.privacy:
        verdict, details = _noisy_verdict(audit, audit.privacy), _noisy_details(audit)
    else:
        verdict, details = _exact_verdict(audit), _exact_details(audit, horizon)
    lines = [f"This audit read the files of all {audit.agents:,} agents and may name them, so it is not private."]
    for heading, points in {"In short": verdict, **tried, **details}.items():
        lines += ["", heading]
        for point in points:
            lines += textwrap.wrap(
                point,
                _WIDTH,
                initial_indent="  - ",
                subsequent_indent="    ",
                break_on_hyphens=False,
                break_long_words=False,
            )
    return lines


def _exact_verdict(audit: Audit) -> list[str]:
    few = "In no period do the totals checked here come down to very few agents."
    if audit.exposures:
        few = (
            f"Even with no search, in {len(audit.exposed_periods):,} of {counted(audit.periods, 'period')} a total "
            f"comes down to very few. This concerns {counted(len(audit.exposed_agents), 'agent')}: "
            f"{_listed(audit.exposed_agents)}."
        )
    return [
        f"Answers are masked; sums are not. The operator sees exact totals over all {audit.agents:,} agents. From "
        "those it can often work out single cars' arrival, departure and energy, without names, even among hundreds. "
        "--reconstruct tries that here.",
        "--epsilon adds noise, which limits what any search can learn about one agent, and costs part of the saving. "
        "Give it to this audit to see how much.",
        few,
    ]


def _noisy_verdict(audit: Audit, budget: Budget) -> list[str]:
    return [
        "Exact sums can give away single cars. With --epsilon the operator gets none: every sum carries the agents' "
        "noise.",
        f"All that it receives is differentially private, with epsilon {budget.epsilon:g} and delta {budget.delta:g}, "
        f"for one agent's whole file against an idle agent. That holds also if any "
        f"{counted(audit.resists_agents, 'agent')} side with it (--sharing {audit.sharing}).",
        "Each schedule keeps its agent's limits exactly. The operator's totals and cost are estimates.",
    ]


def _exact_details(audit: Audit, horizon: Horizon) -> Parts:
    return {
        f"What the operator learns (--method {audit.method})": _learned(audit),
        f"If agents side with the operator (--sharing {audit.sharing})": _coalition(audit),
        "Where a total exposes someone": _exposed(audit, horizon),
        "What this audit does not cover": [
            "The list above checks the totals of the opening round, one period at a time. A later total may have fewer "
            "contributors, and a step from one period to the next may show a single car arriving or leaving.",
            "Totals over two groups that differ by one agent show that agent, also from one run to another.",
            "It assumes that every party follows the protocol.",
        ],
    }


def _noisy_details(audit: Audit) -> Parts:
    return {
        "What the guarantee does not cover": [
            "The meter, which shows each schedule as it is carried out.",
            "Repeated days. Each run spends its own budget, and habits that repeat add up.",
            "Who takes part, who declines, and when each agent answers.",
            f"A larger coalition: with the right {audit.neighbours:,} agents, the operator can read one agent's "
            "answers under only that agent's part of the noise.",
        ]
    }


def _learned(audit: Audit) -> list[str]:
    opening = "the power if nothing were controlled" if audit.baseline else "the power if it were spread evenly"
    return [
        "Who takes part, and when each agent answers. Each answer is masked, and only their sum can be read.",
        "For each period, totals over all agents: the least and the most power, how much of it can be shifted, "
        f"{opening}, and the final schedule.",
        _BY_METHOD[audit.method],
        "How many agents have cars, stores, on/off rules and own costs, and the total of those costs.",
        "How many agents have a device with more to it than power limits and an energy need, such as a battery or "
        f"a water heater: here {audit.agents_beyond_paper_form:,} of {audit.agents:,}.",
    ]


def _coalition(audit: Audit) -> list[str]:
    points = [
        f"Each agent shares masks with at least {audit.neighbours:,} "
        f"others. The operator together with any {counted(audit.resists_agents, 'agent')} learns no more than "
        f"the totals of the other {audit.agents - audit.resists_agents:,}.",
        f"Together with the right {audit.neighbours:,} agents, it can read one agent's answers.",
        "Agents that side with the operator can take their own parts out of each total, so fewer are left to hide "
        "among than this audit counts.",
    ]
    if audit.neighbours < audit.agents - 1:
        points.append(f"A larger --neighbours resists more, and --sharing full resists {audit.agents - 2:,}.")
    return points


def _exposed(audit: Audit, horizon: Horizon) -> list[str]:
    rule = (
        f"A total counts as exposing if fewer than {audit.thresholds.min_group:,} agents add to it (--min-group), or "
        f"one makes up {100 * audit.thresholds.dominance:g}% of it or more (--dominance)."
    )
    if not audit.exposures:
        return [f"{rule} None does."]
    points = [f"{rule} A total carries no name, but whoever knows the neighbourhood may guess it."]
    points += [f"{_when(each, horizon)}: {_what(each)}." for each in audit.exposures[:_EXPOSURES_SHOWN]]
    if len(audit.exposures) > _EXPOSURES_SHOWN:
        points.append(f"And {len(audit.exposures) - _EXPOSURES_SHOWN:,} more, which --json lists.")
    return [*points, "More agents with similar habits in the group would hide them better."]


def span(exposure: Exposure, horizon: Horizon) -> tuple[datetime, datetime]:
    """When it begins and ends, on the local clock."""
    begin, end = horizon.edges[[exposure.first_period - 1, exposure.last_period]]
    return datetime.fromtimestamp(begin, horizon.zone), datetime.fromtimestamp(end, horizon.zone)


def _when(exposure: Exposure, horizon: Horizon) -> str:
    (begin, end), first, last = span(exposure, horizon), exposure.first_period, exposure.last_period
    until = f"{end:%H:%M}" if end.date() == begin.date() else f"{end:%Y-%m-%d %H:%M}"
    return f"{begin:%Y-%m-%d %H:%M} to {until} ({f'period {first}' if first == last else f'periods {first}-{last}'})"


def _what(exposure: Exposure) -> str:
    who = _listed(exposure.agents)
    if exposure.reason == "few":
        return _FEW[exposure.quantity].format(who=who)
    return f"{who} makes up as much as {exposure.share:.0%} of {_SUM[exposure.quantity]}"


def _listed(names: Sequence[str]) -> str:
    if len(names) > _NAMES_SHOWN:
        names = [*names[: _NAMES_SHOWN - 1], f"{len(names) - _NAMES_SHOWN + 1:,} more"]
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else names[0]
