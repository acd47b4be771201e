"""The sockets and the clock around the operator.

The method runs in a thread of its own, so that agents are served, and losses noticed, while HiGHS works.
"""

import os
import queue
import socket
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from pathlib import Path

import zmq

from gridveil.energy_io.arrays import Floats
from gridveil.operator_node.fleet import Aborted, FleetChanged
from gridveil.operator_node.master.compiled import compile_model
from gridveil.operator_node.master.model import Model
from gridveil.operator_node.network.coordinator import Coordinator
from gridveil.operator_node.network.membership import Membership
from gridveil.operator_node.network.phases import Phase
from gridveil.operator_node.network.transcript import Transcript
from gridveil.operator_node.options import NetworkOptions, Progress, SolveOptions
from gridveil.operator_node.result import TRANSCRIPT_FILE, Record
from gridveil.operator_node.solve import solve
from gridveil.protocol.channels import Channels, payload_of, sender_key, waiting
from gridveil.protocol.codec import MAX_MESSAGE_BYTES
from gridveil.protocol.keys import KeyPair
from gridveil.protocol.link import FULL_SPEED, Link
from gridveil.protocol.questions import Question, Total
from gridveil.protocol.roster import Roster
from gridveil.protocol.traffic import Traffic

_LONGEST_REASON = 4096
_TICK_S = 0.05


@dataclass(frozen=True)
class OperatorSettings:
    """The settings of the operator's process."""

    solve_options: SolveOptions
    network_options: NetworkOptions
    started: float
    """The moment on the monotonic clock from which the time limit and the timings count."""
    on_progress: Callable[[Progress], None]
    on_assembled: Callable[[], None]
    """Called once, when every agent is ready and before the first round."""
    transcript: bool = False
    stop_fd: int | None = None
    """Text that arrives on this descriptor aborts the run, and is given as the reason."""
    on_joining: Callable[[int, int, int], None] = lambda joined, ready, listed: None
    """Called during start-up, whenever more agents have joined or are ready."""
    link: Link = FULL_SPEED
    traffic: Traffic = field(default_factory=Traffic)


class Operator:
    """Conducts one run over ZeroMQ."""

    def __init__(
        self, roster: Roster, keys: KeyPair, listener: socket.socket, model: Model, settings: OperatorSettings
    ) -> None:
        self._roster, self._model, self._settings = roster, model, settings
        self._channels = Channels(keys, roster.seats, settings.traffic)
        self._router = self._channels.serve(zmq.ROUTER, listener, MAX_MESSAGE_BYTES)
        parties = Membership(roster, self._send, settings.traffic, settings.link)
        self._coordinator = Coordinator(
            parties, model.horizon, settings.solve_options, settings.network_options, time.monotonic()
        )
        self._fleet = _ThreadedFleet(self._coordinator)
        self._transcript = Transcript() if settings.transcript else None
        self._question: Question | None = None
        self._assembled: float | None = None
        self._asked = self._round_seconds = 0.0
        self._startup_shown: tuple[Phase, int] | None = None
        for source in (self._router, self._fleet.bell, settings.stop_fd):
            if source is not None:
                self._channels.watch(source)

    def run(self) -> Record:
        """Conduct the run to its end. Ctrl-C aborts it. A solve may still be under way afterwards."""
        threading.Thread(target=self._work, daemon=True).start()
        try:
            ending = self._serve()
        except KeyboardInterrupt:
            ending = Aborted("the operator was interrupted")
        solved = time.monotonic()
        record = ending if isinstance(ending, Record) else Record.begin(self._model.horizon, self._coordinator.method)
        self._coordinator.close(record.status if record.allocation_kw is None else None, solved)
        while self._coordinator.phase is not Phase.CLOSED:
            self._listen()
        self._coordinator.parties.outbox.drain()
        self._channels.close()
        if isinstance(ending, Aborted):
            record.message = f"{ending}."
        elif isinstance(ending, Exception):
            raise ending
        self._complete(record, solved)
        return record

    def save_transcript(self, folder: Path) -> None:
        """Write the transcript, if one was kept."""
        if self._transcript:
            self._transcript.save(folder / TRANSCRIPT_FILE)

    def _work(self) -> None:
        try:
            compile_model(self._model)
            settings = self._settings
            self._fleet.post(
                solve(self._model, self._fleet, settings.solve_options, settings.started, settings.on_progress)
            )
        except Exception as error:
            self._fleet.post(error)

    def _serve(self) -> Record | Exception:
        coordinator, posted = self._coordinator, None
        while True:
            ready = self._listen()
            if self._settings.stop_fd in ready:
                return Aborted(os.read(self._settings.stop_fd, _LONGEST_REASON).decode(errors="replace"))
            if isinstance(coordinator.outcome, Aborted):
                return coordinator.outcome
            if coordinator.revision:
                self._fleet.joined.set()
            if self._fleet.bell in ready:
                posted = self._fleet.take()
            if isinstance(posted, Record) and isinstance(coordinator.outcome, FleetChanged):
                return Aborted(str(coordinator.outcome))
            if isinstance(posted, Record | Exception):
                return posted
            if self._assembled is None:
                self._follow_startup()
            if posted and self._assembled is not None:
                self._question, posted, self._asked = posted, None, time.monotonic()
                if coordinator.outcome is None:
                    coordinator.ask(self._question, self._asked)
            self._pass_on_outcome()

    def _follow_startup(self) -> None:
        phase, awaited, listed = self._coordinator.phase, self._coordinator.awaited, len(self._roster.agents)
        if self._startup_shown != (phase, len(awaited)):
            self._startup_shown = (phase, len(awaited))
            present = self._coordinator.parties.size
            replied = present - self._coordinator.parties.count(awaited)
            self._settings.on_joining(*((replied, 0) if phase is Phase.JOINING else (present, replied)), listed)
        if phase is Phase.IDLE:
            self._keep_pinging_during(self._settings.on_assembled)
            self._assembled = time.monotonic()

    def _keep_pinging_during(self, task: Callable[[], None]) -> None:
        """Clearing an earlier run's files can take longer than the agents wait for a silent operator."""
        with ThreadPoolExecutor(1) as helper:
            running = helper.submit(task)
            while wait([running], _TICK_S).not_done:
                self._coordinator.tick(time.monotonic())
                self._coordinator.parties.outbox.flush()
            running.result()

    def _pass_on_outcome(self) -> None:
        outcome = self._coordinator.outcome
        if self._question and outcome is not None:
            self._round_seconds += time.monotonic() - self._asked
            if self._transcript and not isinstance(outcome, Exception):
                self._transcript.total(self._coordinator.rounds, self._question, outcome)
            self._question = self._coordinator.outcome = None
            self._fleet.replies.put(outcome)

    def _listen(self) -> dict[zmq.Socket | int, int]:
        outbox = self._coordinator.parties.outbox
        ready = self._channels.wait(min(self._coordinator.next_deadline(), outbox.next_due) - time.monotonic())
        if self._router in ready:
            for route, *frames in waiting(self._router):
                key, payload = sender_key(frames[0]), payload_of(frames)
                if self._transcript:
                    self._transcript.message(self._roster.agents[self._roster.seats[key][0]].name, payload)
                self._coordinator.receive(key, route.bytes, payload, time.monotonic())
        self._coordinator.tick(time.monotonic())
        outbox.flush()
        return ready

    def _send(self, route: bytes, payload: bytes) -> None:
        self._router.send(route, zmq.SNDMORE)
        self._router.send(payload, copy=False)

    def _complete(self, record: Record, solved: float) -> None:
        coordinator, started = self._coordinator, self._settings.started
        record.sharing, record.neighbours = self._settings.network_options.sharing, coordinator.neighbours
        record.agents, record.absent = coordinator.parties.size, len(coordinator.parties.absent)
        record.rounds, record.confirmed = coordinator.rounds, coordinator.confirmed
        record.counts = "sent"
        record.set_traffic(coordinator.parties.total_traffic)
        assembled = self._assembled or solved
        master = max(solved - assembled - self._round_seconds, 0)
        record.set_seconds(assembled - started, self._round_seconds, master, time.monotonic() - started)


class _ThreadedFleet:
    """The method's view of the agents, from its own thread."""

    def __init__(self, coordinator: Coordinator) -> None:
        self._coordinator = coordinator
        self._posts: queue.SimpleQueue[Question | Record | Exception] = queue.SimpleQueue()
        self.replies: queue.SimpleQueue[Floats | Exception] = queue.SimpleQueue()
        self.bell, self._ringer = os.pipe()
        self.joined = threading.Event()

    @property
    def size(self) -> int:
        return self._coordinator.parties.size

    @property
    def rounds(self) -> int:
        return self._coordinator.rounds

    @property
    def neighbours(self) -> int:
        return self._coordinator.neighbours

    @property
    def revision(self) -> int:
        self.joined.wait()
        assert self._coordinator.revision is not None
        return self._coordinator.revision

    def ask(self, question: Question[Total]) -> Total:
        self.post(question)
        reply = self.replies.get()
        if isinstance(reply, Exception):
            raise reply
        return question.read(reply, self._coordinator.horizon.periods)

    def post(self, item: Question | Record | Exception) -> None:
        self._posts.put(item)
        os.write(self._ringer, b"!")

    def take(self) -> Question | Record | Exception:
        os.read(self.bell, 1)
        return self._posts.get()
