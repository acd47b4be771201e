"""Who sends a share to whom. Agents are numbered by their place among those who take part."""

import math
from dataclasses import dataclass

MIN_NEIGHBOURS = 2
_FEWEST_BY_DEFAULT = 16


def degree(agents: int, sharing: str, asked: int | None = None) -> int:
    """The k of the graph: it stays connected when any k − 1 agents side with the operator."""
    if sharing == "full" or agents < 2:
        return max(agents - 1, 0)
    return min(agents - 1, asked or max(_FEWEST_BY_DEFAULT, 2 * math.ceil(math.log2(agents))))


@dataclass(frozen=True)
class ShareGraph:
    """`full` has an arrow each way between any two agents. The others have one on each edge of a Harary graph."""

    agents: int
    sharing: str
    degree: int

    def sends_to(self, agent: int) -> list[int]:
        """The agents that get a share from this one."""
        across = [(agent + self._half) % self.agents] if self._crosses(agent) else []
        return [(agent + step) % self.agents for step in self._steps] + across

    def hears_from(self, agent: int) -> list[int]:
        """The agents that send this one a share."""
        opposite = (agent - self._half) % self.agents
        return [(agent - step) % self.agents for step in self._steps] + ([opposite] if self._crosses(opposite) else [])

    @property
    def _steps(self) -> range:
        return range(1, self.agents if self.sharing == "full" else self.degree // 2 + 1)

    @property
    def _half(self) -> int:
        return (self.agents + 1) // 2

    def _crosses(self, agent: int) -> bool:
        """An odd degree needs an edge across the ring from each agent of its first half."""
        return self.sharing != "full" and self.degree % 2 == 1 and agent < self._half
