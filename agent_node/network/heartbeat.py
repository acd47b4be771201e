"""A second thread that speaks for a party while its main thread computes."""

import math
import threading
import time
from collections.abc import Callable
from typing import Self

from gridveil.protocol.link import Outbox

_LONGEST_SLEEP_S = 1.0
_SHORTEST_SLEEP_S = 0.002
_CHECKS_PER_INTERVAL = 4


class Heartbeat:
    """Says Working, and sends what a slow link has held back.

    ZeroMQ sockets allow one thread at a time. The main thread holds a lock on them, and lets go only within `working`.
    """

    def __init__(self, outbox: Outbox) -> None:
        self._outbox = outbox
        self._sockets, self._stopped = threading.Lock(), threading.Event()
        self._sockets.acquire()
        self._say_so: Callable[[], None] = lambda: None
        self._every_s = self._due = math.inf
        self._thread = threading.Thread(target=self._beat, daemon=True)
        self._thread.start()

    def working(self, say_so: Callable[[], None], every_s: float) -> Self:
        """A context within which the main thread must not send. `say_so` is called every `every_s` seconds."""
        self._say_so, self._every_s, self._due = say_so, every_s, time.monotonic() + every_s
        return self

    def __enter__(self) -> None:
        self._sockets.release()

    def __exit__(self, *_: object) -> None:
        self._sockets.acquire()

    def stop(self) -> None:
        """End the thread, before the sockets are closed."""
        self._stopped.set()
        self._sockets.release()
        self._thread.join()

    def _beat(self) -> None:
        while True:
            with self._sockets:
                if self._stopped.is_set():
                    return
                if time.monotonic() >= self._due:
                    self._say_so()
                    self._due = time.monotonic() + self._every_s
                self._outbox.flush()
            sleep_s = 0 if self._outbox.is_slow else min(self._every_s / _CHECKS_PER_INTERVAL, _LONGEST_SLEEP_S)
            self._stopped.wait(max(sleep_s, _SHORTEST_SLEEP_S))
