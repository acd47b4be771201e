"""An agent's side of the rounds of one session. No I/O."""

from collections.abc import Iterator, Sequence

from gridveil.protocol.codec import digest
from gridveil.protocol.graph import ShareGraph
from gridveil.protocol.messages import Share, Sigma
from gridveil.protocol.ring import Words
from gridveil.protocol.sharing import NONCE_BYTES, KeyStreams, Masks


class Session:
    """Each agent that the party speaks for has its own masks. Agents are numbered as on the roster."""

    def __init__(self, identity: bytes, own: Sequence[int], members: Sequence[int], graph: ShareGraph) -> None:
        self.id, self.round = identity, 0
        self._seeded = graph.sharing == "seeded"
        place = {agent: index for index, agent in enumerate(members)}
        self.peers: set[int] = set()
        self._masks = {}
        for agent in own:
            sends_to = [members[index] for index in graph.sends_to(place[agent])]
            hears_from = [members[index] for index in graph.hears_from(place[agent])]
            self._masks[agent] = Masks(sends_to, hears_from, self._seeded)
            self.peers.update(sends_to)
        self.peers.difference_update(own)
        self._unsent: dict[int, Words] = {}

    @property
    def reads_shares(self) -> bool:
        """While a sigma waits for some. And once none can be due any more, so that strays are counted."""
        return bool(self._unsent) or (self._seeded and self.round > 1)

    def open_round(self, nu_payload: bytes) -> list[Share]:
        """The masks depend on the question, so they cancel only if every agent was asked the same."""
        self.round += 1
        self._streams = KeyStreams(digest(nu_payload)[:NONCE_BYTES], shared=len(self._masks) > 1)
        self._unsent = {}
        dealt = [(agent, masks.deal()) for agent, masks in self._masks.items()]
        return [Share(self.id, label, agent, peer, seed) for agent, shares in dealt for label, peer, seed in shares]

    def accept(self, share: Share) -> bool:
        masks = self._masks.get(share.receiver)
        return share.session == self.id and masks is not None and masks.accept(share.round, share.sender, share.seed)

    def answer(self, answers: Sequence[Words]) -> Iterator[Sigma]:
        """The sigmas of the agents that have all their shares. The others wait for `release`."""
        self._unsent = dict(zip(self._masks, answers, strict=True))
        return (sigma for agent in self._masks if (sigma := self.release(agent)))

    def release(self, agent: int) -> Sigma | None:
        if agent not in self._unsent or not self._masks[agent].complete:
            return None
        return Sigma(
            self.id,
            self.round,
            agent,
            self._masks[agent].sigma(self._unsent.pop(agent), self._streams).tobytes(),
        )
