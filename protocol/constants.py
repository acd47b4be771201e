"""Names and limits that every party agrees on. Light enough for `--help` to import."""

from enum import IntEnum

METHODS = ("prices", "proximal", "apm", "paper")
SHARING_MODES = ("neighbours", "full", "seeded")
OCPP_VERSIONS = ("1.6", "2.0.1")
OPERATOR = "operator"
"""Its name in rosters, traces and folders."""
MIN_AGENTS = 3
MAX_AGENTS = 100_000
DEFAULT_GAP = 1e-6
DEFAULT_TIMEOUT_S = 60.0
DEFAULT_ROUND_BUDGET = 1_000_000


class Exit(IntEnum):
    """A command's exit code."""

    DONE = 0
    INVALID = 2
    INFEASIBLE = 3
    ABORTED = 4
    LIMIT = 5


EXIT_FOR_STATUS = {
    "optimal": Exit.DONE,
    "feasible": Exit.DONE,
    "estimated": Exit.DONE,
    "infeasible": Exit.INFEASIBLE,
    "aborted": Exit.ABORTED,
    "limit": Exit.LIMIT,
}
