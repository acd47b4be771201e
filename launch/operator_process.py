"""The operator's process in a run from one command."""

import os
import socket
from contextlib import suppress
from multiprocessing.connection import Pipe
from multiprocessing.reduction import recv_handle, send_handle

from gridveil.energy_io.scenario_folder import OPERATOR_FILE
from gridveil.launch.agent_processes import Sent
from gridveil.launch.children import Children, Note, cause_of
from gridveil.launch.job import Job
from gridveil.launch.ledger import Ledger
from gridveil.launch.output import clear_output
from gridveil.launch.progress import ProgressLine
from gridveil.operator_node.result import Record
from gridveil.protocol.constants import OPERATOR, Exit
from gridveil.protocol.keys import KeyPair
from gridveil.protocol.link import Link
from gridveil.protocol.roster import Roster


class OperatorLost(Exception):
    """The operator's process ended without a result."""


class OperatorProcess:
    """It is forked first and given the roster later, so that it loads its solver while the agents are placed."""

    def __init__(self, job: Job, agents: int, link: Link, started: float) -> None:
        self._job, self._agents, self._link, self._started = job, agents, link, started
        self._children: Children[str] = Children()
        self._ledger = Ledger(1, job.trace)
        self._launcher_end, self._child_end = Pipe()
        self._stop_reader, self._stop_writer = os.pipe()
        self.record: Record | None = None
        """The result, once `poll` has received it."""
        self.assembled = False
        """Whether it has begun to change the output folder."""

    def fork(self) -> None:
        """Start the process."""
        keep = [self._child_end.fileno(), self._stop_reader, *self._ledger.descriptors]
        self._children.start(OPERATOR, self._be_operator, keep)
        self._child_end.close()

    def begin(self, roster: Roster, keys: KeyPair, listener: socket.socket) -> None:
        """Hand it the roster and its port. If it has ended meanwhile, `poll` says why."""
        with suppress(OSError), listener:
            self._launcher_end.send((roster, keys))
            send_handle(self._launcher_end, listener.fileno(), next(iter(self._children.running)))

    def abort(self, reason: str) -> None:
        """Have it end the run, and tell the agents."""
        os.write(self._stop_writer, reason.encode(errors="replace"))

    def poll(self, wait_s: float) -> list[Note]:
        """News of the kinds "warning" and "error". Raises OperatorLost."""
        ended = self._children.ended()
        notes = self._read_notes(0 if ended else wait_s)
        if any(note.kind == "finished" for note in notes):
            with suppress(EOFError, OSError):
                self.record = self._launcher_end.recv()
        for _, code in ended:
            if self.record is None and not any(note.kind == "error" for note in notes):
                raise OperatorLost(f"the operator's process ended unexpectedly ({cause_of(code)}).")
        return notes

    def stop(self) -> Sent:
        """End the process."""
        self._children.kill_all()
        self._read_notes(0)
        sent = Sent(self._ledger.report(), self._ledger.new_trace_records())
        self._ledger.close()
        return sent

    def _read_notes(self, wait_s: float) -> list[Note]:
        notes = list(self._children.notes(wait_s))
        self.assembled |= any(note.kind == "assembled" for note in notes)
        return notes

    def _be_operator(self) -> int:
        job, progress = self._job, ProgressLine(self._job.quiet, self._started)
        progress.joining(0, 0, self._agents)
        # Imported in the child, so that no agent's process ever holds CVXPY.
        from gridveil.launch.load_model import load_model
        from gridveil.operator_node.network.process import Operator, OperatorSettings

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
            progress.joining,
            self._link,
            self._ledger.traffic(0),
        )
        roster, keys = self._child_end.recv()
        operator = Operator(roster, keys, socket.socket(fileno=recv_handle(self._child_end)), model, settings)
        record = operator.run()
        progress.close()
        if record.status == "aborted":
            self._on_assembled()
        operator.save_transcript(job.out)
        self._children.note("finished")
        self._child_end.send(record)
        return Exit.DONE

    def _on_assembled(self) -> None:
        self._children.note("assembled")
        clear_output(self._job.out)
