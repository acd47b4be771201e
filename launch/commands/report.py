"""Write report.html again, from the result of a run."""

import argparse
from pathlib import Path

from launch import console

EXAMPLE = "gridveil report out --with-agents"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="the --out folder of a run")
    parser.add_argument(
        "--with-agents", action="store_true", help="add the agents' names and schedules from DIR/agents: not private"
    )


def main(arguments: argparse.Namespace) -> int:
    from launch.report import write_report
    from operator_node.result import REPORT_FILE

    write_report(arguments.folder, arguments.with_agents)
    path = arguments.folder / REPORT_FILE
    caution = " It holds every schedule that it found, so it is not private." * arguments.with_agents
    console.show(arguments, [f"Wrote {path}.{caution}"], {"report": str(path), "with_agents": arguments.with_agents})
    return 0
