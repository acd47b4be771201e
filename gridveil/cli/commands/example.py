"""Write a synthetic scenario to edit.

microgrid  the paper's: flexible loads, PV and one plant on an island
street     homes with cars, batteries and water heaters, behind a grid connection
depot      a charging log, a price export and a PV forecast, to try import-sessions on
"""

import argparse
from pathlib import Path

from gridveil.cli import console, options

EXAMPLE = "gridveil example street street --agents 24"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", choices=("microgrid", "street", "depot"), metavar="NAME", help="one of the above")
    parser.add_argument("folder", type=Path, metavar="DIR", help="where to write it")
    options.add_draw(parser)


def main(arguments: argparse.Namespace) -> int:
    import shlex

    from gridveil.energy_io.scenario_folder import require_no_scenario, write_scenario
    from gridveil.examples.depot import write_sample_files
    from gridveil.examples.scenarios import EXAMPLES

    folder, size = arguments.folder, (arguments.agents, arguments.seed)
    if arguments.name == "depot":
        require_no_scenario(folder)
        write_sample_files(folder, *size)
        following = ["import-sessions", str(folder / "sessions.csv"), str(folder)]
    else:
        write_scenario(folder, *EXAMPLES[arguments.name](*size))
        following = ["run", str(folder), "--out", "out"]
    lines = [f"Wrote the {arguments.name} example to {folder}. Next: gridveil {shlex.join(following)}"]
    console.show(arguments, lines, {"scenario": str(folder), "agents": arguments.agents, "seed": arguments.seed})
    return 0
