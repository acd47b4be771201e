"""What an agent insists on, whatever the operator proposes."""

from dataclasses import dataclass

from gridveil.protocol.constants import DEFAULT_ROUND_BUDGET, MIN_AGENTS
from gridveil.protocol.graph import MIN_NEIGHBOURS


class Unwilling(Exception):
    """A guard forbids going on."""


@dataclass(frozen=True)
class Guards:
    """An agent's own terms. Each check raises Unwilling, with the option that would allow going on."""

    min_group: int = MIN_AGENTS
    min_neighbours: int = MIN_NEIGHBOURS
    max_rounds: int = DEFAULT_ROUND_BUDGET
    allow_roster_change: bool = False
    max_epsilon: float | None = None
    """Answer only with noise, and within this ε at the default δ. The privacy account enforces it."""

    def check_group(self, agents: int, neighbours: int, changed: bool) -> None:
        """`changed`: this agent has already added to a sum over another group."""
        if agents < self.min_group:
            raise Unwilling(f"the group has {agents} agents, and --min-group is {self.min_group}")
        if neighbours < self.min_neighbours:
            raise Unwilling(
                f"masks would be shared with {neighbours} neighbours, and --min-neighbours is {self.min_neighbours}"
            )
        if changed and not self.allow_roster_change:
            raise Unwilling(
                "the group has changed, and sums over two groups give away the difference; "
                "--allow-roster-change accepts that"
            )

    def check_round(self, number: int) -> None:
        """`number` counts every round since the agent's process started."""
        if number > self.max_rounds:
            raise Unwilling(f"the operator asks for more rounds than --max-rounds {self.max_rounds}")
