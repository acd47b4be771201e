"""Runs once, before a Compose deployment's parties: makes the folders in which they leave their results.

Each folder belongs to the user on the host, who can therefore delete what is in it, and to the parties' group.
"""

import argparse
import os
from collections.abc import Iterable
from pathlib import Path

from gridveil.launch.deploy.layout import USER_ID


def hand_over(below: Path, folders: Iterable[Path], user: int, group: int, parties_group: int = USER_ID) -> None:
    for folder in folders:
        (below / folder).mkdir(parents=True, exist_ok=True)
        for parent in folder.parents:
            os.chown(below / parent, user, group)
        os.chown(below / folder, user, parties_group)
        (below / folder).chmod(0o770)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--owner-of", type=Path, required=True, help="a file that belongs to the user on the host")
    parser.add_argument("--below", type=Path, required=True, help="the folder of all results")
    parser.add_argument("folders", type=Path, nargs="+", help="one per party")
    arguments = parser.parse_args()
    owner = arguments.owner_of.stat()
    hand_over(arguments.below, arguments.folders, owner.st_uid, owner.st_gid)


if __name__ == "__main__":
    main()
