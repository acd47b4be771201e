"""One agent's side of the secure sum (Algorithm 2), with each share sent as the seed that it expands from."""

import secrets
from collections.abc import Iterable

import numpy as np
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from protocol.ring import WORD, Words

SEED_BYTES = 32
NONCE_BYTES = 12
WHOLE_SESSION = 0


def expand(seed: bytes, nonce: bytes, zeros: bytes) -> Words:
    """The AES-256 key stream. GCM is the library's quickest way to it; the tag is left off."""
    return np.frombuffer(AESGCM(seed).encrypt(nonce, zeros, None), WORD, len(zeros) // 8)


class Masks:
    """A mask is subtracted by the agent that drew it and added by the one that received it."""

    def __init__(self, sends_to: Iterable[int], hears_from: Iterable[int], seeded: bool) -> None:
        self._sends_to, self._hears_from, self._seeded = tuple(sends_to), frozenset(hears_from), seeded
        self._round = 0
        self._dealt: list[bytes] = []
        self._heard: dict[int, dict[int, bytes]] = {}

    def deal(self) -> list[tuple[int, int, bytes]]:
        """Move to the next round. Gives the round label, receiver and seed of each share to send."""
        self._round += 1
        if self._seeded and self._round > 1:
            return []
        self._heard = {self._label: self._heard.get(self._label, {})}
        drawn, label = secrets.token_bytes(SEED_BYTES * len(self._sends_to)), self._label
        self._dealt = [drawn[first : first + SEED_BYTES] for first in range(0, len(drawn), SEED_BYTES)]
        return [(label, peer, seed) for peer, seed in zip(self._sends_to, self._dealt, strict=True)]

    def accept(self, label: int, sender: int, seed: bytes) -> bool:
        """False for a share that is unexpected, stale or a repeat. A peer may be one round ahead."""
        current = label == WHOLE_SESSION if self._seeded else label > 0 and label - self._round in (0, 1)
        if not current or sender not in self._hears_from or len(seed) != SEED_BYTES:
            return False
        heard = self._heard.setdefault(label, {})
        if sender in heard:
            return False
        heard[sender] = seed
        return True

    @property
    def complete(self) -> bool:
        return self._round > 0 and len(self._heard.get(self._label, ())) == len(self._hears_from)

    def sigma(self, answer: Words, nonce: bytes) -> Words:
        """`nonce` must be new each round, and the same for every agent."""
        sigma, zeros = answer.astype(WORD), bytes(answer.nbytes)
        for seed in self._dealt:
            sigma -= expand(seed, nonce, zeros)
        for seed in self._heard[self._label].values():
            sigma += expand(seed, nonce, zeros)
        return sigma

    @property
    def _label(self) -> int:
        return WHOLE_SESSION if self._seeded else self._round
