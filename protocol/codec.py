"""Messages as msgpack: [version, name, fields...]. Decoding checks every type and trusts nothing."""

import math
import typing
from collections.abc import Callable
from functools import cache
from hashlib import blake2b
from typing import Any

import msgpack
import numpy as np

from gridveil.energy_io.arrays import Floats
from gridveil.protocol.constants import MAX_AGENTS
from gridveil.protocol.horizon import Horizon
from gridveil.protocol.messages import ID_BYTES, PROTOCOL_VERSION, Message
from gridveil.protocol.questions import MAX_ANSWER_LENGTH, Question
from gridveil.protocol.wire_names import MESSAGE_NAMES, QUESTION_NAMES, wire_name

MAX_MESSAGE_BYTES = 8 * MAX_ANSWER_LENGTH + 2**20
MAX_NU_BYTES = 2**25
"""Room for the last question of the longest horizon, which may mix one price vector per period."""
MAX_SHARE_BYTES = 256
_LARGEST_NUMBER = 1e30

_MESSAGES = {entry.name: kind for kind, entry in MESSAGE_NAMES.items()}
_QUESTIONS = {entry.name: kind for kind, entry in QUESTION_NAMES.items()}


class Malformed(ValueError):
    """These bytes are no message."""


class OtherVersion(Malformed):
    """The message is of another version. The text completes a sentence about its sender."""

    def __init__(self, version: int) -> None:
        super().__init__(f"speaks protocol version {version}, and this gridveil speaks version {PROTOCOL_VERSION}")


def encode(message: Message) -> bytes:
    """The message's bytes. A field that a later revision added comes last, and is left out if it is None."""
    items = [PROTOCOL_VERSION, wire_name(message), *vars(message).values()]
    while items[-1] is None:
        items.pop()
    return msgpack.packb(items, default=_plain, buf_size=MAX_SHARE_BYTES)


def decode(payload: bytes, max_bytes: int = MAX_MESSAGE_BYTES) -> Message:
    """Raises Malformed, and nothing else, whatever the bytes."""
    if len(payload) > max_bytes:
        raise Malformed("too long")
    try:
        items = msgpack.unpackb(payload, max_array_len=min(len(payload), MAX_AGENTS), max_map_len=0, max_ext_len=0)
    except (ValueError, TypeError, msgpack.UnpackException):
        raise Malformed("not msgpack") from None
    if type(items) is not list or not items or type(items[0]) is not int:
        raise Malformed("no version")
    if items[0] != PROTOCOL_VERSION:
        raise OtherVersion(items[0])
    try:
        return _named(_MESSAGES, items[1:])
    except RecursionError:
        raise Malformed("questions nested too deeply") from None


def digest(*parts: bytes) -> bytes:
    """A 16-byte BLAKE2b hash of the parts, joined."""
    return blake2b(b"".join(parts), digest_size=ID_BYTES).digest()


def session_id(roster_digest: bytes, start_payload: bytes) -> bytes:
    """Later messages carry it, so a share counts only between agents that got the same roster and Start."""
    return digest(roster_digest, start_payload)


def _values(record: Any) -> list[Any]:
    return [getattr(record, name) for name in record.__dataclass_fields__]


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return [value.shape, value.astype("<f8").tobytes()]
    if isinstance(value, Question):
        return [wire_name(value), *_values(value)]
    return _values(value)


def _named(kinds: dict[str, type], items: Any) -> Any:
    if type(items) is not list or not items or type(items[0]) is not str or items[0] not in kinds:
        raise Malformed("unknown name")
    return _record(kinds[items[0]], items[1:])


def _record(kind: type, items: Any) -> Any:
    required, types, readers = _layout(kind)
    if type(items) is not list or not required <= len(items) <= len(readers):
        raise Malformed("wrong number of fields")
    # Most messages are shares, whose fields need no conversion.
    if list(map(type, items)) == types:
        return kind(*items)
    return kind(*[read(item) for read, item in zip(readers, items, strict=False)])


@cache
def _layout(kind: type) -> tuple[int, list[type | None], list[Callable[[Any], Any]]]:
    """How many fields are required. Then for each field: the type that passes as it is, if any, and its reader."""
    special: dict[Any, Callable[[Any], Any]] = {
        float: _number,
        float | None: _number,
        Floats: _array,
        tuple[int, ...]: lambda items: tuple(map(_exactly(int), _exactly(list)(items))),
        Horizon: lambda items: _record(Horizon, items),
        Question: lambda items: _named(_QUESTIONS, items),
    }
    hints = typing.get_type_hints(kind).values()
    required = sum(type(None) not in typing.get_args(hint) for hint in hints)
    types = [None if hint in special else hint for hint in hints]
    return required, types, [special.get(hint) or _exactly(hint) for hint in hints]


def _exactly(kind: type) -> Callable[[Any], Any]:
    def read(item: Any) -> Any:
        if type(item) is not kind:
            raise Malformed(f"not {kind.__name__}")
        return item

    return read


def _number(item: Any) -> float:
    if type(item) not in (int, float) or not abs(item) <= _LARGEST_NUMBER:
        raise Malformed("not a finite number")
    return float(item)


def _array(item: Any) -> Floats:
    match item:
        case [[_] | [_, _] as shape, bytes(data)] if all(type(n) is int and 0 <= n <= MAX_ANSWER_LENGTH for n in shape):
            if 8 * math.prod(shape) == len(data):
                values = np.frombuffer(data, "<f8").reshape(shape)
                if (abs(values) <= _LARGEST_NUMBER).all():
                    return values
    raise Malformed("not an array of finite numbers")
