"""Both parties of revision 1, written from docs/protocol.md with none of gridveil's code. They never change.

They serve three agents a, b and c over two periods, and fail on any message that revision 1 lacks.
"""

import os
import struct
from hashlib import blake2b

import msgpack
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

OPERATOR, AGENTS = "operator", "abc"


def digest(data):
    return blake2b(data, digest_size=16).digest()


ROSTER = digest(msgpack.packb([OPERATOR, [[name, name] for name in AGENTS]]))


def array(shape, *values):
    return [shape, struct.pack(f"<{len(values)}d", *values)]


class FirstAgent:
    """Agent "b", number 1 of three. It sends to 2 and hears from 0. Its load is a fixed -1.5 kW."""

    def __init__(self, queue):
        self.queue, self.refusal = queue, None
        self.send(OPERATOR, "Hello", ROSTER, os.urandom(16), 60, False)

    def send(self, receiver, *items):
        self.queue.append(("b", receiver, msgpack.packb([1, *items])))

    def from_operator(self, payload):
        match msgpack.unpackb(payload):
            case [1, "Start", bytes(run), _, _, "prices" | "apm" | "paper", _, 2, []] if len(run) == 16:
                self.session = digest(ROSTER + payload)
                self.send(OPERATOR, "Ready", self.session)
            case [1, "Nu", self.session, number, _, ["BestResponses" | "Settle", *_]]:
                self.round, self.seed, self.nonce = number, os.urandom(32), digest(payload)[:12]
                self.send("c", "Share", self.session, self.round, 1, 2, self.seed)
            case [1, "Adopt", run, _]:
                self.send(OPERATOR, "Done", run, True, struct.pack("<9Q", 0, 0, 0, 3, 0, 0, 0, 0, 0))
            case [1, "Refuse", reason]:
                self.refusal = reason
            case other:
                assert other == [1, "Ping"]

    def from_peer(self, _, payload):
        *head, seed = msgpack.unpackb(payload)
        assert head == [1, "Share", self.session, self.round, 0, 1]
        own, heard = self.mask(self.seed), self.mask(seed)
        words = [(round(-1.5 * 2**30) - out + back) % 2**64 for out, back in zip(own, heard, strict=True)]
        self.send(OPERATOR, "Sigma", self.session, self.round, 1, struct.pack("<2Q", *words))

    def mask(self, seed):
        return struct.unpack("<2Q", AESGCM(seed).encrypt(self.nonce, bytes(16), None)[:16])


class FirstOperator:
    """Asks for the best response to the prices (2, 1), has it settled, and has it adopted."""

    QUESTIONS = (["BestResponses", array([1, 2], 2, 1)], ["Settle", array([1, 2], 2, 1), array([3], 0, 0, 1)])

    def __init__(self, queue, horizon):
        self.queue, self.run = queue, os.urandom(16)
        self.start = ["Start", self.run, 1, horizon, "prices", "neighbours", 2, []]
        self.session = digest(ROSTER + msgpack.packb([1, *self.start]))
        self.heard, self.totals, self.reports = [], [], []

    def tell_all(self, *items):
        self.queue.extend((OPERATOR, name, msgpack.packb([1, *items])) for name in AGENTS)

    def receive(self, _key, _route, payload, _now):
        self.heard.append(msgpack.unpackb(payload))
        if len(self.heard) < len(AGENTS):
            return
        heard, self.heard = self.heard, []
        [name] = {message[1] for message in heard}
        assert name in ("Hello", "Ready", "Sigma", "Done")
        if name == "Hello":
            assert all((roster, len(nonce)) == (ROSTER, 16) for _, _, roster, nonce, _, _ in heard)
            return self.tell_all(*self.start)
        if name == "Done":
            self.reports = [struct.unpack("<9Q", report) for _, _, _, adopted, report in heard if adopted]
            return
        assert all(message[2] == self.session for message in heard)
        if name == "Sigma":
            rows = [struct.unpack("<2Q", words) for _, _, _, _, _, words in heard]
            self.totals.append([sum(column) % 2**64 / 2**30 for column in zip(*rows, strict=True)])
        asked = len(self.totals)
        if asked < len(self.QUESTIONS):
            return self.tell_all("Nu", self.session, asked + 1, asked + 1, self.QUESTIONS[asked])
        self.tell_all("Adopt", self.run, asked)
