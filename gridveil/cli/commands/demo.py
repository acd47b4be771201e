"""Generate the paper's microgrid and run it."""

import argparse
from pathlib import Path

from gridveil.cli import options
from gridveil.cli.commands.run import run_scenario

EXAMPLE = "gridveil demo --agents 64 --method apm"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The size and seed of the microgrid, and the options of `run`."""
    options.add_draw(parser)
    options.add_out(parser)
    options.add_options_of(parser, "run")


def main(arguments: argparse.Namespace) -> int:
    """Run the microgrid from a temporary folder."""
    import tempfile

    from gridveil.energy_io.scenario_folder import write_scenario
    from gridveil.examples.scenarios import microgrid

    with tempfile.TemporaryDirectory(prefix="gridveil-") as folder:
        scenario = Path(folder, "microgrid")
        write_scenario(scenario, *microgrid(arguments.agents, arguments.seed))
        return run_scenario(scenario, arguments)
