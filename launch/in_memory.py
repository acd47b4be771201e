"""Every party in this one process, with no masks and no sockets. For studies: it keeps nothing private."""

import time
from collections.abc import Callable, Mapping
from pathlib import Path

import msgpack

from gridveil.agent_node.household_group import HouseholdGroup
from gridveil.operator_node.master.model import Model
from gridveil.operator_node.options import NetworkOptions, Progress, SolveOptions
from gridveil.operator_node.result import Record
from gridveil.operator_node.solve import solve
from gridveil.protocol import codec, ring
from gridveil.protocol.graph import ShareGraph, degree
from gridveil.protocol.horizon import Horizon
from gridveil.protocol.messages import ID_BYTES, Adopt, Done, End, Hello, Message, Nu, Ready, Share, Sigma, Start
from gridveil.protocol.questions import Question, Total
from gridveil.protocol.revisions import REVISION, announced_method
from gridveil.protocol.sharing import SEED_BYTES, WHOLE_SESSION
from gridveil.protocol.traffic import REPORT_BYTES, Traffic, kind_of

_ID = bytes(ID_BYTES)


class MemoryFleet:
    """Rounds as the agents do, so its sums are the network's to the bit. It counts what they would send."""

    def __init__(self, group: HouseholdGroup, horizon: Horizon, method: str, network_options: NetworkOptions) -> None:
        self._group, self._periods = group, horizon.periods
        self.size, self.rounds, self.seconds = len(group.households), 0, 0.0
        self.revision = REVISION
        self.graph = ShareGraph(
            self.size, network_options.sharing, degree(self.size, network_options.sharing, network_options.neighbours)
        )
        self.traffic = Traffic()
        # A message is counted with agent number 0 in it. Larger numbers take a few bytes more.
        extra = [len(msgpack.packb(agent)) - 1 for agent in range(self.size)]
        arrows = [(len(self.graph.sends_to(n)), len(self.graph.hears_from(n))) for n in range(self.size)]
        self._shares = sum(out for out, _ in arrows)
        self._share_extra = sum(more * sum(ends) for more, ends in zip(extra, arrows, strict=True))
        self._sigma_extra = sum(extra)
        start = Start(_ID, 1, horizon, method, network_options.sharing, self.graph.degree, ())
        for message in (Hello(_ID, _ID, float(network_options.timeout_s), False), start, Ready(_ID)):
            self._count(message, self.size)

    def ask(self, question: Question[Total]) -> Total:
        began, self.rounds = time.monotonic(), self.rounds + 1
        total = self._group.total(question)
        self._count(Nu(_ID, self.rounds, self.rounds, question), self.size)
        self._count(Sigma(_ID, self.rounds, 0, total.tobytes()), self.size, self._sigma_extra)
        seeded = self.graph.sharing == "seeded"
        if self.rounds == 1 or not seeded:
            share = Share(_ID, WHOLE_SESSION if seeded else self.rounds, 0, 0, bytes(SEED_BYTES))
            self._count(share, self._shares, self._share_extra)
        self.seconds += time.monotonic() - began
        return question.read(ring.decode(total), self._periods)

    def close(self, record: Record) -> None:
        adopted = record.allocation_kw is not None
        self._count(Adopt(_ID, self.rounds) if adopted else End(_ID, record.status), self.size)
        self._count(Done(_ID, adopted, bytes(REPORT_BYTES)), self.size)
        record.sharing, record.neighbours = self.graph.sharing, self.graph.degree
        record.agents, record.confirmed, record.rounds = self.size, self.size * adopted, self.rounds
        record.set_traffic(self.traffic)

    def _count(self, message: Message, copies: int, extra_bytes: int = 0) -> None:
        self.traffic.count(message, len(codec.encode(message)), copies)
        self.traffic.sizes[kind_of(message)] += extra_bytes


def run_in_memory(
    model: Model,
    paths: Mapping[str, Path],
    solve_options: SolveOptions,
    network_options: NetworkOptions,
    on_progress: Callable[[Progress], None] = lambda _: None,
) -> tuple[Record, HouseholdGroup]:
    started, method = time.monotonic(), announced_method(solve_options.method, REVISION)
    group = HouseholdGroup(list(paths.values()), model.horizon, method, len(paths))
    fleet = MemoryFleet(group, model.horizon, method, network_options)
    assembled = time.monotonic()
    record = solve(model, fleet, solve_options, started, on_progress)
    fleet.close(record)
    now = time.monotonic()
    record.set_seconds(assembled - started, fleet.seconds, now - assembled - fleet.seconds, now - started)
    return record, group
