"""Reading a TOML file, however its editor encoded it."""

import re
import tomllib
from pathlib import Path
from typing import Any

from gridveil.energy_io.decoding import decode, read_bytes
from gridveil.energy_io.errors import InputError

MAX_TOML_BYTES = 8 * 2**20
_LIKELY_CAUSES = (
    ("[“”„‘’]", "Replace the curly quotes with straight ones."),
    ("[\u00a0\u200b\u202f\u3000\ufeff]", "Retype the line: it holds an invisible or no-break space."),
    (r'"[^"]*\\', "Write a path with / or in single quotes: a backslash in double quotes is an escape."),
    (r"=\s*-?\d+,\d", "Write numbers with a decimal point."),
    (r"=\s*\d\d?:\d\d\s*(#|$)", 'Put a time of day in quotes, as in "18:30".'),
    (r"=\s*\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?!:)", "Add the seconds, as in 2026-06-12T18:30:00."),
    ("^(```|~~~)", "Remove the code fence."),
)


def read_toml(path: Path, max_bytes: int = MAX_TOML_BYTES) -> dict[str, Any]:
    """The file's tables. Raises InputError, with the likely cause of a syntax error."""
    raw = read_bytes(path, max_bytes, "Move long series into a CSV file.")
    try:
        text = decode(raw)[0].replace("\r\n", "\n").replace("\r", "\n")
    except ValueError as error:
        raise InputError(f"{path}: {error}. Save it as UTF-8.") from None
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: is nested too deeply to be a gridveil file. Flatten it.") from None
    except ValueError as error:
        raise InputError(f"{path}: is not valid TOML: {error}. {_remedy(text, str(error))}") from None


def _remedy(text: str, complaint: str) -> str:
    place = re.search(r"at line (\d+)", complaint)
    line = text.split("\n")[int(place[1]) - 1 if place else -1][:1000]
    return next((remedy for sign, remedy in _LIKELY_CAUSES if re.search(sign, line)), "Correct that line.")
