"""Warnings and errors on standard error."""

import sys

_WARNINGS_SHOWN = 5


def printable(text: str) -> str:
    """Text from users' files must not steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def complain(label: str, text: str) -> None:
    """Print `label: text`, over any progress line."""
    wipe_progress = "\r\x1b[K" if sys.stderr.isatty() else ""
    print(f"{wipe_progress}{label}: {printable(text)}", file=sys.stderr)


def warn(text: str) -> None:
    """Print a warning."""
    complain("warning", text)


class Warnings:
    """Prints the first few warnings of a large fleet, and counts the rest."""

    def __init__(self) -> None:
        self._seen: set[str] = set()

    def add(self, warning: object) -> None:
        """A warning that repeats counts once."""
        if str(warning) not in self._seen and len(self._seen) < _WARNINGS_SHOWN:
            warn(str(warning))
        self._seen.add(str(warning))

    def close(self) -> None:
        """Say how many were not printed."""
        if len(self._seen) > _WARNINGS_SHOWN:
            warn(f"and {len(self._seen) - _WARNINGS_SHOWN} more. `gridveil check` lists those about the files.")
