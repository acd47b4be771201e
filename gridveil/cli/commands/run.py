"""Solve a scenario privately, with one process for the operator and one per agent."""

import argparse
from pathlib import Path

from gridveil.cli import console, options
from gridveil.launch import terminal
from gridveil.protocol.constants import Exit

EXAMPLE = "gridveil run street --out out --sharing seeded"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The scenario, the output folder, and the options of a run."""
    options.add_scenario(parser)
    options.add_out(parser)
    options.add_options_of(parser, "run")


def main(arguments: argparse.Namespace) -> int:
    """Run the scenario, and give the status's exit code."""
    return run_scenario(arguments.scenario, arguments)


def run_scenario(scenario: Path, arguments: argparse.Namespace) -> int:
    """Run the folder with the options in `arguments`, tell the outcome, and give the exit code."""
    from gridveil.launch.local import LocalRun, OperatorLost
    from gridveil.launch.scenario_files import agent_paths
    from gridveil.options import settings

    job = settings.job(scenario, arguments.out, vars(arguments), quiet=arguments.quiet or arguments.json)
    settings.warn_of_small_group(vars(arguments), lambda: len(agent_paths(scenario)), terminal.warn)
    try:
        record = LocalRun(job).run()
    except OperatorLost as loss:
        console.fail(arguments, "aborted", f"{loss} No agent keeps a schedule.")
        return Exit.ABORTED
    # Imported only now, so that the parties start sooner and their processes hold nothing of the report.
    from gridveil.cli.summary import conclude

    return conclude(arguments, record, arguments.out)
