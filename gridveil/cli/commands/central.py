"""Solve a scenario as one model, for comparison. Reads every file: not private."""

import argparse

from gridveil.cli import console, options
from gridveil.launch import terminal

EXAMPLE = "gridveil central street --out baseline"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The scenario, the output folder, and the solver's options."""
    options.add_scenario(parser)
    options.add_out(parser)
    options.add_options_of(parser, "central")


def main(arguments: argparse.Namespace) -> int:
    """Solve, write the files of a run, and give the status's exit code."""
    from gridveil.cli.summary import conclude
    from gridveil.launch.one_process import solve_here
    from gridveil.launch.output import require_writable
    from gridveil.options.settings import ocpp_options, solve_options

    require_writable(arguments.out)
    warnings = terminal.Warnings()
    with console.ending_at_once_on_interrupt(arguments):
        solved = solve_here(arguments.scenario, solve_options(vars(arguments)), None, arguments.master, warnings.add)
    solved.write(arguments.out, ocpp_options(vars(arguments)), warnings.add)
    warnings.close()
    return conclude(arguments, solved.record, arguments.out)
