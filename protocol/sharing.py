"""One agent's side of the secure sum (Algorithm 2), with each share sent as the seed that it expands from."""

import secrets
from collections.abc import Iterable, Sequence

import numpy as np
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from gridveil.protocol.ring import WORD, Words

SEED_BYTES = 32
NONCE_BYTES = 12
WHOLE_SESSION = 0
_TAG_WORDS = 2
_WORDS_AT_ONCE = 2**14
_KEPT_STREAMS = 512


class KeyStreams:
    """Expands seeds into one round's masks. The nonce must be new each round, and the same for every agent."""

    def __init__(self, nonce: bytes, shared: bool = False) -> None:
        """`shared`: several agents use this, so the two ends of a link need expand its seed only once."""
        self._nonce, self._room = nonce, _KEPT_STREAMS * shared
        self._kept: dict[bytes, bytes] = {}

    def total(self, seeds: Sequence[bytes], length: int) -> Words:
        """The sum of the seeds' masks."""
        zeros, total = bytes(8 * length), np.zeros(length, WORD)
        step = 1 + _WORDS_AT_ONCE // length
        for first in range(0, len(seeds), step):
            streams = b"".join([self._expand(seed, zeros) for seed in seeds[first : first + step]])
            total += np.frombuffer(streams, WORD).reshape(-1, length + _TAG_WORDS)[:, :length].sum(axis=0)
        return total

    def _expand(self, seed: bytes, zeros: bytes) -> bytes:
        """The AES-256 key stream. GCM is the library's quickest way to it; its tag goes unused."""
        stream = self._kept.pop(seed, None)
        if stream is None:
            stream = AESGCM(seed).encrypt(self._nonce, zeros, None)
            if len(self._kept) < self._room:
                self._kept[seed] = stream
        return stream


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

    def sigma(self, answer: Words, streams: KeyStreams) -> Words:
        heard = list(self._heard[self._label].values())
        return answer + streams.total(heard, len(answer)) - streams.total(self._dealt, len(answer))

    @property
    def _label(self) -> int:
        return WHOLE_SESSION if self._seeded else self._round
