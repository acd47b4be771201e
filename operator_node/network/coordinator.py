"""The operator's side of the rounds, and its answers to faults. It is handed bytes and the time."""

import math

from gridveil.energy_io.arrays import Floats
from gridveil.operator_node.fleet import Aborted, FleetChanged
from gridveil.operator_node.network.deadlines import Deadlines
from gridveil.operator_node.network.membership import Membership
from gridveil.operator_node.network.phases import TRANSITIONS, Event, Phase
from gridveil.operator_node.network.requirements import requirement_of
from gridveil.operator_node.options import NetworkOptions, SolveOptions
from gridveil.protocol import codec, ring
from gridveil.protocol.graph import degree
from gridveil.protocol.horizon import Horizon
from gridveil.protocol.messages import Adopt, Decline, Done, End, Hello, Message, Nu, Ping, Ready, Sigma, Start, Working
from gridveil.protocol.questions import Question
from gridveil.protocol.revisions import REVISION, announced_method, stated_timeout, tagged_id
from gridveil.protocol.sharing import SumOfSigmas
from gridveil.protocol.traffic import REPORT_BYTES
from gridveil.protocol.wire_names import first_revision, wire_name

_PATIENCE_AFTER_END_S = 3.0


class Coordinator:
    """Takes a run through the phases in phases.py. After any fault it opens a new session, and asks again."""

    def __init__(
        self, parties: Membership, horizon: Horizon, options: SolveOptions, network_options: NetworkOptions, now: float
    ) -> None:
        self.parties, self.horizon, self._options = parties, horizon, network_options
        self._method, self._requirement = options.method, requirement_of(options)
        self._now, self._deadlines = now, Deadlines(network_options.timeout_s, now)
        self._run, self._session = tagged_id(REVISION), b""
        self._attempt = self._serial = self._round = 0
        self._question: Question | None = None
        self.phase, self.awaited = Phase.JOINING, set(parties.members)
        self.rounds = self.confirmed = 0
        self.revision: int | None = None
        """Of the whole run. It is fixed when the first session starts."""
        self.outcome: Floats | Aborted | FleetChanged | None = None
        """The sum for the open question, or why there will be none. Whoever takes it clears it."""

    @property
    def neighbours(self) -> int:
        """The degree of the share graph."""
        return degree(self.parties.size, self._options.sharing, self._options.neighbours)

    @property
    def method(self) -> str:
        """The method that Start names."""
        return announced_method(self._method, self.revision or REVISION)

    def ask(self, question: Question, now: float) -> None:
        """Put this question as soon as the agents are ready. Its sum appears in `outcome`."""
        self._now, self._question = now, question
        self._serial += 1
        if self.phase is not Phase.JOINING:
            self._deadlines.begin(now)
        if self.phase is Phase.IDLE:
            self._fire(Event.ASKED)

    def close(self, status: str | None, now: float) -> None:
        """Tell the agents to adopt what the last question settled, or with a status, that there is nothing."""
        self._now, self.outcome = now, None
        self._final = Adopt(self._run, self._serial) if status is None else End(self._run, status)
        self._fire(Event.ENDED)

    def receive(self, key: str, route: bytes, payload: bytes, now: float) -> None:
        """Take in one message. `key` authenticated the connection, and alone says who is speaking."""
        self._now = now
        if self.phase is Phase.FAILED:
            return
        try:
            message = codec.decode(payload)
            accepted = type(message) in TRANSITIONS[self.phase] and self._handle(key, route, message)
        except codec.OtherVersion as error:
            accepted = False
            self._refuse(key, route, str(error))
        except codec.Malformed:
            accepted = False
        if not accepted:
            self.parties.traffic.drop()

    def tick(self, now: float) -> None:
        """Act on the deadlines that have passed."""
        self._now = now
        if now >= self._timed_out_at():
            self._time_out()
        if now >= self._stalled_at():
            self._fire(Event.FAULT)
        if now >= self._deadlines.ping_at:
            self._ping()

    def next_deadline(self) -> float:
        """When `tick` next has something to do."""
        return min(self._timed_out_at(), self._stalled_at(), self._deadlines.ping_at)

    def _fire(self, event: Event) -> None:
        """Move to the phase that the table gives, and do what begins it."""
        self.phase = TRANSITIONS[self.phase][event]
        match self.phase:
            case Phase.STARTING:
                self._start_session()
            case Phase.IDLE if self._question is not None:
                self._fire(Event.ASKED)
            case Phase.SUMMING:
                self._open_round()
            case Phase.CLOSING:
                self._deadlines.begin(self._now)
                self.awaited = self.parties.reachable
                self._request(self._final)
                self._check_all_replied()

    def _handle(self, key: str, route: bytes, message: Message) -> bool:
        match message:
            case Sigma() if self.parties.roster.speaks_for(key, message.sender) and self._sum.add(message):
                self._deadlines.note_reply((Sigma, message.sender), self._now)
                if not self._sum.awaited:
                    self._question, self.outcome = None, ring.decode(self._sum.words)
                    self._fire(Event.ALL_REPLIED)
            case Hello():
                return self._on_hello(key, route, message)
            case Working(self._run) if key in self.parties.members:
                self._deadlines.note_work(self._now)
            case Ready(self._session) if key in self.awaited:
                self._note_reply(Ready, key)
            case Decline() if key in self.parties.members:
                self._lose({key}, "cannot take part")
            case Done(self._run, adopted, report) if key in self.awaited and len(report) == REPORT_BYTES:
                self.parties.reported.add_report(report)
                self.confirmed += adopted * self.parties.count([key])
                self._note_reply(Done, key)
            case _:
                return False
        return True

    def _on_hello(self, key: str, route: bytes, hello: Hello) -> bool:
        if hello.roster != self.parties.roster.digest:
            self._refuse(key, route, "has another roster than the operator")
            return False
        if self.phase is Phase.JOINING:
            self.parties.members.add(key)
        if key not in self.parties.members:
            self._refuse(key, route, "is too late: the run went on without it")
            return False
        if not self.parties.greet(key, route, hello):
            return False
        self._deadlines.suit_agent(hello.timeout_s)
        self._deadlines.note_progress(self._now)
        if self.phase is Phase.JOINING:
            self._note_reply(Hello, key)
        elif self.phase is Phase.CLOSING:
            self.parties.tell(self._final, [key])
        elif self.revision and self.parties.older_than(self.revision, [key]):
            self._dismiss({key}, "came back as an older gridveil than the run began with")
        elif self.phase is Phase.STARTING:
            self.awaited.add(key)
            self.parties.tell(self._start, [key])
        else:
            self._fire(Event.FAULT)
        return True

    def _note_reply(self, kind: type, key: str) -> None:
        self._deadlines.note_reply((kind, key), self._now)
        self.awaited.discard(key)
        self._check_all_replied()

    def _check_all_replied(self) -> None:
        if not self.awaited:
            self._fire(Event.ALL_REPLIED)

    def _start_session(self) -> None:
        if self.revision is None:
            if outdated := self.parties.older_than(self._requirement.revision, self.parties.members):
                return self._dismiss(outdated, self._requirement.complaint)
            self.revision = self.parties.common_revision
            self._run = tagged_id(self.revision)
        self._attempt, self._round, self.awaited = self._attempt + 1, 0, set(self.parties.members)
        group = (self._options.sharing, self.neighbours, self.parties.absent)
        timeout_s = stated_timeout(self._options.timeout_s, self.revision)
        self._start = Start(self._run, self._attempt, self.horizon, self.method, *group, timeout_s)
        self._session = codec.session_id(self.parties.roster.digest, codec.encode(self._start))
        self._summands = self.parties.summands(self.parties.members)
        self._request(self._start)

    def _open_round(self) -> None:
        assert self._question is not None and self.revision is not None
        if (needed := first_revision(self._question)) > self.revision:
            outdated = self.parties.names(self.parties.older_than(needed, self.parties.members))
            return self._abort(f"{outdated} must be upgraded to a newer gridveil for {wire_name(self._question)}")
        self._round += 1
        self.rounds += 1
        length = self._question.answer_length(self.horizon.periods)
        self._sum = SumOfSigmas(self._session, self._round, self._summands, length)
        reply_bytes = self._sum.words.nbytes + self._start.neighbours * codec.MAX_SHARE_BYTES
        self._request(Nu(self._session, self._round, self._serial, self._question), reply_bytes)

    def _request(self, message: Message, reply_bytes: int = codec.MAX_SHARE_BYTES) -> None:
        sent_bytes = self.parties.tell(message, self.parties.reachable)
        self._deadlines.note_request(self._now, self.parties.link.round_trip_s(sent_bytes + reply_bytes))

    def _ping(self) -> None:
        """An agent whose Ready is overdue gets none: if its messages are being lost, silence makes it reconnect."""
        overdue = self.awaited if self.phase is Phase.STARTING else set()
        self.parties.tell(Ping(), self.awaited if self.phase is Phase.CLOSING else self.parties.reachable - overdue)
        self._deadlines.note_ping(self._now)

    def _timed_out_at(self) -> float:
        if self.phase in (Phase.IDLE, Phase.FAILED, Phase.CLOSED):
            return math.inf
        ended = self.phase is Phase.CLOSING and isinstance(self._final, End)
        return self._deadlines.timed_out_at(_PATIENCE_AFTER_END_S if ended else math.inf)

    def _stalled_at(self) -> float:
        return self._deadlines.stalled_at if self.phase is Phase.SUMMING else math.inf

    def _time_out(self) -> None:
        wait = f"{self._options.timeout_s:g} s"
        if self.phase is Phase.CLOSING:
            self._fire(Event.TIMED_OUT)
        elif self.phase is Phase.SUMMING:
            stuck = self.parties.names({self.parties.roster.agents[agent].public_key for agent in self._sum.awaited})
            self._abort(f"{stuck} gave no answer for {wait}; check the links between the agents")
        else:
            reason = "did not join within" if self.phase is Phase.JOINING else "stayed away for"
            self._lose(set(self.awaited), f"{reason} {wait}")

    def _refuse(self, key: str, route: bytes, reason: str) -> None:
        """Turn away a party that has not been let in."""
        self.parties.refuse(key, route, reason)
        if self.phase is Phase.JOINING and key in self.awaited:
            self._lose({key}, reason)

    def _dismiss(self, keys: set[str], reason: str) -> None:
        """Turn away members."""
        for key in keys:
            self.parties.refuse(key, self.parties.route(key), reason)
        self._lose(keys, reason)

    def _lose(self, keys: set[str], reason: str) -> None:
        """Go on without these parties if the options and the other agents allow it, and abort if not."""
        self.parties.members -= keys
        self.awaited -= keys
        problem = f"{self.parties.names(keys)} {reason}"
        if self._options.min_agents is None or self.parties.size < self._options.min_agents:
            self._abort(problem)
        elif self.rounds and not self.parties.all_may_shrink:
            self._abort(f"{problem}, and not all of the others allow a change of roster")
        elif self.phase is not Phase.JOINING or not self.awaited:
            if self.rounds:
                self._question, self.outcome = None, FleetChanged(problem)
            self._deadlines.note_progress(self._now)
            self._fire(Event.ALL_REPLIED if self.phase is Phase.JOINING else Event.FAULT)

    def _abort(self, reason: str) -> None:
        self.outcome = Aborted(reason)
        self._fire(Event.ABORTED)
