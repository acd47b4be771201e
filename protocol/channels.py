"""ZeroMQ sockets that are always encrypted, and admit only keys on the roster."""

import socket
from collections.abc import Container, Iterator

import zmq
from zmq.utils import z85

from gridveil.protocol.addresses import address_of, listen, needs_ipv6
from gridveil.protocol.keys import KeyPair
from gridveil.protocol.roster import Entry, split_address
from gridveil.protocol.traffic import Traffic

__all__ = ["DONT_WAIT", "Channels", "connect", "listen", "payload_of", "sender_key", "waiting"]

_ZAP_ADDRESS = "inproc://zeromq.zap.01"
_FRAME_HEADROOM = 2**22
"""Messages up to this much too long are dropped and counted. Beyond it, ZeroMQ cuts the connection unread."""
DONT_WAIT, _READABLE = int(zmq.DONTWAIT), int(zmq.POLLIN)
_MAX_SOCKETS = 16384
_LONGEST_WAIT_S = 3600
_LONGEST_RETRY_MS = 1000
_KEEPALIVE_IDLE_S, _KEEPALIVE_INTERVAL_S = 30, 10
_TURN = 4096
"""Messages read from one socket before the deadlines are checked again."""


class Channels:
    """One party's sockets. Create it after any fork, and use it from one thread at a time."""

    def __init__(self, keys: KeyPair, admitted: Container[str], traffic: Traffic) -> None:
        self._keys, self._admitted, self._traffic = keys, admitted, traffic
        self._context = zmq.Context()
        self._context.set(zmq.MAX_SOCKETS, min(_MAX_SOCKETS, self._context.get(zmq.SOCKET_LIMIT)))
        self._context.setsockopt(zmq.LINGER, 0)
        self._watched: list[tuple[zmq.Socket | int, int]] = []
        self._authenticator = self._context.socket(zmq.REP)
        self._authenticator.rcvhwm = self._authenticator.sndhwm = 0
        self._authenticator.bind(_ZAP_ADDRESS)
        self.watch(self._authenticator)

    def serve(self, kind: int, listener: socket.socket, max_bytes: int) -> zmq.Socket:
        """A socket that takes over this listener, and admits the keys on the roster."""
        server = self._socket(kind, max_bytes)
        server.curve_server, server.curve_secretkey = True, self._keys.secret.encode()
        server.zap_domain = b"gridveil"
        address = address_of(listener)
        server.ipv6 = listener.family == socket.AF_INET6
        server.setsockopt(zmq.USE_FD, listener.detach())
        server.bind(f"tcp://{address}")
        return server

    def client(self, kind: int, peer: Entry, max_bytes: int = 0) -> zmq.Socket:
        """Ready to connect, and only to the holder of this peer's key."""
        client = self._socket(kind, max_bytes)
        client.curve_serverkey = peer.public_key.encode()
        client.curve_publickey, client.curve_secretkey = (
            self._keys.public.encode(),
            self._keys.secret.encode(),
        )
        client.reconnect_ivl_max = _LONGEST_RETRY_MS
        return client

    def watch(self, source: zmq.Socket | int) -> None:
        """Have `wait` end when this socket or descriptor has something to read."""
        self._watched.append((source, _READABLE))

    def wait(self, seconds: float, also: zmq.Socket | None = None) -> dict[zmq.Socket | int, int]:
        """The watched sources that have something to read. Checks the keys of new connections meanwhile."""
        sources = self._watched if also is None else [*self._watched, (also, _READABLE)]
        ready: dict[zmq.Socket | int, int] = {}
        ready.update(zmq.zmq_poll(sources, int(1000 * min(max(seconds, 0), _LONGEST_WAIT_S)) + 1))
        if self._authenticator in ready:
            for version, request, *_, key in waiting(self._authenticator):
                name = z85.encode(key.bytes)
                admitted = name.decode() in self._admitted
                self._traffic.drop(not admitted)
                self._authenticator.send_multipart([version, request, b"200" if admitted else b"400", b"", name, b""])
        return ready

    def close(self) -> None:
        """Close every socket."""
        self._context.destroy()

    def _socket(self, kind: int, max_bytes: int) -> zmq.Socket:
        made = self._context.socket(kind)
        made.maxmsgsize = max_bytes + _FRAME_HEADROOM
        # A party sends a bounded amount for each round, so its queue needs no limit and sending never blocks.
        made.sndhwm = 0
        made.tcp_keepalive = 1
        made.tcp_keepalive_idle, made.tcp_keepalive_intvl = _KEEPALIVE_IDLE_S, _KEEPALIVE_INTERVAL_S
        return made


def connect(client: zmq.Socket, address: str) -> str:
    """Connect in the background, over the IP version that leads there. Gives the endpoint."""
    client.ipv6 = needs_ipv6(split_address(address)[0])
    client.connect(endpoint := f"tcp://{address}")
    return endpoint


def waiting(source: zmq.Socket) -> Iterator[list[zmq.Frame]]:
    """The messages that have arrived, each as its frames."""
    for _ in range(_TURN):
        try:
            frames = [source.recv(DONT_WAIT, False)]
        except zmq.Again:
            return
        while frames[-1].more:
            frames.append(source.recv(copy=False))
        yield frames


def payload_of(frames: list[zmq.Frame]) -> bytes:
    """A message is one frame. Anything else gives no bytes, which are dropped as malformed."""
    return frames[0].bytes if len(frames) == 1 else b""


def sender_key(frame: zmq.Frame) -> str:
    """The public key that authenticated the connection on which a frame came."""
    return str(frame.get("User-Id"))
