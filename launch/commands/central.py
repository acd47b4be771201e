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
    from launch.central import solve_centrally
    from launch.load_model import load_model
    from launch.output import require_writable, write_output
    from launch.scenario_files import OPERATOR_FILE, agent_paths
    from launch.summary import conclude

    paths, warnings = agent_paths(arguments.scenario), console.Warnings()
    require_writable(arguments.out)
    model = load_model(arguments.scenario / OPERATOR_FILE, arguments.master, warnings.add)
    record, homes, variables = solve_centrally(model, paths, options.goal_of(arguments))
    schedules = zip(paths, homes.households, variables, strict=False)
    write_output(arguments.out, record, schedules, model.horizon, arguments.ocpp)
    for warning in homes.take_warnings():
        warnings.add(warning)
    warnings.close()
    return conclude(arguments, record, arguments.out)
