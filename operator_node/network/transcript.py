"""A copy of all that the operator received, for inspection."""

import json
import tempfile
from dataclasses import asdict
from pathlib import Path

from gridveil.energy_io.arrays import Floats
from gridveil.energy_io.writing import write_whole
from gridveil.protocol import codec
from gridveil.protocol.questions import Question


class Transcript:
    """One JSON object a line: each message as it arrived, and after each round the sum that it gave."""

    def __init__(self) -> None:
        self._lines = tempfile.TemporaryFile()  # noqa: SIM115

    def message(self, sender: str, payload: bytes) -> None:
        try:
            message = codec.decode(payload)
            self._add({"from": sender, "type": type(message).__name__, **asdict(message)})
        except codec.Malformed:
            self._add({"from": sender, "type": "malformed", "length": len(payload)})

    def total(self, number: int, question: Question, total: Floats) -> None:
        self._add({"type": "sum", "round": number, "question": type(question).__name__, "values": total})

    def save(self, path: Path) -> None:
        with self._lines as lines:
            lines.seek(0)
            write_whole(path, lines)

    def _add(self, entry: dict[str, object]) -> None:
        text = json.dumps(entry, default=lambda value: value.hex() if isinstance(value, bytes) else value.tolist())
        self._lines.write(f"{text}\n".encode())
