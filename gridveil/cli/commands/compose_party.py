"""Start a party in its Compose container. Compose files call this; you need not.

It makes the party's key, gathers the roster from a shared folder, and runs the rest of the line until the run ends.
"""

import argparse
from pathlib import Path

from gridveil.cli import options

EXAMPLE = (
    "gridveil compose-party --keys /keys --entries /roster --parties 4 --wait 120 --name a --address agent-a:5555 "
    "agent --file /data/party.toml --out /results"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The container's own settings, then the party's command."""
    add = parser.add_argument
    add("--name", required=True, help="on the roster")
    add("--address", required=True, help="where the others reach this party")
    add("--keys", type=Path, required=True, help="this party's own folder for its key")
    add("--entries", type=Path, required=True, help="the shared folder of roster entries")
    add("--parties", type=options.ranged(int, 1), required=True, help="how many entries make the roster")
    add("--wait", type=options.ranged(float, 0), required=True, help="seconds to wait for them")
    add("role", choices=("operator", "agent"), help="the command to run")
    add("rest", nargs=argparse.REMAINDER, metavar="OPTION", help="its options, but for the key and the roster")


def main(arguments: argparse.Namespace) -> int:
    """Run the party, and give its exit code."""
    from gridveil.launch.deploy.start_party import Container

    options.add_out(parser := argparse.ArgumentParser(add_help=False, allow_abbrev=False))
    out = parser.parse_known_args(arguments.rest)[0].out
    container = Container(arguments.role, arguments.name, arguments.address, arguments.keys, arguments.entries, out)
    return container.run(arguments.rest, arguments.parties, arguments.wait)
