"""Messages and bytes, counted where they are sent."""

import struct
from collections.abc import Callable, Iterable, Sequence

from gridveil.protocol.messages import Message, Nu, Share, Sigma
from gridveil.protocol.sharing import WHOLE_SESSION

KINDS = ("share", "sigma", "nu", "other")
THE_OPERATOR = (-1,)
"""The operator as senders or receivers of a message. Agents have their roster numbers."""

_KIND_OF = {Share: "share", Sigma: "sigma", Nu: "nu"}
_DROPPED = 2 * len(KINDS)
_REPORT = struct.Struct(f"<{_DROPPED + 1}Q")
REPORT_BYTES = _REPORT.size

Tracer = Callable[[Message, int, Sequence[int], Sequence[int]], None]


def kind_of(message: Message) -> str:
    """Seeds that serve a whole session belong to its set-up, not to a round."""
    set_up = type(message) is Share and message.round == WHOLE_SESSION
    return "other" if set_up else _KIND_OF.get(type(message), "other")


class Traffic:
    """One party's counts: messages and bytes of each kind, and how many messages it dropped."""

    def __init__(self, memory: memoryview | None = None, tracer: Tracer | None = None) -> None:
        """`memory`: REPORT_BYTES in which to keep the counts, such as shared memory that outlives this process."""
        self._counts = (memory or memoryview(bytearray(REPORT_BYTES))).cast("Q")
        self._tracer = tracer

    @classmethod
    def total(cls, reports: Iterable[bytes]) -> "Traffic":
        """The counts of several parties together."""
        traffic = cls()
        for report in reports:
            traffic.add_report(report)
        return traffic

    @property
    def messages(self) -> dict[str, int]:
        """The number of messages sent, by kind."""
        return dict(zip(KINDS, self._counts[: len(KINDS)], strict=True))

    @property
    def sizes(self) -> dict[str, int]:
        """The bytes sent, by kind."""
        return dict(zip(KINDS, self._counts[len(KINDS) : _DROPPED], strict=True))

    @property
    def dropped(self) -> int:
        """Messages and connections that were turned away."""
        return self._counts[_DROPPED]

    def count(self, message: Message, size: int, senders: Sequence[int], receivers: Sequence[int]) -> None:
        """Count one copy of the message from each sender to each receiver."""
        copies = len(senders) * len(receivers)
        self.add(kind_of(message), copies, size * copies)
        if self._tracer:
            self._tracer(message, size, senders, receivers)

    def add(self, kind: str, messages: int, size: int) -> None:
        """Count several messages of one kind, of `size` bytes in all."""
        index = KINDS.index(kind)
        self._counts[index] += messages
        self._counts[len(KINDS) + index] += size

    def drop(self, messages: int = 1) -> None:
        """Count messages or connections that were turned away."""
        self._counts[_DROPPED] += messages

    def report(self) -> bytes:
        """The counts as Done carries them. The length is fixed, so that Done can count itself."""
        return _REPORT.pack(*self._counts)

    def add_report(self, report: bytes) -> None:
        """Add another party's counts. An absurd report wraps around rather than fail."""
        for index, count in enumerate(_REPORT.unpack(report)):
            self._counts[index] = (self._counts[index] + count) % 2**64
