"""The limits of the table reader, and the options that settle what a file leaves open."""

from dataclasses import dataclass

MAX_FILE_BYTES = 64 * 2**20
MAX_UNPACKED_BYTES = 256 * 2**20
MAX_ROWS = 1_000_000
MAX_COLUMNS = 2048
SAMPLE_ROWS = 200
"""The separator, the header and each column's kind are told from this many rows at the top."""

Row = tuple[int, list[str]]
"""A line number and the cells of that line."""


@dataclass(frozen=True)
class TableOptions:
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
            return f'{option} = "{value}"'
        is_one_word = value.replace("-", "").replace("/", "").replace("_", "").isalnum()
        return f"--{option.replace('_', '-')} " + (value if is_one_word else f'"{value}"')
