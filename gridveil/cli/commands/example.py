"""Write a synthetic scenario to edit.

microgrid  the paper's: flexible loads, PV and one plant on an island
street     homes with cars, batteries and water heaters, behind a grid connection
depot      a charging log, a price export and a PV forecast, to try import-sessions on
"""

import argparse
from pathlib import Path

from gridveil.cli import console, options
from gridveil.energy_io.errors import InputError

EXAMPLE = "gridveil example street street --agents 24"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Which example, where, and its size."""
    parser.add_argument("name", choices=("microgrid", "street", "depot"), metavar="NAME", help="one of the above")
    parser.add_argument("folder", type=Path, metavar="DIR", help="where to write it")
    options.add_draw(parser)
    parser.add_argument(
        "--real-chargers",
        action="store_true",
        help="street and depot: chargers that give nothing under 6 A, and a washing machine",
    )


def main(arguments: argparse.Namespace) -> int:
    """Write the example, and say what to do next."""
    import shlex

    from gridveil.energy_io.scenario_folder import require_no_scenario, write_scenario
    from gridveil.examples.depot import CHARGER_PHASES, write_sample_files
    from gridveil.examples.scenarios import microgrid, street

    folder, size, real = arguments.folder, (arguments.agents, arguments.seed), arguments.real_chargers
    if arguments.name == "depot":
        require_no_scenario(folder)
        write_sample_files(folder, *size, real)
        following = ["import-sessions", str(folder / "sessions.csv"), str(folder)]
        following += ["--phases", str(CHARGER_PHASES)] * real
    elif arguments.name == "microgrid" and real:
        raise InputError("the microgrid has no cars. Leave out --real-chargers, or choose street or depot.")
    else:
        drawn = street(*size, real_chargers=real) if arguments.name == "street" else microgrid(*size)
        write_scenario(folder, *drawn)
        following = ["run", str(folder), "--out", "out"]
    lines = [f"Wrote the {arguments.name} example to {folder}. Next: gridveil {shlex.join(following)}"]
    console.show(arguments, lines, {"scenario": str(folder), "agents": arguments.agents, "seed": arguments.seed})
    return 0
