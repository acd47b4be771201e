"""Solve a scenario privately, with one process for the operator and one per agent."""

import argparse
from pathlib import Path

from gridveil.cli import console, options
from gridveil.protocol.constants import Exit

EXAMPLE = "gridveil run street --out out --sharing seeded"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)
    options.add_run_options(parser)


def main(arguments: argparse.Namespace) -> int:
    return run_scenario(arguments.scenario, arguments)


def run_scenario(scenario: Path, arguments: argparse.Namespace) -> int:
    from gridveil.cli.summary import conclude
    from gridveil.launch.job import Job
    from gridveil.launch.local import LocalRun, OperatorLost

    job = Job(
        scenario,
        arguments.out,
        options.solve_options_of(arguments),
        options.network_options_of(arguments),
        arguments.processes,
        arguments.master,
        arguments.ocpp,
        arguments.transcript,
        quiet=arguments.quiet or arguments.json,
    )
    try:
        record = LocalRun(job).run()
    except OperatorLost as loss:
        console.fail(arguments, "aborted", f"{loss} No agent keeps a schedule.")
        return Exit.ABORTED
    return conclude(arguments, record, arguments.out)
