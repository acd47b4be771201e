"""Running every combination of a sweep."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

from gridveil import api
from gridveil.operator_node.options import SMALLEST_COST
from gridveil.protocol.graph import ShareGraph, degree

Row = dict[str, Any]

_USUAL_ROUNDS = {"prices": 6, "apm": 150, "paper": 20_000}
_MOST_REAL_MESSAGES = 100_000
_MOST_REAL_AGENTS = 256


@dataclass(frozen=True)
class Sweep:
    example: str
    agents: Sequence[int]
    methods: Sequence[str]
    sharing: Sequence[str]
    instances: int
    fleet: str
    """processes, memory, or auto: processes unless a run would take minutes."""

    def __len__(self) -> int:
        return len(self.agents) * len(self.methods) * len(self.sharing) * self.instances

    def rows(self) -> Iterator[Row]:
        """One per run. Seeds come outermost, so that a sweep cut short still covers every size."""
        for seed, agents in product(range(self.instances), self.agents):
            scenario = api.example(self.example, agents=agents, seed=seed)
            optimum = api.central(scenario, gap=1e-9).cost
            for method, sharing in product(self.methods, self.sharing):
                fleet = self._fleet_for(agents, method, sharing)
                result = api.run(scenario, method=method, sharing=sharing, in_memory=fleet == "memory")
                setting = {"agents": agents, "method": method, "sharing": sharing, "fleet": fleet, "seed": seed}
                yield setting | _figures(result, optimum)

    def _fleet_for(self, agents: int, method: str, sharing: str) -> str:
        if self.fleet != "auto":
            return self.fleet
        shares = 0 if sharing == "seeded" else len(ShareGraph(agents, sharing, degree(agents, sharing)).sends_to(0))
        messages = _USUAL_ROUNDS[method] * agents * (shares + 2)
        return "processes" if messages <= _MOST_REAL_MESSAGES and agents <= _MOST_REAL_AGENTS else "memory"


def _figures(result: api.Result, optimum: float | None) -> Row:
    details, excess = result.details, None
    if result.cost is not None and optimum is not None:
        excess = (result.cost - optimum) / max(abs(optimum), SMALLEST_COST)
    row = {"status": result.status, "cost": result.cost, "above_central": excess}
    row |= {key: details[key] for key in ("rounds", "master_solves", "cuts")}
    for counted in ("messages", "bytes"):
        row |= {f"{counted}_{kind}": count for kind, count in details[counted].items()}
        row[f"{counted}_per_agent"] = details[counted]["total"] / details["agents"]
    return row | {f"seconds_{part}": span for part, span in details["seconds"].items()}
