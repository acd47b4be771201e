"""Every message between parties. docs/protocol.md describes them for other languages."""

from dataclasses import dataclass

from gridveil.protocol.horizon import Horizon
from gridveil.protocol.questions import Question

PROTOCOL_VERSION = 1
ID_BYTES = 16


@dataclass
class Hello:
    """An agent is there, or is back. Who it is follows from its key."""

    roster: bytes
    nonce: bytes
    timeout_s: float
    may_shrink: bool


@dataclass
class Refuse:
    """The operator turns an agent away, in plain words."""

    reason: str


@dataclass
class Start:
    """Opens a session: a run's first, or a later one with fresh masks after a fault."""

    run: bytes
    attempt: int
    horizon: Horizon
    method: str
    sharing: str
    neighbours: int
    absent: tuple[int, ...]
    timeout_s: float | None = None
    """The operator's, from revision 2 on. It tells an agent how often to say Working."""


@dataclass
class Ready:
    """An agent has read its file, and accepts the session."""

    session: bytes


@dataclass
class Decline:
    """An agent cannot take part. It does not say why: the reason may be private."""

    session: bytes


@dataclass
class Nu:
    """Opens a round. `round` counts within the session; a repeated question keeps its `serial`."""

    session: bytes
    round: int
    serial: int
    question: Question


@dataclass
class Share:
    """The seed of a mask, from one agent to another. In round 0 it serves the whole session."""

    session: bytes
    round: int
    sender: int
    receiver: int
    seed: bytes


@dataclass
class Sigma:
    """An agent's answer under its masks."""

    session: bytes
    round: int
    sender: int
    words: bytes


@dataclass
class Ping:
    """The operator is alive, though it has nothing to ask yet."""


@dataclass
class Working:
    """An agent is alive, though its reply takes long."""

    run: bytes


@dataclass
class Adopt:
    """The operator's final word: follow the schedule that was settled by this question."""

    run: bytes
    serial: int


@dataclass
class End:
    """The run is over, with no schedule."""

    run: bytes
    status: str


@dataclass
class Done:
    """An agent leaves, and reports how many messages it sent."""

    run: bytes
    adopted: bool
    traffic: bytes


Message = Hello | Refuse | Start | Ready | Decline | Nu | Share | Sigma | Ping | Working | Adopt | End | Done
