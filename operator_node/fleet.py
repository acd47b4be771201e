"""All that a method knows of the agents."""

from typing import Protocol

from gridveil.protocol.questions import Question, Total


class Aborted(Exception):
    """A party was lost or refused, and the run cannot go on."""


class FleetChanged(Exception):
    """The run goes on without some agents, so nothing learnt so far still holds."""


class Fleet(Protocol):
    """The agents of a run, on the network or in memory."""

    @property
    def size(self) -> int:
        """How many agents take part."""

    @property
    def rounds(self) -> int:
        """The secure sums so far, repeated ones included."""

    @property
    def neighbours(self) -> int:
        """The degree of the share graph."""

    @property
    def revision(self) -> int:
        """The protocol revision that every agent speaks. It waits for them to join, and then never changes."""

    def ask(self, question: Question[Total]) -> Total:
        """One round: the sum of every agent's answer."""
