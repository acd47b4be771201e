"""Every party in this one process, with no masks and no sockets. For studies: it keeps nothing private."""

import time
from collections.abc import Callable, Mapping
from pathlib import Path

from gridveil.agent_node.household_group import HouseholdGroup
from gridveil.agent_node.privacy.answers import NoisyAnswers
from gridveil.operator_node.fleet import Aborted
from gridveil.operator_node.master.model import Model
from gridveil.operator_node.options import NetworkOptions, Progress, SolveOptions
from gridveil.operator_node.result import Record
from gridveil.operator_node.solve import solve
from gridveil.protocol import codec, ring
from gridveil.protocol.graph import ShareGraph, degree
from gridveil.protocol.horizon import Horizon
from gridveil.protocol.messages import ID_BYTES, Adopt, Done, End, Hello, Message, Nu, Ready, Start
from gridveil.protocol.noisy import Noisy
from gridveil.protocol.questions import Question, Total
from gridveil.protocol.revisions import REVISION, announced_method, stated_timeout
from gridveil.protocol.round_counts import RoundCounts
from gridveil.protocol.traffic import REPORT_BYTES, Traffic, kind_of

_ID = bytes(ID_BYTES)


class MemoryFleet:
    """A `Fleet` that adds up the same fixed-point numbers as the network, and counts what the agents would send."""

    def __init__(self, group: HouseholdGroup, horizon: Horizon, method: str, network_options: NetworkOptions) -> None:
        self._group, self._periods = group, horizon.periods
        self.size, self.rounds, self.seconds = len(group.households), 0, 0.0
        self.revision = REVISION
        self.graph = ShareGraph(
            self.size, network_options.sharing, degree(self.size, network_options.sharing, network_options.neighbours)
        )
        self.neighbours, self.traffic = self.graph.degree, Traffic()
        self._noisy = NoisyAnswers([], None)
        self._round_counts = RoundCounts(self.graph, range(self.size), range(self.size))
        timeout_s = float(network_options.timeout_s)
        stated = stated_timeout(timeout_s, REVISION)
        self._start = Start(_ID, 1, horizon, method, network_options.sharing, self.neighbours, (), stated)
        for message in (Hello(_ID, _ID, timeout_s, False), self._start, Ready(_ID)):
            self._count_for_each_agent(message)

    def ask(self, question: Question[Total]) -> Total:
        """One round: the sum of every agent's answer."""
        began, self.rounds = time.monotonic(), self.rounds + 1
        if isinstance(question, Noisy):
            total = self._noisy.answer(question, self._group, self._start, self.size).sum(axis=0)
        else:
            total = self._group.total(question)
        self._count_for_each_agent(Nu(_ID, self.rounds, self.rounds, question))
        self._round_counts.count_round(self.traffic, self.rounds, len(total))
        self.seconds += time.monotonic() - began
        return question.read(ring.decode(total), self._periods)

    def close(self, record: Record) -> None:
        """Count the closing messages, and fill in the record's account of the fleet."""
        adopted = record.allocation_kw is not None
        self._count_for_each_agent(Adopt(_ID, self.rounds) if adopted else End(_ID, record.status))
        self._count_for_each_agent(Done(_ID, adopted, bytes(REPORT_BYTES)))
        record.sharing, record.neighbours = self.graph.sharing, self.graph.degree
        record.agents, record.confirmed, record.rounds = self.size, self.size * adopted, self.rounds
        record.counts = "protocol"
        record.set_traffic(self.traffic)

    def _count_for_each_agent(self, message: Message) -> None:
        self.traffic.add(kind_of(message), self.size, self.size * len(codec.encode(message)))


def run_in_memory(
    model: Model,
    paths: Mapping[str, Path],
    solve_options: SolveOptions,
    network_options: NetworkOptions,
    on_progress: Callable[[Progress], None] = lambda _: None,
) -> tuple[Record, HouseholdGroup]:
    """Solve with the agents' files read into this process. The group then holds their schedules."""
    started, method = time.monotonic(), announced_method(solve_options.method, REVISION)
    group = HouseholdGroup(list(paths.values()), model.horizon, method, len(paths))
    fleet = MemoryFleet(group, model.horizon, method, network_options)
    assembled = time.monotonic()
    try:
        record = solve(model, fleet, solve_options, started, on_progress)
    except Aborted as reason:
        record = Record.begin(model.horizon, method)
        record.message = f"{reason}."
    fleet.close(record)
    now = time.monotonic()
    record.set_seconds(assembled - started, fleet.seconds, now - assembled - fleet.seconds, now - started)
    return record, group
