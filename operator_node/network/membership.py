"""Which parties take part in a run, and how the operator reaches them."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field

from gridveil.protocol import codec
from gridveil.protocol.messages import ID_BYTES, Hello, Message
from gridveil.protocol.revisions import REVISION, stated_revision
from gridveil.protocol.roster import Roster
from gridveil.protocol.traffic import Traffic

MAX_RETURNS = 50
_NAMES_SHOWN = 10


@dataclass
class _Contact:
    route: bytes
    may_shrink: bool
    revision: int
    nonces: set[bytes] = field(default_factory=set)


class Membership:
    """A party is known by its public key. In a simulation it may speak for several agents."""

    def __init__(self, roster: Roster, send: Callable[[bytes, bytes], None], traffic: Traffic) -> None:
        self.roster, self.traffic, self._send = roster, traffic, send
        self.members = set(roster.seats)
        self._contacts: dict[str, _Contact] = {}

    @property
    def size(self) -> int:
        return self.count(self.members)

    @property
    def absent(self) -> tuple[int, ...]:
        return tuple(n for n, agent in enumerate(self.roster.agents) if agent.public_key not in self.members)

    @property
    def reachable(self) -> set[str]:
        return self.members.intersection(self._contacts)

    @property
    def all_may_shrink(self) -> bool:
        return all(self._contacts[key].may_shrink for key in self.members)

    @property
    def common_revision(self) -> int:
        """The newest revision that the operator and every member speak."""
        return min([REVISION, *(self._contacts[key].revision for key in self.members)])

    def older_than(self, revision: int) -> set[str]:
        """The members that do not speak this revision."""
        return {key for key in self.reachable if self._contacts[key].revision < revision}

    def count(self, keys: Collection[str]) -> int:
        return sum(len(self.roster.seats[key]) for key in keys)

    def greet(self, key: str, route: bytes, hello: Hello) -> bool:
        """False for a replayed hello, and for a party that keeps coming back: each return buys it time."""
        nonces = self._contacts[key].nonces if key in self._contacts else set()
        if hello.nonce in nonces or len(hello.nonce) != ID_BYTES or len(nonces) > MAX_RETURNS:
            return False
        self._contacts[key] = _Contact(route, hello.may_shrink, stated_revision(hello.nonce), nonces | {hello.nonce})
        return True

    def tell(self, message: Message, keys: Collection[str]) -> None:
        """A host of several agents gets one copy, which counts for each of them."""
        payload = codec.encode(message)
        # In the order of the ring, so that an agent's shares have mostly arrived by the time it needs them.
        for key in sorted(keys, key=self.roster.seats.__getitem__):
            self._send(self._contacts[key].route, payload)
        self.traffic.count(message, len(payload), self.count(keys))

    def reply(self, message: Message, route: bytes) -> None:
        """To a party that has not been let in."""
        self._send(route, payload := codec.encode(message))
        self.traffic.count(message, len(payload))

    def names(self, keys: Collection[str]) -> str:
        names = [agent.name for agent in self.roster.agents if agent.public_key in keys]
        more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
        return f"agent{'s' * (len(names) > 1)} {', '.join(names[:_NAMES_SHOWN])}{more}"
