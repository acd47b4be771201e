"""A copy of all that the operator received, for inspection."""

import json
import tempfile
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from gridveil.energy_io.arrays import Floats
from gridveil.energy_io.writing import write_whole
from gridveil.protocol import codec
from gridveil.protocol.noisy import Noisy
from gridveil.protocol.questions import Question
from gridveil.protocol.wire_names import wire_name


class Transcript:
    """One JSON object a line: each message as it arrived, and after each round its question and sum."""

    def __init__(self) -> None:
        self._lines = tempfile.TemporaryFile()  # noqa: SIM115

    def message(self, sender: str, payload: bytes) -> None:
        """Note a message, whether or not the operator accepts it."""
        try:
            message = codec.decode(payload)
            self._add({"from": sender, "type": wire_name(message), **_fields(message)})
        except codec.Malformed:
            self._add({"from": sender, "type": "malformed", "length": len(payload)})

    def total(self, number: int, question: Question, total: Floats) -> None:
        """Note a finished round. A noisy question's `clip` and `sigma` stand beside the values that they describe."""
        asked = {"question": wire_name(question), "asked": _fields(question)}
        noise = {"clip": question.clip, "sigma": question.sigma} if isinstance(question, Noisy) else {}
        self._add({"type": "sum", "round": number, **asked, **noise, "values": total})

    def save(self, path: Path) -> None:
        """Write the file whole. Nothing can be noted afterwards."""
        with self._lines as lines:
            lines.seek(0)
            write_whole(path, lines)

    def _add(self, entry: dict[str, object]) -> None:
        self._lines.write(f"{json.dumps(entry, default=_plain)}\n".encode())


def _fields(record: Any) -> dict[str, Any]:
    return {each.name: getattr(record, each.name) for each in fields(record)}


def _plain(value: Any) -> Any:
    """What JSON has no form for: bytes, arrays, and a record inside another."""
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return {"question": wire_name(value), **_fields(value)} if isinstance(value, Question) else _fields(value)
