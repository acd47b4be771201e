"""Make one party's key pair, on that party's own machine.

NAME.secret stays there. NAME.public is the party's entry for the roster, which is
all the .public files one after another. The name `operator` makes the operator's.
"""

import argparse

from gridveil.cli import console, options
from gridveil.energy_io.errors import InputError

EXAMPLE = "gridveil keygen home-1 --address home-1.example.org:5555 --out keys"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The party's name and address."""
    parser.add_argument("name", metavar="NAME", help="the agent's name, or `operator`")
    parser.add_argument("--address", required=True, metavar="HOST:PORT", help="where the others reach this party")
    options.add_out(parser, default=".")


def main(arguments: argparse.Namespace) -> int:
    """Write the secret key and the roster entry."""
    from gridveil.energy_io.scenario_folder import check_name
    from gridveil.energy_io.writing import write_whole
    from gridveil.protocol.constants import OPERATOR
    from gridveil.protocol.keys import KeyPair, write_secret_key
    from gridveil.protocol.roster import Entry, split_address

    name = arguments.name
    check_name(name)
    try:
        split_address(arguments.address)
    except ValueError as error:
        raise InputError(f"--address: {error}") from None
    keys, secret, public = (
        KeyPair.generate(),
        arguments.out / f"{name}.secret",
        arguments.out / f"{name}.public",
    )
    write_secret_key(secret, keys)
    write_whole(public, Entry(name, keys.public, arguments.address).as_toml(is_operator=name == OPERATOR))
    lines = [
        f"secret key    {secret} (keep it on this machine)",
        f"roster entry  {public} (give it to every party)",
    ]
    console.show(arguments, lines, {"secret": str(secret), "public": str(public), "public_key": keys.public})
    return 0
