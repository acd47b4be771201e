"""What a run aims for, on what terms, and how far it has come."""

import math
from dataclasses import dataclass

from gridveil.operator_node.noisy.options import NoiseOptions
from gridveil.protocol.constants import DEFAULT_GAP, DEFAULT_TIMEOUT_S

SMALLEST_COST = 1e-3
"""A relative gap means nothing at a cost of zero, so a smaller cost counts as this one."""


@dataclass(frozen=True)
class SolveOptions:
    """What a run aims for. With no method, it takes the quickest that the fleet allows."""

    method: str | None = None
    gap: float = DEFAULT_GAP
    time_limit: float = math.inf
    paper_b: float = 1.0
    baseline: bool = True
    """Whether the uncontrolled profile is summed."""
    noise: NoiseOptions | None = None


@dataclass(frozen=True)
class NetworkOptions:
    """How the agents share, and how long the operator waits for them."""

    sharing: str = "neighbours"
    neighbours: int | None = None
    timeout_s: float = DEFAULT_TIMEOUT_S
    min_agents: int | None = None
    """Go on without agents that are missing, down to this many. By default all must be there."""


@dataclass(frozen=True)
class Progress:
    """The bounds after some round."""

    round: int
    lower_bound: float | None
    upper_bound: float | None
    cuts: int


def relative_gap(cost: float, lower_bound: float, smallest: float = SMALLEST_COST) -> float:
    """How far above the bound a cost is, as a share of it."""
    return max(cost - lower_bound, 0) / max(abs(cost), smallest)
