"""A run from one command: the operator's process on this machine, and the agents' here or on a cluster."""

import math
import signal
import time
from collections.abc import Iterable
from dataclasses import replace

from gridveil.agent_node.network.settings import Seat
from gridveil.energy_io.errors import InputError
from gridveil.energy_io.writing import remove_partial_files
from gridveil.launch.agent_processes import AgentProcesses, Agents, HostOptions, Sent, split_evenly
from gridveil.launch.children import Note
from gridveil.launch.job import Job
from gridveil.launch.operator_process import OperatorLost, OperatorProcess
from gridveil.launch.output import agent_folder, clear_output, require_writable
from gridveil.launch.resources import reserve_files
from gridveil.launch.scenario_files import agent_paths
from gridveil.launch.terminal import Warnings
from gridveil.operator_node.result import Record, read_record, write_record
from gridveil.protocol.addresses import address_of, listen
from gridveil.protocol.constants import OPERATOR
from gridveil.protocol.graph import ShareGraph, degree
from gridveil.protocol.keys import KeyPair
from gridveil.protocol.link import Link
from gridveil.protocol.roster import Entry, Roster
from gridveil.protocol.trace import TRACE_FILE, write_trace
from gridveil.protocol.traffic import Traffic

__all__ = ["LocalRun", "OperatorLost"]

_POLL_S = 0.02
_GRACE_S = 10.0


class LocalRun:
    """Starts every party, watches them, and writes the result when all have ended."""

    def __init__(self, job: Job) -> None:
        self._job, self._started, self._began = job, time.monotonic(), time.time()
        paths = agent_paths(job.scenario)
        require_writable(job.out)
        seats = [(name, Seat(n, path, agent_folder(job.out, name))) for n, (name, path) in enumerate(paths.items())]
        self._groups = [dict(part) for part in split_evenly(seats, min(job.processes or len(seats), len(seats)))]
        self._names, self._link = list(paths), Link(job.delay_ms, job.link_kbit)
        self._warnings = Warnings()
        self._give_up_at = math.inf
        self._agents = self._place_agents()
        reserve_files(len(self._groups), ", or host the agents in fewer processes with --processes")
        self._operator = OperatorProcess(job, len(seats), self._link, self._started)

    def run(self) -> Record:
        """Raises InputError, OperatorLost or KeyboardInterrupt, each after every process has ended."""
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        record = None
        try:
            self._start()
            record = self._supervise()
        finally:
            for stopping in (signal.SIGINT, signal.SIGTERM):
                signal.signal(stopping, signal.SIG_IGN)
            try:
                self._close(record)
            finally:
                for stopping in (signal.SIGINT, signal.SIGTERM):
                    signal.signal(stopping, signal.default_int_handler)
        self._warnings.close()
        return read_record(self._job.out)

    def _place_agents(self) -> Agents:
        job, network, agents = self._job, self._job.network_options, len(self._names)
        graph = ShareGraph(agents, network.sharing, degree(agents, network.sharing, network.neighbours))
        peers_each = min(len(graph.sends_to(0)), len(self._groups) - 1)
        options = HostOptions(network.timeout_s, job.ocpp, self._link, job.trace, peers_each)
        if job.scheduler is None:
            return AgentProcesses(self._groups, options)
        from gridveil.launch.cluster.agents import ClusterAgents

        return ClusterAgents(job.scheduler, self._groups, options)

    def _start(self) -> None:
        self._operator.fork()
        entries, own_host = self._agents.prepare()
        keys, listener = KeyPair.generate(), listen(f"{own_host}:0")
        # Whoever looks at single messages, or slows them down, needs each agent's own.
        pooled = self._hosts_several and not (self._job.transcript or self._job.trace or self._link.is_slow)
        roster = Roster(Entry(OPERATOR, keys.public, address_of(listener)), tuple(entries), pooled)
        self._agents.start(roster)
        self._operator.begin(roster, keys, listener)

    @property
    def _hosts_several(self) -> bool:
        return len(self._groups) < len(self._names)

    def _supervise(self) -> Record:
        while self._operator.record is None:
            self._take_in(self._operator.poll(_POLL_S))
            self._take_in(self._agents.poll())
            if time.monotonic() > self._give_up_at:
                raise OperatorLost("the operator's process stopped answering.")
        return self._operator.record

    def _take_in(self, notes: Iterable[Note]) -> None:
        for kind, text in notes:
            if kind == "error":
                raise InputError(text)
            if kind == "warning":
                self._warnings.add(text)
            elif kind == "lost" and self._give_up_at == math.inf:
                self._operator.abort(text)
                self._give_up_at = time.monotonic() + _GRACE_S + self._job.network_options.timeout_s

    def _close(self, record: Record | None) -> None:
        """End every process, and leave either a whole result or none."""
        sent, written = [self._operator.stop()], False
        try:
            sent += self._agents.stop(finished=record is not None)
            if record:
                self._write(self._checked(record), sent)
                written = True
        finally:
            # Before the agents have assembled, nothing has been touched, and an earlier result is still whole.
            if self._operator.assembled and not written:
                clear_output(self._job.out)
            remove_partial_files(self._job.out)

    def _checked(self, record: Record) -> Record:
        """Schedules that were adopted on a worker and then lost with it make the run an aborted one."""
        notes = self._agents.poll()
        self._take_in(note for note in notes if note.kind == "warning")
        losses = [text for kind, text in notes if kind == "files lost"]
        if not losses or record.allocation_kw is None:
            return record
        clear_output(self._job.out)
        kept = ("method", "sharing", "neighbours", "agents", "periods", "horizon", "rounds", "dropped", "seconds")
        return Record(status="aborted", message=f"{losses[0]}.", **{name: getattr(record, name) for name in kept})

    def _write(self, record: Record, sent: list[Sent]) -> None:
        """The launcher's counts replace the operator's, which lack those of an agent that never said Done."""
        job, traffic = self._job, Traffic.total(each.report for each in sent)
        if job.trace:
            # A party that is killed between recording a message and counting it leaves the trace one ahead.
            records, dropped = b"".join(each.trace_records for each in sent), traffic.dropped
            traffic = write_trace(job.out / TRACE_FILE, records, self._names, self._began)
            traffic.drop(dropped)
        record.set_traffic(traffic)
        counts = "protocol" if self._hosts_several else "sent"
        write_record(replace(record, counts=counts, scenario=job.scenario.resolve().name), job.out)
