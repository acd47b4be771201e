"""How long the operator waits for its agents."""

from collections.abc import Hashable

LONGEST_WORK_TIMEOUTS = 100
"""Saying Working holds off the timeout for this many timeouts a question, so that a hung agent ends the run."""

_SHORTEST_PING_S = 0.05


class Deadlines:
    """Three timers: to ping in silence, to start a stalled round again, and to give up."""

    def __init__(self, timeout_s: float, now: float) -> None:
        self._timeout_s, self._ping_s = timeout_s, timeout_s / 4
        self._began = self._progressed = self._heard = self._spoke = now
        self._replies: set[Hashable] = set()

    @property
    def ping_at(self) -> float:
        """When the agents need a sign of life."""
        return self._spoke + self._ping_s

    @property
    def stalled_at(self) -> float:
        """When a round counts as stalled. A lost agent silences its neighbours too; a new session shows who is gone."""
        return self._heard + self._timeout_s / 3

    def timed_out_at(self, longest_s: float) -> float:
        """When those still awaited count as lost: a timeout after the last progress, or `longest_s` if less."""
        return self._progressed + min(self._timeout_s, longest_s)

    def begin(self, now: float) -> None:
        """Start the wait for a new question's sum, or for the closing replies."""
        self._began = self._progressed = now
        self._replies.clear()

    def note_progress(self, now: float) -> None:
        """Start the timeout afresh."""
        self._progressed = max(self._progressed, now)

    def note_reply(self, reply: Hashable, now: float) -> None:
        """Only a party's first reply of a kind is progress, so that repeating a round cannot go on for ever."""
        self._heard = max(self._heard, now)
        if reply not in self._replies:
            self._replies.add(reply)
            self.note_progress(now)

    def note_work(self, now: float) -> None:
        """An agent says that it is still working."""
        if now < self._began + LONGEST_WORK_TIMEOUTS * self._timeout_s:
            self._heard = max(self._heard, now)
            self.note_progress(now)

    def note_ping(self, now: float) -> None:
        """The operator has pinged."""
        self._spoke = now

    def note_request(self, now: float, transit_s: float) -> None:
        """The operator has sent something that needs replies. Their time on a slow link is not silence."""
        self._spoke = self._heard = now + transit_s
        self._progressed += transit_s

    def suit_agent(self, timeout_s: float) -> None:
        """Ping often enough for an agent with this timeout."""
        self._ping_s = max(min(self._ping_s, timeout_s / 4), _SHORTEST_PING_S)
