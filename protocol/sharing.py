"""The secure sum (Algorithm 2 of the paper): split, send, add.

Each agent splits its answer into a random mask for each neighbour and a remainder, and sends the masks away. It adds
the masks that it receives to its remainder, and sends that sigma to the operator. The operator adds the sigmas. Every
mask was subtracted once and added once, so the total is the sum of the answers.

A share travels as the seed from which its mask expands, so its size does not depend on the answer's.
"""

import secrets
from collections.abc import Callable, Collection, Iterable

import numpy as np
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from gridveil.protocol.messages import Share, Sigma
from gridveil.protocol.ring import WORD, Words

SEED_BYTES = 32
NONCE_BYTES = 12
WHOLE_SESSION = 0
"""The round number on a share whose seed serves every round, as under `seeded` sharing."""

_TAG_WORDS = 2
_WORDS_AT_ONCE = 2**14


class Summand:
    """One agent's side of the sums of a session."""

    def __init__(
        self,
        session: bytes,
        agent: int,
        sends_to: Iterable[int],
        hears_from: Iterable[int],
        seeded: bool,
        send: Callable[[Share | Sigma], None],
    ) -> None:
        self._session, self._agent, self._seeded, self._send = session, agent, seeded, send
        self._sends_to, self._hears_from = tuple(sends_to), frozenset(hears_from)
        self._round = 0
        self._sent: list[bytes] = []
        self._received: dict[int, dict[int, bytes]] = {}
        """Seeds by the round on their share, and by sender."""

    def split_and_send(self) -> None:
        """Open the next round: draw a seed for each neighbour, and send it there."""
        self._round += 1
        if self._seeded and self._round > 1:
            return
        self._received = {self._share_round: self._received.get(self._share_round, {})}
        self._sent = [secrets.token_bytes(SEED_BYTES) for _ in self._sends_to]
        for neighbour, seed in zip(self._sends_to, self._sent, strict=True):
            self._send(Share(self._session, self._share_round, self._agent, neighbour, seed))

    def receive(self, share: Share) -> bool:
        """Keep a neighbour's seed. False if it is unexpected, stale or a repeat. A neighbour may be a round ahead."""
        due = (WHOLE_SESSION,) if self._seeded else (max(self._round, 1), self._round + 1)
        expected = share.session == self._session and share.round in due and share.sender in self._hears_from
        if not expected or len(share.seed) != SEED_BYTES or share.sender in self._received.get(share.round, ()):
            return False
        self._received.setdefault(share.round, {})[share.sender] = share.seed
        return True

    @property
    def has_all_shares(self) -> bool:
        """Whether every seed of this round has arrived."""
        return self._round > 0 and len(self._received[self._share_round]) == len(self._hears_from)

    def add_and_send(self, answer: Words, nonce: bytes) -> None:
        """Send the operator this round's sigma. The nonce must be new each round, and the same for every agent."""
        remainder = answer - sum_of_masks(self._sent, nonce, len(answer))
        sigma = remainder + sum_of_masks(self._received[self._share_round].values(), nonce, len(answer))
        self._send(Sigma(self._session, self._round, self._agent, sigma.tobytes()))

    @property
    def _share_round(self) -> int:
        return WHOLE_SESSION if self._seeded else self._round


class SumOfSigmas:
    """The operator's side of one sum."""

    def __init__(self, session: bytes, round_number: int, senders: Iterable[int], length: int) -> None:
        self._round = (session, round_number)
        self.awaited = set(senders)
        self.words: Words = np.zeros(length, WORD)
        """The sum of the answers, once nobody is awaited. Until then it is random."""

    def add(self, sigma: Sigma) -> bool:
        """False if the sigma is stale, a repeat or of the wrong length."""
        current = (sigma.session, sigma.round) == self._round and len(sigma.words) == self.words.nbytes
        if not current or sigma.sender not in self.awaited:
            return False
        self.words += np.frombuffer(sigma.words, WORD)
        self.awaited.remove(sigma.sender)
        return True


def sum_of_masks(seeds: Collection[bytes], nonce: bytes, length: int) -> Words:
    """A seed's mask is its AES-256 key stream. GCM is the library's quickest way to that; its tag goes unused."""
    zeros, total, listed = bytes(WORD.itemsize * length), np.zeros(length, WORD), list(seeds)
    step = 1 + _WORDS_AT_ONCE // length
    for first in range(0, len(listed), step):
        streams = b"".join([AESGCM(seed).encrypt(nonce, zeros, None) for seed in listed[first : first + step]])
        total += np.frombuffer(streams, WORD).reshape(-1, length + _TAG_WORDS)[:, :length].sum(axis=0)
    return total
