"""A TCP link on loopback that can be cut, muted, or answered by a web server."""

import contextlib
import socket
import threading

_HTTP_REPLY = b"HTTP/1.1 503 Service Unavailable\r\nContent-Length: 0\r\nConnection: close\r\n\r\n"


class Relay:
    """Passes each connection on to the target, until a test says otherwise."""

    def __init__(self, target):
        host, _, port = target.rpartition(":")
        self._target, self._listener = (host, int(port)), socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        self._ends, self._muted, self._is_cut, self._is_http = [], set(), False, False
        self.http_replies = 0
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self):
        """Swallow all traffic until `mend`."""
        self._is_cut = True

    def mute(self):
        """Swallow the traffic of the open connections for ever, as a router that forgot them. New ones work."""
        self._muted.update(self._ends)

    def answer_with_http(self):
        """Break the open connections, and until `mend` reply to new ones as a proxy does whose server is down."""
        self._is_http = True
        self._break_connections()

    def mend(self):
        """After a cut this breaks the old connections, as a long outage does."""
        was_cut, self._is_cut, self._is_http = self._is_cut, False, False
        if was_cut:
            self._break_connections()

    def close(self):
        _shut(self._listener)
        self._break_connections()

    def _break_connections(self):
        ends, self._ends = self._ends, []
        for end in ends:
            _shut(end)

    def _accept(self):
        with self._listener, contextlib.suppress(OSError):
            while near := self._listener.accept()[0]:
                if self._is_http:
                    threading.Thread(target=self._reply_with_http, args=[near], daemon=True).start()
                    continue
                try:
                    far = socket.create_connection(self._target)
                except OSError:
                    near.close()
                    continue
                self._ends += [near, far]
                for ends in ((near, far), (far, near)):
                    threading.Thread(target=self._pump, args=ends, daemon=True).start()

    def _reply_with_http(self, client):
        with client, contextlib.suppress(OSError):
            client.sendall(_HTTP_REPLY)
            while client.recv(2**16):
                pass
        self.http_replies += 1

    def _pump(self, source, sink):
        with contextlib.suppress(OSError):
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := source.recv(2**16):
                if self._passes(source):
                    sink.sendall(data)
        if self._passes(source):
            _shut(sink)

    def _passes(self, end):
        return not self._is_cut and end not in self._muted


def _shut(end):
    with contextlib.suppress(OSError):
        end.shutdown(socket.SHUT_RDWR)
