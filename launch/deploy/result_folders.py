"""The folders in which a Compose deployment's parties leave their results."""

import os
from collections.abc import Iterable
from pathlib import Path

from gridveil.launch.deploy.layout import USER_ID
from gridveil.operator_node.result import REPORT_FILE


def hand_over(below: Path, folders: Iterable[Path], user: int, group: int, parties_group: int = USER_ID) -> None:
    """Each folder goes to the user on the host, who can therefore delete what is in it, and to the parties' group."""
    # A report drawn from the last run's schedules must not stand beside this run's result.
    (below / REPORT_FILE).unlink(missing_ok=True)
    for folder in folders:
        (below / folder).mkdir(parents=True, exist_ok=True)
        for parent in folder.parents:
            os.chown(below / parent, user, group)
        os.chown(below / folder, user, parties_group)
        (below / folder).chmod(0o770)
