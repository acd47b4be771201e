import contextlib
import re
import typing
from pathlib import Path

import msgpack
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridveil.protocol import codec
from gridveil.protocol import messages as m
from gridveil.protocol.horizon import Horizon
from gridveil.protocol.questions import Accelerate, BestResponses, Project, Settle, Survey
from gridveil.protocol.wire_names import MESSAGE_NAMES, QUESTION_NAMES

ID, ROWS = bytes(range(16)), np.arange(6.0).reshape(2, 3)
ASKED = [
    Survey(True, ROWS[:0]),
    BestResponses(ROWS),
    Project(ROWS[0], 0.1),
    Accelerate(ROWS[1], 0.5),
    Settle(ROWS, np.full(4, 0.25)),
]
SAMPLES = [
    m.Hello(ID, ID, 60.0, False),
    m.Refuse("no"),
    m.Start(ID, 1, Horizon(0, 900, 3, "UTC"), "prices", "full", 2, (4, 7)),
    m.Start(ID, 1, Horizon(0, 900, 3, "UTC"), "prices", "full", 2, (), 60.0),
    m.Ready(ID),
    m.Decline(ID),
    *(m.Nu(ID, 1, 1, question) for question in ASKED),
    m.Share(ID, 1, 0, 1, ID * 2),
    m.Sigma(ID, 1, 0, ID),
    m.Ping(),
    m.Working(ID),
    m.Adopt(ID, 3),
    m.End(ID, "aborted"),
    m.Done(ID, True, ID),
]
ATOMS = st.none() | st.booleans() | st.integers(-(2**63), 2**64 - 1) | st.floats() | st.binary() | st.text()
ANYTHING = st.recursive(ATOMS, lambda inner: st.lists(inner, max_size=4), max_leaves=6)


def decodes_or_is_malformed(payload):
    with contextlib.suppress(codec.Malformed):
        message = codec.decode(payload)
        assert isinstance(message, m.Message)
        assert codec.encode(codec.decode(codec.encode(message))) == codec.encode(message)


@pytest.mark.parametrize("message", SAMPLES, ids=lambda message: type(message).__name__)
def test_a_message_survives_the_wire_and_no_part_of_it_passes(message):
    payload = codec.encode(message)
    assert repr(codec.decode(payload)) == repr(message)
    for broken in (*(payload[:length] for length in range(len(payload))), payload + b"\0"):
        with pytest.raises(codec.Malformed):
            codec.decode(broken)


@settings(max_examples=500)
@given(st.binary(max_size=200))
def test_arbitrary_bytes(payload):
    decodes_or_is_malformed(payload)


@settings(max_examples=500)
@given(st.sampled_from(SAMPLES), st.integers(0), st.integers(0, 255))
def test_one_changed_byte(message, position, byte):
    payload = bytearray(codec.encode(message))
    payload[position % len(payload)] = byte
    decodes_or_is_malformed(bytes(payload))


@settings(max_examples=400)
@given(st.sampled_from(SAMPLES), st.lists(st.integers(0, 20), min_size=1, max_size=4), ANYTHING)
def test_any_value_in_any_field(message, path, value):
    items = parent = msgpack.unpackb(codec.encode(message))
    for step in path[:-1]:
        child = parent[step % len(parent)]
        parent = child if isinstance(child, list) and child else parent
    parent[path[-1] % len(parent)] = value
    decodes_or_is_malformed(msgpack.packb(items))


@pytest.mark.parametrize(
    "payload",
    [
        msgpack.packb([1, "Adopt", ID, True]),
        codec.encode(m.Nu(ID, 1, 1, Project(np.array([np.nan]), 0.1))),
        codec.encode(m.Sigma(ID, 1, 0, bytes(codec.MAX_MESSAGE_BYTES))),
        b"\x91" * 100_000,
        msgpack.packb([1, "Nu", ID, 1, 1, None])[:-1] + b"\x97\xa5Noisy" * 450 + bytes(1 + 5 * 450),
        b"\xdd\xff\xff\xff\xff",
    ],
    ids=["boolean for a number", "NaN", "too long", "deep", "nested questions", "claims four billion items"],
)
def test_hostile_shapes(payload):
    with pytest.raises(codec.Malformed):
        codec.decode(payload)


def test_the_protocol_page_lists_every_field_in_order():
    page = "".join((Path(__file__).parents[2] / "docs" / name).read_text() for name in ("protocol.md", "questions.md"))
    assert set(MESSAGE_NAMES) == set(typing.get_args(m.Message))
    for kind, (name, _) in (MESSAGE_NAMES | QUESTION_NAMES).items():
        row = next(line for line in page.splitlines() if line.startswith(f"| `{name}`"))
        assert re.findall(r"`(\w+)`", row.split("|")[2]) == list(kind.__dataclass_fields__)
