"""The shares and sigmas that agents would send in a round, for simulations that do not send each one."""

from collections.abc import Iterable, Sequence

import msgpack

from gridveil.protocol import codec
from gridveil.protocol.graph import ShareGraph
from gridveil.protocol.messages import ID_BYTES, Share, Sigma
from gridveil.protocol.ring import WORD
from gridveil.protocol.sharing import SEED_BYTES, WHOLE_SESSION
from gridveil.protocol.traffic import Traffic, kind_of

_SESSION = bytes(ID_BYTES)


class RoundCounts:
    """Exact to the byte: each message is encoded once for agent 0, and larger numbers add their extra bytes."""

    def __init__(self, graph: ShareGraph, members: Sequence[int], places: Iterable[int]) -> None:
        """`members` are the roster numbers of the graph's agents, and `places` those among them to count for."""
        self._seeded = graph.sharing == "seeded"
        extra = [len(msgpack.packb(agent)) - 1 for agent in members]
        self._sigmas = self._sigma_extra = self._shares = self._share_extra = 0
        for place in places:
            receivers = graph.sends_to(place)
            self._sigmas += 1
            self._sigma_extra += extra[place]
            self._shares += len(receivers)
            self._share_extra += extra[place] * len(receivers) + sum(map(extra.__getitem__, receivers))

    def count_round(self, traffic: Traffic, number: int, answer_length: int) -> None:
        """Count this round of a session."""
        sigma = Sigma(_SESSION, number, 0, bytes(WORD.itemsize * answer_length))
        traffic.add("sigma", self._sigmas, self._sigmas * len(codec.encode(sigma)) + self._sigma_extra)
        if number == 1 or not self._seeded:
            share = Share(_SESSION, WHOLE_SESSION if self._seeded else number, 0, 0, bytes(SEED_BYTES))
            traffic.add(kind_of(share), self._shares, self._shares * len(codec.encode(share)) + self._share_extra)
