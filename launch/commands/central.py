"""Solve a scenario as one model, for comparison. Reads every file: not private."""

import argparse

from launch import console, options

EXAMPLE = "gridveil central street --out baseline"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)
    options.add_out(parser)
    options.add_goal(parser)
    options.add_master(parser)
    options.add_ocpp(parser)


def main(arguments: argparse.Namespace) -> int:
    from launch.one_process import solve_to_folder
    from launch.summary import conclude

    goal, warnings = options.goal_of(arguments), console.Warnings()
    record = solve_to_folder(
        arguments.scenario, arguments.out, goal, None, arguments.master, arguments.ocpp, warnings.add
    )
    warnings.close()
    return conclude(arguments, record, arguments.out)
