"""Slow links, imitated by holding each message back at its sender."""

import heapq
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import count

_BYTES_PER_KBIT = 125


@dataclass(frozen=True)
class Link:
    """A party's way out: messages leave one after another at `kbit` kbit/s, and then travel for `delay_ms`."""

    delay_ms: float = 0.0
    kbit: float | None = None

    @property
    def is_slow(self) -> bool:
        """Whether anything is held back."""
        return self.delay_ms > 0 or self.kbit is not None

    def sending_s(self, size: int) -> float:
        """How long so many bytes occupy the link."""
        return 0.0 if self.kbit is None else size / (_BYTES_PER_KBIT * self.kbit)

    def transit_s(self, size: int) -> float:
        """How long so many bytes take to arrive, if the link is free."""
        return self.sending_s(size) + self.delay_ms / 1000

    def round_trip_s(self, size: int) -> float:
        """How long a round's three crossings take, those of nu, share and sigma, with so many bytes in all."""
        return self.sending_s(size) + 3 * self.transit_s(0)


FULL_SPEED = Link()


class Outbox:
    """Holds each message until it would have arrived. Every sender has a link of its own."""

    def __init__(self, link: Link, clock: Callable[[], float] = time.monotonic) -> None:
        self._link, self._clock, self.is_slow = link, clock, link.is_slow
        self._free_at: dict[int, float] = {}
        self._held: list[tuple[float, int, Callable[[], None]]] = []
        self._order = count()

    @property
    def next_due(self) -> float:
        """When `flush` next has something to do, on the clock."""
        return self._held[0][0] if self._held else math.inf

    def put(self, sender: int, size: int, transmit: Callable[..., None], *arguments: object) -> None:
        """Call `transmit(*arguments)` when `size` bytes from this sender would arrive. At full speed, that is now."""
        if not self.is_slow:
            return transmit(*arguments)
        leaves = max(self._clock(), self._free_at.get(sender, -math.inf))
        self._free_at[sender] = leaves + self._link.sending_s(size)
        due = leaves + self._link.transit_s(size)
        deliver: Callable[[], None] = partial(transmit, *arguments)
        heapq.heappush(self._held, (due, next(self._order), deliver))

    def flush(self) -> None:
        """Transmit what is due."""
        while self._held and self.next_due <= self._clock():
            heapq.heappop(self._held)[2]()

    def drain(self) -> None:
        """Wait until everything has been transmitted."""
        while self._held:
            time.sleep(max(self.next_due - self._clock(), 0))
            self.flush()
