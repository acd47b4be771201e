"""The phases of an agent, and what moves it from one to the next."""

from enum import Enum, IntEnum, auto

from gridveil.protocol.messages import Adopt, End, Nu, Ping, Refuse, Share, Start


class Phase(IntEnum):
    """Where an agent stands in a run. It is looked up for each share, and an integer hashes fastest."""

    JOINING = auto()
    """It has no session yet."""
    IDLE = auto()
    """It waits for a question. A neighbour's share may come first."""
    SUMMING = auto()
    """It has sent its shares, and waits for those of its neighbours."""
    FINISHED = auto()


class Event(Enum):
    """What happens to an agent, apart from messages."""

    SIGMA_SENT = auto()
    GAVE_UP = auto()
    """Its file or a guard forbids going on, or the operator speaks another version."""


_ENDINGS: dict[type | Event, Phase] = dict.fromkeys([Adopt, End, Refuse, Event.GAVE_UP], Phase.FINISHED)

TRANSITIONS: dict[Phase, dict[type | Event, Phase]] = {
    Phase.JOINING: {
        Ping: Phase.JOINING,
        Start: Phase.IDLE,
        **_ENDINGS,
    },
    Phase.IDLE: {
        Ping: Phase.IDLE,
        Start: Phase.IDLE,
        Share: Phase.IDLE,
        Nu: Phase.SUMMING,
        **_ENDINGS,
    },
    Phase.SUMMING: {
        Ping: Phase.SUMMING,
        Start: Phase.IDLE,
        Share: Phase.SUMMING,
        Event.SIGMA_SENT: Phase.IDLE,
        **_ENDINGS,
    },
    Phase.FINISHED: {},
}
"""For each phase: the messages and events that it admits, and where each leads. Any other message is dropped."""
