"""An agent written from docs/protocol.md alone, with none of gridveil's code, takes part in a sum."""

import os
import struct
from hashlib import blake2b

import msgpack
import numpy as np
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from support.scenarios import figure_1
from support.wire import OPERATOR, Wire

from gridveil.protocol.questions import BestResponses


def digest(data):
    return blake2b(data, digest_size=16).digest()


class ForeignAgent:
    """Agent "b", number 1 of three. It sends to 2 and hears from 0. Its load is a fixed -1.5 kW."""

    def __init__(self, send):
        self.send, self.seed, self.nonce = send, os.urandom(32), None
        self.roster = digest(msgpack.packb([OPERATOR, [[name, name] for name in "abc"]]))
        send(OPERATOR, "Hello", self.roster, os.urandom(16), 60, False)

    def from_operator(self, payload):
        if msgpack.unpackb(payload)[1] == "Start":
            self.session = digest(self.roster + payload)
            self.send(OPERATOR, "Ready", self.session)
        else:
            self.nonce = digest(payload)[:12]
            self.send("c", "Share", self.session, 1, 1, 2, self.seed)

    def from_peer(self, _, payload):
        own, heard = (self.mask(seed) for seed in (self.seed, msgpack.unpackb(payload)[-1]))
        words = [(round(-1.5 * 2**30) - out + back) % 2**64 for out, back in zip(own, heard, strict=True)]
        self.send(OPERATOR, "Sigma", self.session, 1, 1, struct.pack("<2Q", *words))

    def mask(self, seed):
        return struct.unpack("<2Q", AESGCM(seed).encrypt(self.nonce, bytes(16), None)[:16])


def test_the_documented_bytes_are_the_real_ones(tmp_path):
    wire = Wire(tmp_path, figure_1())
    wire.queue.remove(next(envelope for envelope in wire.queue if envelope[0] == "b"))
    wire.parties["b"] = ForeignAgent(lambda to, *items: wire.queue.append(("b", to, msgpack.packb([1, *items]))))
    wire.flush()
    assert list(wire.ask(BestResponses(np.array([[2.0, 1.0]])))) == [1 - 1.5, 1.5 - 1.5]
    assert wire.dropped == 0
