"""The sockets and the clock around an agent's party."""

import socket
import time
from contextlib import closing

import zmq

from gridveil.agent_node.network.links import CONNECTED, TURNED_AWAY, SocketLinks
from gridveil.agent_node.network.party import Party
from gridveil.agent_node.network.phases import Phase
from gridveil.agent_node.network.settings import AgentSettings, Outcome
from gridveil.protocol.channels import Channels, payload_of, sender_key, waiting
from gridveil.protocol.codec import MAX_NU_BYTES
from gridveil.protocol.constants import Exit
from gridveil.protocol.keys import KeyPair
from gridveil.protocol.roster import Roster
from gridveil.protocol.traffic import Traffic

_RECONNECT_AFTER_BREAK_S = 1.0
_SHORTEST_ATTEMPT_S = 0.5
_ATTEMPTS_PER_TIMEOUT = 8


def run_agent(
    roster: Roster, keys: KeyPair, listener: socket.socket, settings: AgentSettings, traffic: Traffic | None = None
) -> Outcome:
    """Take part until the run ends, or until the operator has been silent for the timeout."""
    traffic = traffic or Traffic()
    with (
        closing(Channels(keys, roster.seats, traffic)) as channels,
        closing(SocketLinks(channels, roster, listener, settings.link)) as links,
    ):
        party = Party(roster, settings, links, traffic)
        outcome = _EventLoop(channels, links, party, roster, settings).run()
        if party.outcome:
            links.send_remaining()
    party.discard_pending()
    return outcome


class _EventLoop:
    """Hands the party what arrives, and replaces a connection to the operator that has broken or gone mute."""

    def __init__(
        self, channels: Channels, links: SocketLinks, party: Party, roster: Roster, settings: AgentSettings
    ) -> None:
        self._channels, self._links, self._party = channels, links, party
        self._address, self._timeout_s = roster.operator.address, settings.timeout_s
        # On a slow link, the operator's copies for all the other agents may be ahead of this one's.
        self._queueing_s = 2 * settings.link.round_trip_s(len(roster.agents) * MAX_NU_BYTES)
        self._give_up_at = self._reconnect_at = 0.0
        self._note_heard()

    def run(self) -> Outcome:
        links, party = self._links, self._party
        while party.outcome is None:
            wake_at = min(self._give_up_at, self._reconnect_at, links.outbox.next_due)
            # Shares that come early can queue: waking for each of them would cost more than the round's arithmetic.
            ready = self._channels.wait(wake_at - time.monotonic(), links.inbox if party.reads_shares else None)
            if links.monitor in ready and not self._follow_connection():
                return Outcome(Exit.ABORTED, "the operator's roster lacks this agent's key. Use the same roster.")
            self._receive(ready)
            links.outbox.flush()
            now = time.monotonic()
            if party.outcome is None and now >= self._give_up_at:
                return Outcome(
                    Exit.ABORTED,
                    f"no word from the operator at {self._address} for {self._timeout_s:g} s. "
                    "Check that it runs, with the key that the roster lists, or raise --timeout.",
                )
            if now >= self._reconnect_at and not links.operator.poll(0):
                links.reconnect_operator()
                self._reconnect_at = now + max(self._shortest_timeout_s / _ATTEMPTS_PER_TIMEOUT, _SHORTEST_ATTEMPT_S)
        return party.outcome

    @property
    def _shortest_timeout_s(self) -> float:
        return min(self._timeout_s, self._party.operator_timeout_s)

    def _receive(self, ready: dict[zmq.Socket | int, int]) -> None:
        links, party = self._links, self._party
        if links.operator in ready and party.from_operator(payload_of(next(waiting(links.operator), []))):
            self._note_heard()
        for frames in waiting(links.inbox) if party.phase is Phase.SUMMING or links.inbox in ready else ():
            party.from_peer(sender_key(frames[0]), payload_of(frames))

    def _follow_connection(self) -> bool:
        """False if the operator does not admit this agent's key."""
        for event in self._links.connection_events():
            if event == TURNED_AWAY:
                return False
            if event == CONNECTED:
                self._party.greet()
                self._trust_connection()
            else:
                self._reconnect_at = min(self._reconnect_at, time.monotonic() + _RECONNECT_AFTER_BREAK_S)
        return True

    def _note_heard(self) -> None:
        self._give_up_at = time.monotonic() + self._timeout_s + self._queueing_s
        self._trust_connection()

    def _trust_connection(self) -> None:
        """The operator pings after a quarter of the shortest timeout, so half of it in silence means a mute link."""
        self._reconnect_at = time.monotonic() + self._shortest_timeout_s / 2 + self._queueing_s
