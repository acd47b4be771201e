"""The phases of the operator's coordinator, and what moves it from one to the next."""

from enum import Enum, auto

from gridveil.protocol.messages import Decline, Done, Hello, Ready, Sigma, Working


class Phase(Enum):
    """Where the operator stands in a run."""

    JOINING = auto()
    """It waits for each agent's Hello."""
    STARTING = auto()
    """It has opened a session with Start, and waits for each Ready."""
    IDLE = auto()
    """It waits for the method's next question."""
    SUMMING = auto()
    """It has sent Nu, and waits for each Sigma."""
    FAILED = auto()
    """The run cannot go on, and the agents have not been told yet."""
    CLOSING = auto()
    """It has sent Adopt or End, and waits for each Done."""
    CLOSED = auto()


class Event(Enum):
    """What happens to the operator, apart from single messages."""

    ALL_REPLIED = auto()
    ASKED = auto()
    FAULT = auto()
    """An agent came back, a round stalled, or the group shrank. A new session with fresh masks mends each."""
    ABORTED = auto()
    ENDED = auto()
    TIMED_OUT = auto()


_ENDINGS: dict[type | Event, Phase] = {Event.ABORTED: Phase.FAILED, Event.ENDED: Phase.CLOSING}

TRANSITIONS: dict[Phase, dict[type | Event, Phase]] = {
    Phase.JOINING: {
        Hello: Phase.JOINING,
        Event.ALL_REPLIED: Phase.STARTING,
        **_ENDINGS,
    },
    Phase.STARTING: {
        **dict.fromkeys([Hello, Ready, Working, Decline], Phase.STARTING),
        Event.ALL_REPLIED: Phase.IDLE,
        Event.FAULT: Phase.STARTING,
        **_ENDINGS,
    },
    Phase.IDLE: {
        **dict.fromkeys([Hello, Working, Decline], Phase.IDLE),
        Event.ASKED: Phase.SUMMING,
        Event.FAULT: Phase.STARTING,
        **_ENDINGS,
    },
    Phase.SUMMING: {
        **dict.fromkeys([Hello, Sigma, Working, Decline], Phase.SUMMING),
        Event.ALL_REPLIED: Phase.IDLE,
        Event.FAULT: Phase.STARTING,
        **_ENDINGS,
    },
    Phase.FAILED: {
        Event.ENDED: Phase.CLOSING,
    },
    Phase.CLOSING: {
        **dict.fromkeys([Hello, Done, Working], Phase.CLOSING),
        Event.ALL_REPLIED: Phase.CLOSED,
        Event.TIMED_OUT: Phase.CLOSED,
    },
    Phase.CLOSED: {},
}
"""For each phase: the messages and events that it admits, and where each leads. Any other message is dropped.

A message leaves the phase as it is, but may raise an event: the last Sigma of a round raises ALL_REPLIED.
"""
