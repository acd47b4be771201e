"""Messages and bytes, counted where they are sent."""

import struct
from dataclasses import dataclass, field

from gridveil.protocol.messages import Message, Nu, Share, Sigma
from gridveil.protocol.sharing import WHOLE_SESSION

KINDS = ("share", "sigma", "nu", "other")
_KIND_OF = {Share: "share", Sigma: "sigma", Nu: "nu"}
_REPORT = struct.Struct(f"<{2 * len(KINDS) + 1}Q")
REPORT_BYTES = _REPORT.size


def kind_of(message: Message) -> str:
    """Seeds that serve a whole session belong to its set-up, not to a round."""
    set_up = type(message) is Share and message.round == WHOLE_SESSION
    return "other" if set_up else _KIND_OF.get(type(message), "other")


@dataclass
class Traffic:
    messages: dict[str, int] = field(default_factory=lambda: dict.fromkeys(KINDS, 0))
    sizes: dict[str, int] = field(default_factory=lambda: dict.fromkeys(KINDS, 0))
    dropped: int = 0
    """Messages and connections that were turned away."""

    def count(self, message: Message, size: int, copies: int = 1) -> None:
        kind = kind_of(message)
        self.messages[kind] += copies
        self.sizes[kind] += size * copies

    def report(self) -> bytes:
        """Of fixed length, so that the message which carries it can count itself."""
        return _REPORT.pack(*self.messages.values(), *self.sizes.values(), self.dropped)

    def add_report(self, report: bytes) -> None:
        *counts, dropped = _REPORT.unpack(report)
        self.dropped += dropped
        for index, kind in enumerate(KINDS):
            self.messages[kind] += counts[index]
            self.sizes[kind] += counts[len(KINDS) + index]
