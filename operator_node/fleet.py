"""All that a method knows of the agents."""

from typing import Protocol

from gridveil.protocol.questions import Question, Total


class Aborted(Exception):
    """A party was lost or refused, and the run cannot go on."""


class FleetChanged(Exception):
    """The run goes on without some agents, so nothing learnt so far still holds."""


class Fleet(Protocol):
    @property
    def size(self) -> int: ...

    @property
    def rounds(self) -> int: ...

    def ask(self, question: Question[Total]) -> Total:
        """One round: the sum of every agent's answer."""
