"""The limits of the table reader, and the options that settle what a file leaves open."""

import json
import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass

MAX_FILE_BYTES = 64 * 2**20
MAX_UNPACKED_BYTES = 256 * 2**20
MAX_ROWS = 1_000_000
MAX_COLUMNS = 2048
SAMPLE_ROWS = 200
"""The separator, the header and each column's kind are told from this many rows at the top."""
_MAX_CHOICES = 8

Row = tuple[int, list[str]]
"""A line number and the cells of that line."""


@dataclass(frozen=True)
class TableOptions:
    """How a file is written, as far as the user says so."""

    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    date_format: str | None = None
    sheet: str | None = None
    as_flags: bool = False
    """Whether the user gives options on the command line rather than in TOML."""

    def spell(self, option: str, value: str) -> str:
        """An option as this user would type it, for messages."""
        if not self.as_flags:
            return f"{option} = {json.dumps(value, ensure_ascii=False)}"
        is_one_word = value.replace("-", "").replace("/", "").replace("_", "").isalnum()
        quoted = value if is_one_word else shlex.quote(value) if re.search(r'["$`!\\]', value) else f'"{value}"'
        return f"--{option.replace('_', '-')} {quoted}"

    def choices(self, option: str, values: Sequence[str]) -> str:
        """Several values of one option, for messages."""
        rest = f", or another of the {len(values)}" if len(values) > _MAX_CHOICES else ""
        return " or ".join(self.spell(option, value) for value in values[:_MAX_CHOICES]) + rest
