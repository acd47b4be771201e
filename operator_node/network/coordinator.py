"""The operator's side of the rounds, and its answers to faults. It is handed bytes and the time."""

import math
from enum import Enum, auto

import numpy as np

from gridveil.energy_io.arrays import Floats
from gridveil.operator_node.fleet import Aborted, FleetChanged
from gridveil.operator_node.network.membership import Membership
from gridveil.operator_node.network.requirements import requirement_of
from gridveil.operator_node.options import NetworkOptions, SolveOptions
from gridveil.protocol import codec, ring
from gridveil.protocol.graph import degree
from gridveil.protocol.horizon import Horizon
from gridveil.protocol.messages import (
    Adopt,
    Decline,
    Done,
    End,
    Hello,
    Message,
    Nu,
    Ping,
    Ready,
    Refuse,
    Sigma,
    Start,
)
from gridveil.protocol.questions import Question
from gridveil.protocol.revisions import REVISION, announced_method, tagged_id
from gridveil.protocol.traffic import REPORT_BYTES
from gridveil.protocol.wire_names import first_revision, wire_name

_PATIENCE_AFTER_END_S = 3.0
_SHORTEST_PING_S = 0.05


class Phase(Enum):
    JOINING = auto()
    STARTING = auto()
    IDLE = auto()
    SUMMING = auto()
    CLOSING = auto()
    CLOSED = auto()


class Coordinator:
    """Any fault is met the same way: a new session, with fresh masks, in which the question is put again."""

    def __init__(
        self, parties: Membership, horizon: Horizon, options: SolveOptions, network_options: NetworkOptions, now: float
    ) -> None:
        self.parties, self.horizon, self._network_options = parties, horizon, network_options
        self._method, self._requirement = options.method, requirement_of(options)
        self.revision: int | None = None
        """Of the whole run. It is fixed when the first session starts."""
        self._roster = roster = parties.roster
        self._run, self._attempt, self._session = tagged_id(REVISION), 0, b""
        self._awaited = set(roster.seats)
        self._awaited_sigmas: set[int] = set()
        self._question: Question | None = None
        self._serial = self._round = 0
        self._seen_since_asking: set[tuple[Phase, str | int]] = set()
        self._now = self._progressed = self._stirred = self._spoke = now
        self._ping_s = network_options.timeout_s / 4
        self.phase = Phase.JOINING
        self.rounds = self.confirmed = 0
        self.outcome: Floats | Aborted | FleetChanged | None = None
        """The sum for the open question, or why there will be none. Whoever takes it clears it."""

    @property
    def neighbours(self) -> int:
        return degree(self.parties.size, self._network_options.sharing, self._network_options.neighbours)

    @property
    def method(self) -> str:
        """The method that Start names."""
        return announced_method(self._method, self.revision or REVISION)

    def ask(self, question: Question, now: float) -> None:
        self._now, self._question = now, question
        self._serial += 1
        if self.phase is not Phase.JOINING:
            self._seen_since_asking.clear()
            self._progressed = now
        if self.phase is Phase.IDLE:
            self._open_round()

    def close(self, status: str | None, now: float) -> None:
        """Tell the agents to adopt what the last question settled, or with a status, that there is nothing."""
        self.outcome = None
        self._final = Adopt(self._run, self._serial) if status is None else End(self._run, status)
        self._now = self._progressed = now
        self._awaited = self.parties.reachable
        self.phase = Phase.CLOSING if self._awaited else Phase.CLOSED
        self._tell_all(self._final)

    def receive(self, key: str, route: bytes, payload: bytes, now: float) -> None:
        """`key` authenticated the connection, and alone says who is speaking."""
        self._now = now
        if isinstance(self.outcome, Aborted):
            return
        try:
            accepted = self._handle(key, route, codec.decode(payload))
        except codec.OtherVersion as error:
            accepted = False
            self._refuse(key, route, str(error))
        except codec.Malformed:
            accepted = False
        self.parties.traffic.dropped += not accepted

    def tick(self, now: float) -> None:
        """Act on the deadlines that have passed."""
        self._now = now
        if now >= self._deadline():
            self._time_out()
        if now >= self._retry_time():
            self._start_session()
        if now >= self._spoke + self._ping_s:
            self._tell_all(Ping())

    def next_deadline(self) -> float:
        return min(self._deadline(), self._retry_time(), self._spoke + self._ping_s)

    def _handle(self, key: str, route: bytes, message: Message) -> bool:
        match message, self.phase:
            case Sigma() as sigma, Phase.SUMMING:
                return self._on_sigma(key, sigma)
            case Hello() as hello, _:
                return self._on_hello(key, route, hello)
            case Ready(self._session), Phase.STARTING if key in self._awaited:
                self._note_progress(key)
                self._arrive(key)
            case Decline(), Phase.STARTING | Phase.IDLE | Phase.SUMMING if key in self.parties.members:
                self._lose({key}, "cannot take part")
            case Done(self._run, adopted, report), Phase.CLOSING if (
                key in self._awaited and len(report) == REPORT_BYTES
            ):
                self.parties.traffic.add_report(report)
                self.confirmed += adopted * len(self._roster.seats[key])
                self._progressed = self._now
                self._arrive(key)
            case _:
                return False
        return True

    def _on_hello(self, key: str, route: bytes, hello: Hello) -> bool:
        if hello.roster != self._roster.digest:
            self._refuse(key, route, "has another roster than the operator")
            return False
        if self.phase is Phase.JOINING:
            self.parties.members.add(key)
        if key not in self.parties.members:
            self._refuse(key, route, "is too late: the run went on without it")
            return False
        if not self.parties.greet(key, route, hello):
            return False
        if self.revision and key in self.parties.older_than(self.revision):
            self._dismiss({key}, "came back as an older gridveil than the run began with")
            return True
        self._ping_s = max(min(self._ping_s, hello.timeout_s / 4), _SHORTEST_PING_S)
        self._progressed = self._now
        if self.phase is Phase.JOINING:
            self._arrive(key)
        elif self.phase is Phase.STARTING:
            self._awaited.add(key)
            self.parties.tell(self._start, [key])
        elif self.phase in (Phase.IDLE, Phase.SUMMING):
            self._start_session()
        else:
            self.parties.tell(self._final, [key])
        return True

    def _on_sigma(self, key: str, sigma: Sigma) -> bool:
        current = (sigma.session, sigma.round, len(sigma.words)) == (
            self._session,
            self._round,
            self._total.nbytes,
        )
        if not (current and sigma.sender in self._awaited_sigmas and self._roster.speaks_for(key, sigma.sender)):
            return False
        self._total += np.frombuffer(sigma.words, ring.WORD)
        self._awaited_sigmas.remove(sigma.sender)
        self._note_progress(sigma.sender)
        if not self._awaited_sigmas:
            self.phase, self._question, self.outcome = Phase.IDLE, None, ring.decode(self._total)
        return True

    def _arrive(self, key: str) -> None:
        self._awaited.discard(key)
        if self._awaited:
            return
        if self.phase is Phase.JOINING:
            self._start_session()
        elif self.phase is Phase.CLOSING:
            self.phase = Phase.CLOSED
        elif self._question is None:
            self.phase = Phase.IDLE
        else:
            self._open_round()

    def _start_session(self) -> None:
        if self.revision is None:
            if outdated := self.parties.older_than(self._requirement.revision):
                return self._dismiss(outdated, self._requirement.complaint)
            self.revision = self.parties.common_revision
            self._run = tagged_id(self.revision)
        self._attempt += 1
        self._start = Start(
            self._run,
            self._attempt,
            self.horizon,
            self.method,
            self._network_options.sharing,
            self.neighbours,
            self.parties.absent,
        )
        self._session, self._round = codec.session_id(self._roster.digest, codec.encode(self._start)), 0
        self.phase, self._awaited = Phase.STARTING, set(self.parties.members)
        self._tell_all(self._start)

    def _open_round(self) -> None:
        assert self._question is not None
        needed = first_revision(self._question)
        if needed > (self.revision or REVISION):
            outdated = self.parties.older_than(needed)
            self.outcome = Aborted(f"{self.parties.names(outdated)} must be upgraded for {wire_name(self._question)}")
            return
        self._round += 1
        self.rounds += 1
        self._total = np.zeros(self._question.answer_length(self.horizon.periods), ring.WORD)
        self._awaited_sigmas = {agent for key in self.parties.members for agent in self._roster.seats[key]}
        self.phase, self._stirred = Phase.SUMMING, self._now
        self._tell_all(Nu(self._session, self._round, self._serial, self._question))

    def _note_progress(self, who: str | int) -> None:
        """Only a first reply buys more time, so that repeating a round cannot go on for ever."""
        self._stirred = self._now
        if (self.phase, who) not in self._seen_since_asking:
            self._seen_since_asking.add((self.phase, who))
            self._progressed = self._now

    def _deadline(self) -> float:
        if self.phase in (Phase.IDLE, Phase.CLOSED) or isinstance(self.outcome, Aborted):
            return math.inf
        ended = self.phase is Phase.CLOSING and isinstance(self._final, End)
        return self._progressed + min(self._network_options.timeout_s, _PATIENCE_AFTER_END_S if ended else math.inf)

    def _retry_time(self) -> float:
        """A lost agent silences its neighbours too. Starting again shows who is really gone."""
        return (
            self._stirred + self._network_options.timeout_s / 3
            if self.phase is Phase.SUMMING and self.outcome is None
            else math.inf
        )

    def _time_out(self) -> None:
        wait = f"{self._network_options.timeout_s:g} s"
        if self.phase is Phase.CLOSING:
            self.phase = Phase.CLOSED
        elif self.phase is Phase.SUMMING:
            stuck = {self._roster.agents[agent].public_key for agent in self._awaited_sigmas}
            self.outcome = Aborted(
                f"{self.parties.names(stuck)} gave no answer for {wait}; check the links between the agents"
            )
        else:
            self._lose(
                set(self._awaited),
                f"did not join within {wait}" if self.phase is Phase.JOINING else f"stayed away for {wait}",
            )

    def _refuse(self, key: str, route: bytes, reason: str) -> None:
        self.parties.reply(Refuse(f"it {reason}"), route)
        if self.phase is Phase.JOINING and key in self._awaited:
            self._lose({key}, reason)

    def _dismiss(self, keys: set[str], reason: str) -> None:
        self.parties.tell(Refuse(f"it {reason}"), keys)
        if self.phase is not Phase.CLOSING:
            self._lose(keys, reason)

    def _lose(self, keys: set[str], reason: str) -> None:
        self.parties.members -= keys
        self._awaited -= keys
        problem = f"{self.parties.names(keys)} {reason}"
        if self._network_options.min_agents is None or self.parties.size < self._network_options.min_agents:
            self.outcome = Aborted(problem)
        elif self.rounds and not self.parties.all_may_shrink:
            self.outcome = Aborted(f"{problem}, and not all of the others allow a change of roster")
        elif self.phase is not Phase.JOINING or not self._awaited:
            if self.rounds:
                self._question, self.outcome = None, FleetChanged(problem)
            self._progressed = self._now
            self._start_session()

    def _tell_all(self, message: Message) -> None:
        self._spoke = self._now
        self.parties.tell(message, self._awaited if self.phase is Phase.CLOSING else self.parties.reachable)
