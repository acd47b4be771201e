"""report.html: a result as one page that loads nothing from the network."""

from pathlib import Path

from gridveil.energy_io.writing import write_whole
from gridveil.operator_node.result import REPORT_FILE
from gridveil.report import headline, messages, power, prices, search
from gridveil.report.checked import read_checked_record
from gridveil.report.page import render

__all__ = ["write_report"]

_SECTIONS = (
    power.shortfall,
    power.supply,
    power.curtailment,
    power.flexibility,
    power.generators,
    power.user_variables,
    prices.prices,
    prices.cost_by_part,
    search.bounds,
    messages.traffic,
)
"""In the page's order. Each gives None where the result holds nothing for it."""


def write_report(folder: Path, with_agents: bool = False, record_in: Path | None = None) -> None:
    """Draw the result in `folder`. No agent's file is opened unless `with_agents`. Raises InputError.

    `record_in` is the folder of the operator's files, where a deployment keeps them apart.
    """
    record = read_checked_record(record_in or folder)
    sections = [section for build in _SECTIONS if (section := build(record))]
    sections += messages.traced(record_in or folder)
    names_agents = with_agents and record.allocation_kw is not None
    if names_agents:
        # Imported here, so that the operator's report loads none of the agents' code.
        from gridveil.report import agents

        sections += agents.sections(folder, record)
    write_whole(folder / REPORT_FILE, render(record, headline.of(record), sections, names_agents))
