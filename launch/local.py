"""A run on this machine: one process for the operator, and one for each agent or group of agents."""

import gc
import os
import signal
import socket
import time
from collections import Counter
from dataclasses import dataclass
from functools import partial

from gridveil.agent_node.network.party import AgentSettings, Seat
from gridveil.agent_node.network.process import run_agent
from gridveil.agent_node.schedule import remove_leftovers
from gridveil.energy_io.errors import InputError
from gridveil.energy_io.writing import remove_partial_files
from gridveil.launch.children import Children
from gridveil.launch.job import Job
from gridveil.launch.output import agent_folder, clear_output, require_writable
from gridveil.launch.progress import ProgressLine
from gridveil.launch.resources import reserve_for_run
from gridveil.launch.scenario_files import OPERATOR_FILE, agent_paths
from gridveil.launch.terminal import Warnings
from gridveil.operator_node.result import Record, read_record, write_record
from gridveil.protocol.channels import listen
from gridveil.protocol.constants import Exit
from gridveil.protocol.graph import ShareGraph, degree
from gridveil.protocol.keys import KeyPair
from gridveil.protocol.roster import OPERATOR, Entry, Roster

MAX_RESTARTS = 3
_OBJECTS_BETWEEN_COLLECTIONS = 100_000
_POLL_S = 0.02
_GRACE_S = 10.0


class OperatorLost(Exception):
    """The operator's process ended without a result."""


@dataclass(frozen=True, eq=False)
class _Host:
    """The launcher holds each port, so that a restarted party is found where it was."""

    name: str
    keys: KeyPair
    listener: socket.socket
    seats: list[Seat]

    def entry(self, name: str) -> Entry:
        return Entry(name, self.keys.public, f"127.0.0.1:{self.listener.getsockname()[1]}")


class LocalRun:
    """The launcher hands each party its path, and opens none of their files."""

    def __init__(self, job: Job) -> None:
        self._job, self._started = job, time.monotonic()
        paths = agent_paths(job.scenario)
        require_writable(job.out)
        self._children: Children[_Host] = Children()
        self._stop_reader, self._stop_writer = os.pipe()
        seats = [Seat(index, path, agent_folder(job.out, name)) for index, (name, path) in enumerate(paths.items())]
        count = min(job.processes or len(seats), len(seats))
        graph = ShareGraph(
            len(seats),
            job.network_options.sharing,
            degree(len(seats), job.network_options.sharing, job.network_options.neighbours),
        )
        reserve_for_run(count, min(len(graph.sends_to(0)), count - 1))
        groups = [seats[len(seats) * n // count : len(seats) * (n + 1) // count] for n in range(count)]
        self._operator, *self._hosts = (
            _Host(group[0].file.stem if group else OPERATOR, KeyPair.generate(), listen("127.0.0.1:0"), group)
            for group in [[], *groups]
        )
        agents = tuple(host.entry(seat.file.stem) for host in self._hosts for seat in host.seats)
        self._roster = Roster(self._operator.entry(OPERATOR), agents)
        self._restarts: Counter[_Host] = Counter()
        self._warnings = Warnings()
        self._errors: list[str] = []
        self._assembled = False

    def run(self) -> Record:
        """Raises InputError, OperatorLost or KeyboardInterrupt, each after every process has ended."""
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        finished = False
        try:
            self._start_all()
            self._supervise()
            finished = True
        finally:
            for stopping in (signal.SIGINT, signal.SIGTERM):
                signal.signal(stopping, signal.SIG_IGN)
            self._children.kill_all()
            self._read_notes()
            self._tidy(finished)
            for stopping in (signal.SIGINT, signal.SIGTERM):
                signal.signal(stopping, signal.default_int_handler)
        self._warnings.close()
        return read_record(self._job.out)

    def _start_all(self) -> None:
        # Computed once here and left alone by the collector, these stay in memory that all children share.
        _ = self._roster.digest, self._roster.seats
        gc.freeze()
        self._children.start(self._operator, self._be_operator, [self._operator.listener.fileno(), self._stop_reader])
        for host in self._hosts:
            self._start_agent(host)

    def _start_agent(self, host: _Host) -> None:
        self._children.start(host, partial(self._be_agent, host), [host.listener.fileno()])

    def _supervise(self) -> None:
        give_up = float("inf")
        while True:
            ended = self._children.ended()
            self._read_notes(0 if ended else _POLL_S)
            if self._errors:
                raise InputError(self._errors[0])
            for host, code in ended:
                if host is self._operator:
                    if code != Exit.DONE:
                        raise OperatorLost(f"the operator's process ended unexpectedly ({_cause(code)}).")
                    return
                if code not in tuple(Exit) and self._restarts[host] < MAX_RESTARTS:
                    self._restarts[host] += 1
                    self._warnings.add(f"agent {host.name} died ({_cause(code)}) and is restarted.")
                    self._start_agent(host)
                elif code != Exit.DONE and give_up == float("inf"):
                    why = (
                        "gave up waiting; raise --timeout if the operator is just slow"
                        if code in tuple(Exit)
                        else f"died {MAX_RESTARTS + 1} times"
                    )
                    os.write(self._stop_writer, f"agent {host.name} {why}".encode(errors="replace"))
                    give_up = time.monotonic() + _GRACE_S + self._job.network_options.timeout_s
            if time.monotonic() > give_up:
                raise OperatorLost("the operator's process stopped answering.")

    def _read_notes(self, wait_s: float = 0) -> None:
        for kind, text in self._children.notes(wait_s):
            self._assembled |= kind == "assembled"
            if kind == "error":
                self._errors.append(text)
            elif kind == "warning":
                self._warnings.add(text)

    def _tidy(self, finished: bool) -> None:
        """Before the agents have assembled, nothing has been touched, and an earlier result is still whole."""
        if self._assembled and not finished:
            clear_output(self._job.out)
        remove_partial_files(self._job.out)
        for seat in (seat for host in self._hosts for seat in host.seats) if finished else ():
            remove_leftovers(seat.folder)

    def _be_operator(self) -> int:
        # Imported in the child, so that no agent's process ever holds CVXPY.
        from gridveil.launch.load_model import load_model
        from gridveil.operator_node.network.process import Operator, OperatorSettings

        job, progress = self._job, ProgressLine(self._job.quiet)
        model = load_model(
            job.scenario / OPERATOR_FILE, job.master, lambda text: self._children.note("warning", str(text))
        )
        settings = OperatorSettings(
            job.solve_options,
            job.network_options,
            self._started,
            progress.show,
            self._on_assembled,
            job.transcript,
            self._stop_reader,
        )
        operator = Operator(self._roster, self._operator.keys, self._operator.listener, model, settings)
        record = operator.run()
        progress.close()
        if record.status == "aborted":
            self._on_assembled()
        operator.save_transcript(job.out)
        write_record(record, job.out)
        return Exit.DONE

    def _on_assembled(self) -> None:
        self._children.note("assembled")
        clear_output(self._job.out)

    def _be_agent(self, host: _Host) -> int:
        # A host of thousands makes many small objects and next to no cycles, so frequent collections find nothing.
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        # The terminal is shared, so it gets a warning's summary and none of its figures.
        settings = AgentSettings(
            host.seats,
            lambda warning: self._children.note("warning", warning.summary),
            timeout_s=self._job.network_options.timeout_s,
            ocpp=self._job.ocpp,
            decline_bad_input=False,
        )
        return run_agent(self._roster, host.keys, host.listener, settings).exit


def _cause(code: int) -> str:
    return f"signal {-code}" if code < 0 else f"exit {code}"
