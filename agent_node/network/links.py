"""An agent's sockets: one to the operator, one to each receiver of its shares, and an inbox."""

import socket
import struct
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress

import zmq

from gridveil.agent_node.network.heartbeat import Heartbeat
from gridveil.protocol.channels import DONT_WAIT, Channels, connect, waiting
from gridveil.protocol.codec import MAX_NU_BYTES, MAX_SHARE_BYTES
from gridveil.protocol.link import Link, Outbox
from gridveil.protocol.roster import Roster

CONNECTED, TURNED_AWAY = zmq.EVENT_HANDSHAKE_SUCCEEDED, zmq.EVENT_HANDSHAKE_FAILED_AUTH
_BROKEN = zmq.EVENT_DISCONNECTED | zmq.EVENT_CONNECT_RETRIED
_LINGER_MS = 5000


class SocketLinks:
    """A party's `Links` over ZeroMQ."""

    def __init__(self, channels: Channels, roster: Roster, listener: socket.socket, link: Link) -> None:
        self._channels, self._roster = channels, roster
        self._peers: dict[int, zmq.Socket] = {}
        self.inbox = channels.serve(zmq.PULL, listener, MAX_SHARE_BYTES)
        self.operator = channels.client(zmq.DEALER, roster.operator, MAX_NU_BYTES)
        self.monitor = self.operator.get_monitor_socket(CONNECTED | TURNED_AWAY | _BROKEN)
        self._endpoint = connect(self.operator, roster.operator.address)
        channels.watch(self.operator)
        channels.watch(self.monitor)
        self.outbox = Outbox(link)
        self._heartbeat = Heartbeat(self.outbox)

    def to_operator(self, sender: int, payload: bytes) -> None:
        """Send a message to the operator."""
        self.outbox.put(sender, len(payload), _offer, self.operator, payload)

    def to_peer(self, sender: int, receiver: int, payload: bytes) -> None:
        """Send a share."""
        self.outbox.put(sender, len(payload), _offer, self._peers[receiver], payload)

    def reconnect_peers(self, agents: set[int]) -> None:
        """New connections for each session: after a fault, an old one may be dead without knowing it."""
        for peer in set(self._peers.values()):
            peer.close()
        self._peers = {}
        by_key: dict[str, zmq.Socket] = {}
        for agent in agents:
            if (entry := self._roster.agents[agent]).public_key not in by_key:
                by_key[entry.public_key] = self._channels.client(zmq.PUSH, entry)
                connect(by_key[entry.public_key], entry.address)
            self._peers[agent] = by_key[entry.public_key]

    def reconnect_operator(self) -> None:
        """Replace the connection to the operator, and look up its name again."""
        # ZeroMQ has already forgotten a connection on which something other than ZeroMQ replied.
        with suppress(zmq.ZMQError):
            self.operator.disconnect(self._endpoint)
        self._endpoint = connect(self.operator, self._roster.operator.address)

    def connection_events(self) -> list[int]:
        """What has happened to the connection to the operator: CONNECTED, TURNED_AWAY, or some kind of break."""
        # pyzmq's own parser for this would import asyncio into every agent.
        return [struct.unpack_from("=H", frames[0].bytes)[0] for frames in waiting(self.monitor)]

    def working(self, say_so: Callable[[], None], every_s: float) -> AbstractContextManager[None]:
        """Surrounds work that may take long."""
        return self._heartbeat.working(say_so, every_s)

    def send_remaining(self) -> None:
        """See that the last message to the operator leaves before the sockets close."""
        self.outbox.drain()
        self.operator.linger = _LINGER_MS

    def close(self) -> None:
        """Stop the heartbeat. The sockets close with their channels."""
        self._heartbeat.stop()


def _offer(target: zmq.Socket, payload: bytes) -> None:
    """A socket that was refused or replaced takes nothing. The round then stalls, and the operator repeats it."""
    try:
        if not target.closed:
            target.send(payload, DONT_WAIT)
    except zmq.Again:
        return
