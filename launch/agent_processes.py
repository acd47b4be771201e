"""The agents' processes on one machine: their keys and ports, their restarts, and what they sent."""

import gc
import socket
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Protocol, TypeVar

from gridveil.agent_node.network.process import run_agent
from gridveil.agent_node.network.settings import AgentSettings, Seat
from gridveil.agent_node.ocpp.options import OcppOptions
from gridveil.agent_node.schedule import remove_leftovers
from gridveil.launch.children import Children, Note, cause_of
from gridveil.launch.ledger import Ledger
from gridveil.launch.resources import reserve_for_run
from gridveil.protocol.addresses import address_of, listen
from gridveil.protocol.constants import Exit
from gridveil.protocol.keys import KeyPair
from gridveil.protocol.link import Link
from gridveil.protocol.roster import Entry, Roster
from gridveil.protocol.traffic import REPORT_BYTES

Item = TypeVar("Item")
Group = Mapping[str, Seat]
"""The agents of one process, by name."""

MAX_RESTARTS = 3
LOOPBACK = "127.0.0.1"
_OBJECTS_BETWEEN_COLLECTIONS = 100_000
_TIDYING_S_PER_AGENT = 1e-4
_POLL_S = 0.002


@dataclass(frozen=True)
class HostOptions:
    """What the launcher sets for every agent's process."""

    timeout_s: float
    ocpp: OcppOptions | None
    link: Link
    trace: bool
    peers_each: int
    """How many other processes one sends shares to, at most."""


@dataclass
class Sent:
    """What some parties sent: their counts as `Traffic.report` gives them, and their records for the trace."""

    report: bytes = bytes(REPORT_BYTES)
    trace_records: bytes = field(default=b"", repr=False)


class Agents(Protocol):
    """The agents of a run, on this machine or on a cluster."""

    def prepare(self) -> tuple[list[Entry], str]:
        """Make keys and open ports. Gives the roster's entries, and the host at which the agents reach this machine."""

    def start(self, roster: Roster) -> None:
        """Start the processes."""

    def poll(self) -> list[Note]:
        """News, of the kinds "warning", "error" (bad input), "lost", and "files lost" after `stop`."""

    def stop(self, finished: bool) -> list[Sent]:
        """End every process. If the run finished, the agents' files are then in their folders."""


@dataclass(frozen=True, eq=False)
class _Host:
    """The launcher holds each port, so that a restarted party is found where it was."""

    number: int
    keys: KeyPair
    listener: socket.socket
    group: Group

    @property
    def name(self) -> str:
        return next(iter(self.group))


class AgentProcesses:
    """`Agents` forked from this process, one process for each group. It opens none of their files."""

    def __init__(self, groups: Sequence[Group], options: HostOptions, host: str = LOOPBACK) -> None:
        self._groups, self._options, self._host = groups, options, host
        self._children: Children[_Host] = Children()
        self._restarts: Counter[_Host] = Counter()
        self._hosts: list[_Host] = []
        self._left_tidy: set[_Host] = set()
        self._ledger = Ledger(len(groups), options.trace)

    def prepare(self) -> tuple[list[Entry], str]:
        """Make keys and open ports. Gives the roster's entries, and their host."""
        reserve_for_run(len(self._groups), self._options.peers_each)
        entries = []
        for number, group in enumerate(self._groups):
            self._hosts.append(host := _Host(number, KeyPair.generate(), listen(f"{self._host}:0"), group))
            address = address_of(host.listener)
            entries += [Entry(name, host.keys.public, address) for name in group]
        return entries, self._host

    def start(self, roster: Roster) -> None:
        """Fork the processes."""
        self._roster = roster
        # Computed once here and left alone by the collector, these stay in memory that all children share.
        _ = roster.digest, roster.seats, roster.summands
        gc.freeze()
        for host in self._hosts:
            self._fork(host)

    def poll(self) -> list[Note]:
        """Restart the processes that crashed, and give the news."""
        ended = self._ended()
        notes = list(self._children.notes())
        for host, code in ended:
            if code not in tuple(Exit) and self._restarts[host] < MAX_RESTARTS:
                self._restarts[host] += 1
                notes.append(Note("warning", f"agent {host.name} died ({cause_of(code)}) and is restarted."))
                self._fork(host)
            elif code not in tuple(Exit):
                notes.append(Note("lost", f"agent {host.name} died {MAX_RESTARTS + 1} times"))
            elif code != Exit.DONE:
                advice = "raise --timeout if the operator is just slow"
                notes.append(Note("lost", f"agent {host.name} gave up waiting; {advice}"))
        return notes

    def sent(self) -> Sent:
        """The counts so far, and the trace's records since the last call."""
        return Sent(self._ledger.report(), self._ledger.new_trace_records())

    def stop(self, finished: bool) -> list[Sent]:
        """End every process. Before a run has finished, the folders may still hold an earlier one's files."""
        if finished:
            self._await_exits()
        self._children.kill_all()
        for host in self._hosts:
            host.listener.close()
            for seat in host.group.values() if finished and host not in self._left_tidy else ():
                remove_leftovers(seat.folder)
        sent = self.sent()
        self._ledger.close()
        return [sent]

    def _await_exits(self) -> None:
        """A process that ends by itself leaves its folders tidy, which is quicker than searching them from here."""
        deadline = time.monotonic() + _TIDYING_S_PER_AGENT * max(map(len, self._groups))
        while self._children.running and time.monotonic() < deadline:
            time.sleep(_POLL_S)
            self._ended()

    def _ended(self) -> list[tuple[_Host, int]]:
        ended = self._children.ended()
        self._left_tidy.update(host for host, code in ended if code == Exit.DONE and not self._restarts[host])
        return ended

    def _fork(self, host: _Host) -> None:
        self._children.start(host, partial(self._be_agent, host), [host.listener.fileno(), *self._ledger.descriptors])

    def _be_agent(self, host: _Host) -> int:
        # A host of thousands makes many small objects and next to no cycles, so frequent collections find nothing.
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        # The terminal is shared, so it gets a warning's summary and none of its figures.
        settings = AgentSettings(
            list(host.group.values()),
            lambda warning: self._children.note("warning", warning.summary),
            timeout_s=self._options.timeout_s,
            ocpp=self._options.ocpp,
            decline_bad_input=False,
            link=self._options.link,
        )
        return run_agent(self._roster, host.keys, host.listener, settings, self._ledger.traffic(host.number)).exit


def split_evenly(items: Sequence[Item], parts: int) -> list[Sequence[Item]]:
    """Consecutive stretches, so that most neighbours on the ring of shares stay together."""
    return [items[len(items) * part // parts : len(items) * (part + 1) // parts] for part in range(parts)]
