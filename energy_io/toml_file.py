"""Reading a TOML file, however its editor encoded it."""

import codecs
import tomllib
from pathlib import Path
from typing import Any

from energy_io.errors import InputError

MAX_TOML_BYTES = 8 * 2**20


def read_toml(path: Path, max_bytes: int = MAX_TOML_BYTES) -> dict[str, Any]:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: is not a regular file. Point to a TOML file.")
        with path.open("rb") as file:
            raw = file.read(min(path.stat().st_size, max_bytes) + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    if len(raw) > max_bytes:
        raise InputError(
            f"{path}: is larger than {max_bytes // 2**20} MiB. Move long series into a CSV file."
        )
    try:
        return tomllib.loads(_decode(raw).replace("\r\n", "\n").replace("\r", "\n"))
    except RecursionError:
        raise InputError(f"{path}: is nested too deeply to be a gridveil file. Flatten it.") from None
    except ValueError as error:
        raise InputError(f"{path}: is not valid TOML: {error}. Correct that line.") from None


def _decode(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return raw.decode("utf-32")
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16")
    if b"\0" in raw[:2]:
        return raw.decode("utf-16-be" if raw[0] == 0 else "utf-16-le")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        # Notepad's "ANSI". Keys and numbers are ASCII, so a wrong code page can only misspell a name.
        return raw.decode("cp1252")
