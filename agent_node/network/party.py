"""An agent's part in a run, from hello to adoption. It is handed bytes and knows no socket."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Protocol

from gridveil.agent_node.network.answering import Answering
from gridveil.agent_node.network.guards import Unwilling
from gridveil.agent_node.network.phases import TRANSITIONS, Event, Phase
from gridveil.agent_node.network.session import Session
from gridveil.agent_node.network.settings import AgentSettings, Outcome, Seat
from gridveil.energy_io.errors import InputError
from gridveil.protocol import codec
from gridveil.protocol.constants import EXIT_FOR_STATUS, METHODS, SHARING_MODES, Exit
from gridveil.protocol.graph import MIN_NEIGHBOURS, ShareGraph
from gridveil.protocol.messages import (
    ID_BYTES,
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
    Share,
    Sigma,
    Start,
    Working,
)
from gridveil.protocol.questions import MAX_ANSWER_LENGTH
from gridveil.protocol.revisions import REVISION, tagged_id
from gridveil.protocol.roster import Roster
from gridveil.protocol.traffic import REPORT_BYTES, THE_OPERATOR, Traffic

__all__ = ["AgentSettings", "Links", "Outcome", "Party", "Seat"]

_WORKING_PER_TIMEOUT = 6
"""The operator repeats a round after a third of its timeout in silence, so Working is said twice as often."""


class Links(Protocol):
    """How a party's messages leave it. Agents are given by their roster numbers."""

    def to_operator(self, sender: int, payload: bytes) -> None:
        """Send a message to the operator."""

    def to_peer(self, sender: int, receiver: int, payload: bytes) -> None:
        """Send a share."""

    def reconnect_peers(self, agents: set[int]) -> None:
        """Replace the connections for shares by new ones to these agents."""

    def working(self, say_so: Callable[[], None], every_s: float) -> AbstractContextManager[None]:
        """Surrounds work that may take long and sends nothing. `say_so` is called at this interval meanwhile."""


class Party:
    """Takes one agent, or a host's agents together, through the phases in phases.py."""

    def __init__(self, roster: Roster, settings: AgentSettings, links: Links, traffic: Traffic) -> None:
        self._roster, self._settings, self._links, self._traffic = roster, settings, links, traffic
        self._own = [seat.index for seat in settings.seats]
        self._answering = Answering(settings)
        self._start: Start | None = None
        self._session: Session
        self._session_id = b""
        self._past_runs: set[bytes] = set()
        self._summed_without: tuple[int, ...] | None = None
        self._rounds = 0
        self.phase = Phase.JOINING
        self.outcome: Outcome | None = None

    @property
    def reads_shares(self) -> bool:
        """True while a sigma waits for shares, and once none can be due any more, so that strays are counted."""
        return self.phase is Phase.SUMMING or (self.phase is Phase.IDLE and self._session.shares_are_over)

    @property
    def operator_timeout_s(self) -> float:
        """How long the operator waits for a silent agent. Infinite if it has not said."""
        return (self._start and self._start.timeout_s) or math.inf

    def greet(self) -> None:
        """Say Hello, on each new connection to the operator."""
        may_shrink = self._settings.guards.allow_roster_change
        self._tell(Hello(self._roster.digest, tagged_id(REVISION), float(self._settings.timeout_s), may_shrink))

    def from_operator(self, payload: bytes) -> bool:
        """Take in a message from the operator. False if it was dropped."""
        accepted = False
        try:
            message = codec.decode(payload, codec.MAX_NU_BYTES)
            if accepted := type(message) in TRANSITIONS[self.phase] and self._handle(message, payload):
                self._advance(type(message))
        except codec.OtherVersion as error:
            if self.phase is Phase.JOINING:
                self._give_up(Exit.ABORTED, f"the operator {error}. Install the same release on both.")
        except codec.Malformed:
            pass
        except (InputError, Unwilling) as error:
            if isinstance(error, InputError) and not self._settings.decline_bad_input:
                raise
            accepted = True
            self._tell(Decline(self._session_id))
            self._give_up(Exit.INVALID if isinstance(error, InputError) else Exit.ABORTED, str(error))
        if not accepted:
            self._traffic.drop()
        return accepted

    def from_peer(self, key: str, payload: bytes) -> None:
        """Take in a message from the party with this key."""
        try:
            share = codec.decode(payload, codec.MAX_SHARE_BYTES)
        except codec.Malformed:
            share = None
        if (
            isinstance(share, Share)
            and Share in TRANSITIONS[self.phase]
            and self._roster.speaks_for(key, share.sender)
            and self._session.receive(share)
        ):
            self._advance(Share)
        else:
            self._traffic.drop()

    def discard_pending(self) -> None:
        """Remove the schedules that were held for adoption."""
        self._answering.discard_pending()

    def _advance(self, cause: type | Event) -> None:
        """Move to the phase that the table gives."""
        self.phase = TRANSITIONS[self.phase][cause]
        if self.phase is Phase.SUMMING and not self._session.awaits_shares:
            self._advance(Event.SIGMA_SENT)

    def _handle(self, message: Message, payload: bytes) -> bool:
        match message:
            case Nu():
                return self._on_nu(message, payload)
            case Start() if message.run not in self._past_runs:
                return self._on_start(message, payload)
            case Adopt() if message.run not in self._past_runs:
                return self._on_adopt(message)
            case End(run, status) if run not in self._past_runs and EXIT_FOR_STATUS.get(status):
                self._finish(run, EXIT_FOR_STATUS[status], f"the run ended with no schedule: {status}")
            case Refuse():
                self.outcome = Outcome(Exit.ABORTED, f"the operator refuses this agent: {message.reason:.300}")
            case _:
                return isinstance(message, Ping)
        return True

    def _on_start(self, start: Start, payload: bytes) -> bool:
        members, previous = sorted(set(range(len(self._roster.agents))).difference(start.absent)), self._start
        if not _well_formed(start, len(members), len(self._roster.agents)) or set(self._own).intersection(start.absent):
            return False
        if previous and previous.run == start.run and start.attempt <= previous.attempt:
            # Sent again after a reconnection. Once masks are in use, only a new attempt will do.
            if repeated := start == previous and self._session.round == 0:
                self._tell(Ready(self._session_id))
            return repeated
        if previous and previous.run != start.run:
            self._past_runs.add(previous.run)
        self._start, self._session_id = start, codec.session_id(self._roster.digest, payload)
        changed = self._summed_without not in (None, start.absent)
        self._settings.guards.check_group(len(members), start.neighbours, changed)
        graph = ShareGraph(len(members), start.sharing, start.neighbours)
        with self._working():
            self._session = Session(self._session_id, self._roster, self._own, members, graph, self._send_in_round)
        # A share between two of this party's agents needs a socket only to be slowed down.
        self._peers = self._session.receivers.difference(() if self._settings.link.is_slow else self._own)
        self._links.reconnect_peers(self._peers)
        if previous is None or replace(previous, attempt=start.attempt) != start:
            with self._working():
                self._answering.begin(start, len(members))
        self._tell(Ready(self._session_id))
        return True

    def _on_nu(self, nu: Nu, payload: bytes) -> bool:
        assert self._start is not None
        session, periods = self._session, self._start.horizon.periods
        if (nu.session, nu.round) != (session.id, session.round + 1) or not nu.question.fits(periods):
            return False
        if (length := nu.question.answer_length(periods)) > MAX_ANSWER_LENGTH:
            return False
        self._rounds += 1
        self._settings.guards.check_round(self._rounds)
        self._answering.admit(nu.question, self._start)
        self._summed_without = self._start.absent
        session.open_round(payload)
        with self._working():
            answers = self._answering.answer(nu, self._start, session.as_summands)
        if session.pooled_counts:
            session.pooled_counts.count_round(self._traffic, session.round, length)
        session.answer(answers)
        return True

    def _on_adopt(self, adopt: Adopt) -> bool:
        with self._working():
            adopted = self._answering.adopt(adopt)
        if adopted:
            self._finish(adopt.run, Exit.DONE, "schedule adopted")
        elif self.phase is Phase.JOINING:
            self._finish(adopt.run, Exit.ABORTED, "the run ended while this agent was away, and it holds no schedule")
        return self.outcome is not None

    def _finish(self, run: bytes, code: Exit, message: str) -> None:
        done = Done(run, code == Exit.DONE, bytes(REPORT_BYTES))
        self._traffic.count(done, len(codec.encode(done)), self._own, THE_OPERATOR)
        self._links.to_operator(self._own[0], codec.encode(replace(done, traffic=self._traffic.report())))
        self.outcome = Outcome(code, message)

    def _give_up(self, code: Exit, message: str) -> None:
        self.outcome = Outcome(code, message)
        self._advance(Event.GAVE_UP)

    def _working(self) -> AbstractContextManager[None]:
        return self._links.working(self._say_working, self.operator_timeout_s / _WORKING_PER_TIMEOUT)

    def _say_working(self) -> None:
        assert self._start is not None
        self._tell(Working(self._start.run), self._own[:1])

    def _send_in_round(self, message: Share | Sigma) -> None:
        """A pooled message stands for many, which are counted together instead."""
        payload = codec.encode(message)
        receivers = (message.receiver,) if isinstance(message, Share) else THE_OPERATOR
        if not self._session.pooled_counts:
            self._traffic.count(message, len(payload), (message.sender,), receivers)
        if isinstance(message, Sigma):
            self._links.to_operator(message.sender, payload)
        elif message.receiver in self._peers:
            self._links.to_peer(message.sender, message.receiver, payload)
        else:
            self._session.receive(message)

    def _tell(self, message: Message, senders: list[int] | None = None) -> None:
        """A host of several agents says once what each of them would have said."""
        payload = codec.encode(message)
        self._traffic.count(message, len(payload), senders or self._own, THE_OPERATOR)
        self._links.to_operator(self._own[0], payload)


def _well_formed(start: Start, members: int, listed: int) -> bool:
    known = start.method in METHODS and start.sharing in SHARING_MODES and start.horizon.is_valid()
    graph_fits = start.neighbours == members - 1 or (
        start.sharing != "full" and MIN_NEIGHBOURS <= start.neighbours < members
    )
    timed = start.timeout_s is None or start.timeout_s > 0
    return known and graph_fits and timed and len(start.run) == ID_BYTES and members + len(start.absent) == listed
