"""Which parties take part in a run, and how the operator reaches them."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

from gridveil.protocol import codec
from gridveil.protocol.link import FULL_SPEED, Link, Outbox
from gridveil.protocol.messages import ID_BYTES, Hello, Message, Refuse
from gridveil.protocol.revisions import REVISION, stated_revision
from gridveil.protocol.roster import Roster
from gridveil.protocol.traffic import THE_OPERATOR, Traffic

MAX_RETURNS = 50
"""How often a party may reconnect in one run. Each return renews the timeout, so without a cap a run might not end."""

_NAMES_SHOWN = 10


@dataclass
class _Contact:
    route: bytes
    may_shrink: bool
    revision: int
    nonces: set[bytes]


class Membership:
    """A party is known by its public key. In a simulation it may speak for several agents."""

    def __init__(
        self, roster: Roster, send: Callable[[bytes, bytes], None], traffic: Traffic, link: Link = FULL_SPEED
    ) -> None:
        self.roster, self.traffic, self.link, self._send = roster, traffic, link, send
        self.outbox = Outbox(link)
        self.members = set(roster.seats)
        self.reported = Traffic()
        """What the agents said in Done that they sent. `traffic` is the operator's own."""
        self._contacts: dict[str, _Contact] = {}

    @property
    def size(self) -> int:
        """How many agents take part."""
        return self.count(self.members)

    @property
    def absent(self) -> tuple[int, ...]:
        """The roster numbers of the agents that were left out."""
        return tuple(n for n, agent in enumerate(self.roster.agents) if agent.public_key not in self.members)

    @property
    def reachable(self) -> set[str]:
        """The members that have said Hello."""
        return self.members.intersection(self._contacts)

    @property
    def all_may_shrink(self) -> bool:
        """Whether every member accepts a change of roster in mid-run."""
        return all(self._contacts[key].may_shrink for key in self.members)

    @property
    def common_revision(self) -> int:
        """The newest revision that the operator and every member speak."""
        return min([REVISION, *(self._contacts[key].revision for key in self.members)])

    @property
    def total_traffic(self) -> Traffic:
        """The operator's counts and those that the agents reported."""
        return Traffic.total([self.traffic.report(), self.reported.report()])

    def older_than(self, revision: int, keys: Collection[str]) -> set[str]:
        """Those of these parties that do not speak this revision."""
        return {key for key in keys if self._contacts[key].revision < revision}

    def count(self, keys: Collection[str]) -> int:
        """How many agents these parties speak for."""
        return sum(len(self.roster.seats[key]) for key in keys)

    def summands(self, keys: Collection[str]) -> set[int]:
        """The agents whose sigmas a round needs from these parties."""
        return {self.roster.summands[agent] for key in keys for agent in self.roster.seats[key]}

    def route(self, key: str) -> bytes:
        """The connection on which this party last said Hello."""
        return self._contacts[key].route

    def greet(self, key: str, route: bytes, hello: Hello) -> bool:
        """Note a party's connection. False for a replayed Hello, and after MAX_RETURNS returns."""
        nonces = self._contacts[key].nonces if key in self._contacts else set()
        if hello.nonce in nonces or len(hello.nonce) != ID_BYTES or len(nonces) > MAX_RETURNS:
            return False
        self._contacts[key] = _Contact(route, hello.may_shrink, stated_revision(hello.nonce), nonces | {hello.nonce})
        return True

    def tell(self, message: Message, keys: Collection[str]) -> int:
        """Send a message to these parties, and give the bytes counted."""
        payload = codec.encode(message)
        # In the order of the ring, so that an agent's shares have mostly arrived by the time it needs them.
        ordered = sorted(keys, key=self.roster.seats.__getitem__)
        return sum(self._post(message, payload, key, self.route(key)) for key in ordered)

    def refuse(self, key: str, route: bytes, reason: str) -> None:
        """Send Refuse. The reason completes a sentence that starts with "it"."""
        refusal = Refuse(f"it {reason}")
        self._post(refusal, codec.encode(refusal), key, route)

    def names(self, keys: Collection[str]) -> str:
        """These parties' agents, for a message: "agents a, b"."""
        names = [agent.name for agent in self.roster.agents if agent.public_key in keys]
        more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
        return f"agent{'s' * (len(names) > 1)} {', '.join(names[:_NAMES_SHOWN])}{more}"

    def _post(self, message: Message, payload: bytes, key: str, route: bytes) -> int:
        """A host of several agents gets one copy, which counts and occupies the link once for each of them."""
        agents = self.roster.seats[key]
        self.traffic.count(message, len(payload), THE_OPERATOR, agents)
        self.outbox.put(THE_OPERATOR[0], size := len(payload) * len(agents), self._send, route, payload)
        return size
