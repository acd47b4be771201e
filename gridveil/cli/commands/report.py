"""Write report.html again, from the result of a run."""

import argparse
from pathlib import Path

from gridveil.cli import console

EXAMPLE = "gridveil report out --with-agents"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The folder, and whether to draw the agents too."""
    parser.add_argument("folder", type=Path, metavar="DIR", help="the --out folder of a run, or a deployment's results")
    parser.add_argument(
        "--with-agents", action="store_true", help="add the agents' names and schedules from DIR/agents: not private"
    )


def main(arguments: argparse.Namespace) -> int:
    """Draw the report, and say where it is."""
    from gridveil.operator_node.result import REPORT_FILE, operator_folder
    from gridveil.report import write_report

    folder = arguments.folder
    if arguments.with_agents and operator_folder(above := folder.resolve().parent) == folder.resolve():
        # The agents' folders lie beside the operator's, and their schedules must not end up inside it.
        folder = above
    write_report(folder, arguments.with_agents, record_in=operator_folder(folder))
    path = folder / REPORT_FILE
    caution = " It holds every schedule that it found, so it is not private." * arguments.with_agents
    console.show(arguments, [f"Wrote {path}.{caution}"], {"report": str(path), "with_agents": arguments.with_agents})
    return 0
