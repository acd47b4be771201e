"""trace.csv: a row for each message, recorded by its sender, with none of its content."""

import csv
import os
import struct
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridveil.energy_io.errors import InputError
from gridveil.energy_io.writing import csv_text, write_whole
from gridveil.protocol.constants import OPERATOR
from gridveil.protocol.messages import Message
from gridveil.protocol.traffic import KINDS, Traffic, kind_of
from gridveil.protocol.wire_names import MESSAGE_NAMES

TRACE_FILE = "trace.csv"

_TYPES = list(MESSAGE_NAMES)
_PACKED = struct.Struct("<d8sIBBiiI")
_RECORD = np.dtype(
    {
        "names": ["time", "session", "round", "kind", "type", "sender", "receiver", "bytes"],
        "formats": ["<f8", "<u8", "<u4", "u1", "u1", "<i4", "<i4", "<u4"],
    }
)
_ROWS_AT_ONCE = 2**16


class TraceRow(NamedTuple):
    """One message. docs/protocol.md describes the columns."""

    seconds: float
    round: int
    kind: str
    type: str
    sender: str
    receiver: str
    bytes: int


def record_message(
    descriptor: int, message: Message, size: int, senders: Sequence[int], receivers: Sequence[int]
) -> None:
    """Append a record for each copy to a file that processes share. It is not buffered, so a kill loses none."""
    head = (time.time(), getattr(message, "session", b""), getattr(message, "round", 0))
    what = (KINDS.index(kind_of(message)), _TYPES.index(type(message)))
    records = b"".join([_PACKED.pack(*head, *what, one, other, size) for one in senders for other in receivers])
    try:
        if os.write(descriptor, records) == len(records):
            return
        reason = "it is full"
    except OSError as error:
        reason = str(error.strerror)
    raise InputError(f"--trace cannot write to {tempfile.gettempdir()} ({reason}). Set TMPDIR to another folder.")


def whole_records(recorded: bytes) -> bytes:
    """Without a last record that is still being written."""
    return recorded[: len(recorded) - len(recorded) % _RECORD.itemsize]


def write_trace(path: Path, recorded: bytes, names: Sequence[str], began: float) -> Traffic:
    """Write the records of all parties as one table, and give what it adds up to. `began` is on the wall clock."""
    records = np.frombuffer(recorded, _RECORD)
    records = records[np.argsort(records["time"], kind="stable")]
    records["time"] = np.maximum(records["time"] - began, 0)
    records["round"] = _rounds_of_run(records)
    # A name is written as a heading would be, so that a spreadsheet keeps it as text. The operator's number is -1.
    cells = [csv_text([name], []).removesuffix("\n") for name in (*names, OPERATOR)]
    types = [MESSAGE_NAMES[kind].name for kind in _TYPES]
    with tempfile.TemporaryFile() as table:
        table.write(csv_text(TraceRow._fields, []).encode())
        for first in range(0, len(records), _ROWS_AT_ONCE):
            lines = [
                f"{seconds:.6f},{number},{KINDS[kind]},{types[what]},{cells[sender]},{cells[receiver]},{size}\n"
                for seconds, _, number, kind, what, sender, receiver, size in records[first:][:_ROWS_AT_ONCE].tolist()
            ]
            table.write("".join(lines).encode())
        table.seek(0)
        write_whole(path, table)
    total = Traffic()
    for index, kind in enumerate(KINDS):
        sizes = records["bytes"][records["kind"] == index]
        total.add(kind, len(sizes), int(sizes.sum(dtype=np.uint64)))
    return total


def read_trace(path: Path) -> Iterator[TraceRow]:
    """The rows of a trace.csv, one at a time. Raises InputError."""
    try:
        with path.open(newline="", encoding="utf-8") as text:
            rows = csv.reader(text)
            if tuple(next(rows, ())) != TraceRow._fields:
                raise ValueError("its heading differs")
            for seconds, number, kind, what, sender, receiver, size in rows:
                yield TraceRow(float(seconds), int(number), kind, what, sender, receiver, int(size))
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Run the scenario with --trace.") from None
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path}: is not a gridveil trace ({error}). Run the scenario again.") from None


def _rounds_of_run(records: NDArray[np.void]) -> NDArray[np.uint32]:
    """Messages count rounds within their session. Add the rounds of the sessions before it."""
    rounds, earlier = records["round"].copy(), 0
    questions = records[records["kind"] == KINDS.index("nu")]
    for session in dict.fromkeys(questions["session"].tolist()):
        rounds[(records["session"] == session) & (rounds > 0)] += earlier
        earlier += int(questions["round"][questions["session"] == session].max())
    return rounds
