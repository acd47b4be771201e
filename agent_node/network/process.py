"""The sockets and the clock around an agent's party."""

import socket
import time

import zmq
from zmq.utils.monitor import parse_monitor_message

from gridveil.agent_node.network.party import AgentSettings, Outcome, Party
from gridveil.protocol.channels import DONT_WAIT, Channels, sender_key, waiting
from gridveil.protocol.codec import MAX_NU_BYTES, MAX_SHARE_BYTES
from gridveil.protocol.constants import Exit
from gridveil.protocol.keys import KeyPair
from gridveil.protocol.roster import Roster
from gridveil.protocol.traffic import Traffic

_LAST_WORDS_MS = 5000


def run_agent(roster: Roster, keys: KeyPair, listener: socket.socket, settings: AgentSettings) -> Outcome:
    """Take part until the run ends, or until the operator has been silent for the timeout."""
    traffic = Traffic()
    channels = Channels(keys, roster.seats, traffic)
    try:
        links = _SocketLinks(channels, roster, listener)
        party = Party(roster, settings, links, traffic)
        outcome = _converse(channels, links, party, settings.timeout_s)
        if party.outcome:
            links.operator.linger = _LAST_WORDS_MS
    finally:
        channels.close()
    party.discard_pending()
    return outcome


class _SocketLinks:
    def __init__(self, channels: Channels, roster: Roster, listener: socket.socket) -> None:
        self._channels, self.roster = channels, roster
        self.inbox = channels.serve(zmq.PULL, listener, MAX_SHARE_BYTES)
        self.operator = channels.client(zmq.DEALER, roster.operator, MAX_NU_BYTES)
        self.handshakes = self.operator.get_monitor_socket(
            zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_HANDSHAKE_FAILED_AUTH
        )
        self.operator.connect(f"tcp://{roster.operator.address}")
        channels.watch(self.operator)
        channels.watch(self.handshakes)
        self._peers: dict[str, zmq.Socket] = {}

    def to_operator(self, payload: bytes) -> None:
        self._offer(self.operator, payload)

    def to_peer(self, agent: int, payload: bytes) -> None:
        self._offer(self._peers[self.roster.agents[agent].public_key], payload)

    def reconnect_peers(self, agents: set[int]) -> None:
        """New connections for each session: after a fault, an old one may be dead without knowing it."""
        for peer in self._peers.values():
            peer.close()
        self._peers = {}
        for entry in (self.roster.agents[agent] for agent in agents):
            if entry.public_key not in self._peers:
                self._peers[entry.public_key] = self._channels.client(zmq.PUSH, entry)
                self._peers[entry.public_key].connect(f"tcp://{entry.address}")

    @staticmethod
    def _offer(target: zmq.Socket, payload: bytes) -> None:
        """A socket whose peer refused it takes nothing. The round then stalls, and the operator sees to that."""
        try:
            target.send(payload, DONT_WAIT)
        except zmq.Again:
            return


def _converse(channels: Channels, links: _SocketLinks, party: Party, timeout_s: float) -> Outcome:
    heard = nudged = time.monotonic()
    while party.outcome is None:
        # Shares that come early can queue: waking for each of them would cost more than the round's arithmetic.
        deadline = min(heard + timeout_s, max(heard, nudged) + timeout_s / 2)
        ready = channels.wait(deadline - time.monotonic(), links.inbox if party.reads_shares else None)
        if links.handshakes in ready:
            for frames in waiting(links.handshakes):
                if parse_monitor_message([frame.bytes for frame in frames])["event"] == zmq.EVENT_HANDSHAKE_FAILED_AUTH:
                    return Outcome(Exit.ABORTED, "the operator's roster lacks this agent's key. Use the same roster.")
                party.greet()
        if links.operator in ready:
            frames = next(waiting(links.operator), [])
            if party.from_operator(frames[0].bytes if len(frames) == 1 else b""):
                heard = time.monotonic()
        for frames in waiting(links.inbox) if party.reads_shares else ():
            party.from_peer(sender_key(frames[0]), frames[0].bytes if len(frames) == 1 else b"")
        now = time.monotonic()
        if party.outcome is None and now >= heard + timeout_s:
            return Outcome(
                Exit.ABORTED,
                f"no word from the operator at {links.roster.operator.address} for {timeout_s:g} s. "
                "Check that it runs, with the key that the roster lists, or raise --timeout.",
            )
        if now >= max(heard, nudged) + timeout_s / 2:
            # A connection can die in silence. Writing to it is what makes TCP notice.
            party.greet()
            nudged = now
    return party.outcome
