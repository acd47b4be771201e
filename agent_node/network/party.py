"""An agent's part in a run, from hello to adoption. It is handed bytes and knows no socket."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol

from gridveil.agent_node.household_group import HouseholdGroup
from gridveil.agent_node.network.guards import Guards, Unwilling
from gridveil.agent_node.network.session import Session
from gridveil.agent_node.schedule import ScheduleFolder, schedule_files
from gridveil.energy_io.errors import InputError
from gridveil.energy_io.fields import Caution
from gridveil.protocol import codec
from gridveil.protocol.constants import DEFAULT_TIMEOUT_S, EXIT_FOR_STATUS, METHODS, SHARING_MODES, Exit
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
    Start,
)
from gridveil.protocol.questions import MAX_ANSWER_LENGTH, Settle
from gridveil.protocol.revisions import REVISION, stated_revision, tagged_id
from gridveil.protocol.ring import Words
from gridveil.protocol.roster import Roster
from gridveil.protocol.traffic import REPORT_BYTES, Traffic


@dataclass(frozen=True)
class Seat:
    """One agent: its place on the roster, its private file, and the folder for its schedule."""

    index: int
    file: Path
    folder: Path


@dataclass(frozen=True)
class AgentSettings:
    seats: Sequence[Seat]
    warn: Callable[[Caution], None]
    guards: Guards = Guards()  # noqa: RUF009
    timeout_s: float = DEFAULT_TIMEOUT_S
    ocpp: str | None = None
    decline_bad_input: bool = True
    """If not, the InputError is raised, for a launcher that ends the whole run with it."""


@dataclass(frozen=True)
class Outcome:
    exit: Exit
    message: str


class Links(Protocol):
    def to_operator(self, payload: bytes) -> None: ...

    def to_peer(self, agent: int, payload: bytes) -> None: ...

    def reconnect_peers(self, agents: set[int]) -> None: ...


class Party:
    def __init__(self, roster: Roster, settings: AgentSettings, links: Links, traffic: Traffic) -> None:
        self._roster, self._settings, self._links, self._traffic = roster, settings, links, traffic
        self._own = [seat.index for seat in settings.seats]
        self._folders = [ScheduleFolder(seat.folder) for seat in settings.seats]
        self._start: Start | None = None
        self._session: Session | None = None
        self._session_id = b""
        self._past_runs: set[bytes] = set()
        self._summed_without: tuple[int, ...] | None = None
        self._rounds = 0
        self._answered: tuple[int, int] | None = None
        self._answers: list[Words] = []
        self.outcome: Outcome | None = None

    @property
    def reads_shares(self) -> bool:
        return self._session is not None and self._session.reads_shares

    def greet(self) -> None:
        nonce, may_shrink = tagged_id(REVISION), self._settings.guards.allow_roster_change
        self._tell(Hello(self._roster.digest, nonce, float(self._settings.timeout_s), may_shrink))

    def from_operator(self, payload: bytes) -> bool:
        """False if the message was dropped."""
        try:
            accepted = self.outcome is None and self._handle(codec.decode(payload, codec.MAX_NU_BYTES), payload)
        except codec.OtherVersion as error:
            accepted = False
            if self._start is None:
                self.outcome = Outcome(Exit.ABORTED, f"the operator {error}. Install the same release on both.")
        except codec.Malformed:
            accepted = False
        except (InputError, Unwilling) as error:
            if isinstance(error, InputError) and not self._settings.decline_bad_input:
                raise
            accepted = True
            self._tell(Decline(self._session_id))
            self.outcome = Outcome(Exit.INVALID if isinstance(error, InputError) else Exit.ABORTED, str(error))
        self._traffic.dropped += not accepted
        return accepted

    def from_peer(self, key: str, payload: bytes) -> None:
        try:
            share = codec.decode(payload, codec.MAX_SHARE_BYTES)
        except codec.Malformed:
            share = None
        session = self._session
        if (
            session
            and isinstance(share, Share)
            and self._roster.speaks_for(key, share.sender)
            and session.accept(share)
        ):
            if sigma := session.release(share.receiver):
                self._tell(sigma, copies=1)
        else:
            self._traffic.dropped += 1

    def discard_pending(self) -> None:
        for folder in self._folders:
            folder.release()

    def _handle(self, message: Message, payload: bytes) -> bool:
        match message:
            case Nu():
                return self._on_nu(message, payload)
            case Start() if message.run not in self._past_runs:
                return self._on_start(message, payload)
            case Adopt() if message.run not in self._past_runs:
                return self._on_adopt(message)
            case End() if message.run not in self._past_runs and EXIT_FOR_STATUS.get(message.status):
                self._finish(
                    message.run,
                    EXIT_FOR_STATUS[message.status],
                    f"the run ended with no schedule: {message.status}",
                )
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
            repeated = start == previous and self._session is not None and self._session.round == 0
            if repeated:
                self._tell(Ready(self._session_id))
            return repeated
        if previous and previous.run != start.run:
            self._past_runs.add(previous.run)
        self._start, self._session_id = start, codec.session_id(self._roster.digest, payload)
        changed = self._summed_without not in (None, start.absent)
        self._settings.guards.check_group(len(members), start.neighbours, changed)
        self._session = Session(
            self._session_id, self._own, members, ShareGraph(len(members), start.sharing, start.neighbours)
        )
        self._links.reconnect_peers(self._session.peers)
        if previous is None or replace(previous, attempt=start.attempt) != start:
            files = [seat.file for seat in self._settings.seats]
            self._group = HouseholdGroup(files, start.horizon, start.method, len(members), stated_revision(start.run))
            self._answered = None
            self._pass_on_warnings()
        self._tell(Ready(self._session_id))
        return True

    def _on_nu(self, nu: Nu, payload: bytes) -> bool:
        session, start = self._session, self._start
        if not (session and start and nu.session == session.id and nu.round == session.round + 1):
            return False
        length = nu.question.answer_length(start.horizon.periods)
        if not nu.question.fits(start.horizon.periods) or length > MAX_ANSWER_LENGTH:
            return False
        self._rounds += 1
        self._settings.guards.check_round(self._rounds)
        self._summed_without = start.absent
        for share in session.open_round(payload):
            self._share(session, share)
        # A repeated round gets the same answer under fresh masks: an iterate must not move twice.
        if self._answered != (nu.serial, length):
            self._prepare_answers(nu, start)
            self._answered = (nu.serial, length)
        for sigma in session.answer(self._answers):
            self._tell(sigma, copies=1)
        return True

    def _prepare_answers(self, nu: Nu, start: Start) -> None:
        if self._answered is None:
            for folder in self._folders:
                folder.clear()
        self._answers = [row for group in self._group.answer(nu.question) for row in group]
        if isinstance(nu.question, Settle):
            for folder, (household, variables) in zip(self._folders, self._group.schedules(), strict=True):
                files = schedule_files(household, variables, start.horizon, self._settings.ocpp)
                folder.hold(codec.encode(Adopt(start.run, nu.serial)), files)
            self._pass_on_warnings()

    def _on_adopt(self, adopt: Adopt) -> bool:
        if all(folder.adopt(codec.encode(adopt)) for folder in self._folders):
            self._finish(adopt.run, Exit.DONE, "schedule adopted")
        elif self._start is None:
            self._finish(adopt.run, Exit.ABORTED, "the run ended while this agent was away, and it holds no schedule")
        return self.outcome is not None

    def _finish(self, run: bytes, code: Exit, message: str) -> None:
        done = Done(run, code == Exit.DONE, bytes(REPORT_BYTES))
        self._traffic.count(done, len(codec.encode(done)), len(self._own))
        self._links.to_operator(codec.encode(replace(done, traffic=self._traffic.report())))
        self.outcome = Outcome(code, message)

    def _share(self, session: Session, share: Share) -> None:
        payload = codec.encode(share)
        self._traffic.count(share, len(payload))
        if share.receiver in session.peers:
            self._links.to_peer(share.receiver, payload)
        else:
            session.accept(share)

    def _tell(self, message: Message, copies: int | None = None) -> None:
        """A host of several agents says once what each of them would have said."""
        payload = codec.encode(message)
        self._traffic.count(message, len(payload), copies or len(self._own))
        self._links.to_operator(payload)

    def _pass_on_warnings(self) -> None:
        for warning in self._group.take_warnings():
            self._settings.warn(warning)


def _well_formed(start: Start, members: int, listed: int) -> bool:
    known = start.method in METHODS and start.sharing in SHARING_MODES and start.horizon.is_valid()
    graph_fits = start.neighbours == members - 1 or (
        start.sharing != "full" and MIN_NEIGHBOURS <= start.neighbours < members
    )
    return known and graph_fits and len(start.run) == ID_BYTES and members + len(start.absent) == listed
