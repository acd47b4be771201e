"""A party's side of the secure sums of one session. No I/O."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from gridveil.protocol.codec import digest
from gridveil.protocol.graph import ShareGraph
from gridveil.protocol.messages import Share, Sigma
from gridveil.protocol.ring import Words
from gridveil.protocol.roster import Roster
from gridveil.protocol.round_counts import RoundCounts
from gridveil.protocol.sharing import NONCE_BYTES, Summand


class Session:
    """A summand for each of the party's agents, or one for them all if the roster is pooled.

    Masks between two agents of one process cancel inside it. So pooled agents enter the sum as one, with one share
    for each other process to which any of them would send.
    """

    def __init__(
        self,
        identity: bytes,
        roster: Roster,
        own: Sequence[int],
        members: Sequence[int],
        graph: ShareGraph,
        send: Callable[[Share | Sigma], None],
    ) -> None:
        """`own` and `members` are roster numbers."""
        self.id, self.round = identity, 0
        self._seeded, self._pooled = graph.sharing == "seeded", roster.pooled
        place = {agent: index for index, agent in enumerate(members)}
        summand_at = [roster.summands[agent] for agent in members]
        sends_to: dict[int, set[int]] = defaultdict(set)
        hears_from: dict[int, set[int]] = defaultdict(set)
        for agent in own:
            sends_to[roster.summands[agent]].update(map(summand_at.__getitem__, graph.sends_to(place[agent])))
            hears_from[roster.summands[agent]].update(map(summand_at.__getitem__, graph.hears_from(place[agent])))
        self._summands = {
            agent: Summand(identity, agent, sorted(to - {agent}), hears_from[agent] - {agent}, self._seeded, send)
            for agent, to in sends_to.items()
        }
        self.receivers = {receiver for agent, to in sends_to.items() for receiver in to - {agent}}
        self.pooled_counts = RoundCounts(graph, members, map(place.__getitem__, own)) if self._pooled else None
        self._unsent: dict[int, Words] = {}

    @property
    def awaits_shares(self) -> bool:
        """Whether a sigma still waits for one."""
        return bool(self._unsent)

    @property
    def shares_are_over(self) -> bool:
        """Whether no further share can be due in this session."""
        return self._seeded and self.round > 1

    def as_summands(self, answers: Iterable[Words]) -> list[Words]:
        """Turn the agents' answers, in blocks of rows, into one answer for each summand."""
        if self._pooled:
            return [np.sum([block.sum(axis=0) for block in answers], axis=0)]
        return [row for block in answers for row in block]

    def open_round(self, nu_payload: bytes) -> None:
        """Send the shares. The masks depend on the question, so they cancel only if all were asked the same."""
        self.round += 1
        self._nonce = digest(nu_payload)[:NONCE_BYTES]
        for summand in self._summands.values():
            summand.split_and_send()

    def answer(self, answers: Sequence[Words]) -> None:
        """Send each summand's sigma, now or as soon as its last share arrives."""
        self._unsent = dict(zip(self._summands, answers, strict=True))
        for agent in self._summands:
            self._send_if_complete(agent)

    def receive(self, share: Share) -> bool:
        """False if the share was dropped."""
        accepted = share.receiver in self._summands and self._summands[share.receiver].receive(share)
        if accepted:
            self._send_if_complete(share.receiver)
        return accepted

    def _send_if_complete(self, agent: int) -> None:
        if agent in self._unsent and self._summands[agent].has_all_shares:
            self._summands[agent].add_and_send(self._unsent.pop(agent), self._nonce)
