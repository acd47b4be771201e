"""Solve a scenario as one model, for comparison. Reads every file: not private."""

import argparse
import signal

from launch import console, options

EXAMPLE = "gridveil central street --out baseline"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)
    options.add_out(parser)
    options.add_goal(parser)
    options.add_master(parser)
    options.add_ocpp(parser)


def main(arguments: argparse.Namespace) -> int:
    from launch.one_process import solve_here
    from launch.output import require_writable
    from launch.summary import conclude

    require_writable(arguments.out)
    warnings = console.Warnings()
    # Python would see Ctrl-C only once HiGHS returns. Nothing has been written yet, so it may end us at once.
    on_interrupt = signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        solved = solve_here(arguments.scenario, options.goal_of(arguments), None, arguments.master, warnings.add)
    finally:
        signal.signal(signal.SIGINT, on_interrupt)
    solved.write(arguments.out, arguments.ocpp, warnings.add)
    warnings.close()
    return conclude(arguments, solved.record, arguments.out)
