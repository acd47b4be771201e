"""Write report.html again, from the result of a run."""

import argparse
from pathlib import Path

from gridveil.cli import console

EXAMPLE = "gridveil report out --with-agents"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="the --out folder of a run")
    parser.add_argument(
        "--with-agents", action="store_true", help="add the agents' names and schedules from DIR/agents: not private"
    )


def main(arguments: argparse.Namespace) -> int:
    from gridveil.operator_node.result import REPORT_FILE
    from gridveil.report import write_report

    write_report(arguments.folder, arguments.with_agents)
    path = arguments.folder / REPORT_FILE
    caution = " It holds every schedule that it found, so it is not private." * arguments.with_agents
    console.show(arguments, [f"Wrote {path}.{caution}"], {"report": str(path), "with_agents": arguments.with_agents})
    return 0
