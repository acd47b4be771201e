"""Make the parties' result folders, before a Compose deployment starts. Compose files call this; you need not."""

import argparse
from pathlib import Path

from gridveil.energy_io.errors import InputError

EXAMPLE = "gridveil compose-folders --owner-of /owner --below /results operator agents/a"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The folders, and whose they are to be."""
    parser.add_argument("--owner-of", type=Path, required=True, help="a file that belongs to the user on the host")
    parser.add_argument("--below", type=Path, required=True, help="the folder of all results")
    parser.add_argument("folders", type=Path, nargs="+", help="one per party")


def main(arguments: argparse.Namespace) -> int:
    """Hand the folders to the user on the host."""
    from gridveil.launch.deploy.result_folders import hand_over

    try:
        owner = arguments.owner_of.stat()
        hand_over(arguments.below, arguments.folders, owner.st_uid, owner.st_gid)
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be handed over ({error.strerror}). Check the mounts.") from None
    return 0
