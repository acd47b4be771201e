"""What a command prints, under --quiet and --json."""

import argparse
import json
import sys
from collections.abc import Iterable

_WARNINGS_SHOWN = 5


def printable(text: str) -> str:
    """Text from users' files must not steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def show(arguments: argparse.Namespace, lines: Iterable[str], as_json: object) -> None:
    """Print a command's outcome in the form that was asked for."""
    if arguments.json:
        print(json.dumps(as_json, indent=1))
    elif not arguments.quiet:
        print(printable("\n".join(lines)), flush=True)


def complain(label: str, text: str) -> None:
    wipe_progress = "\r\x1b[K" if sys.stderr.isatty() else ""
    print(f"{wipe_progress}{label}: {printable(text)}", file=sys.stderr)


def fail(arguments: argparse.Namespace, status: str, message: str) -> None:
    """For an ending that has no result to show."""
    complain(status, message)
    if arguments.json:
        show(arguments, [], {"status": status, "message": message})


def warn(text: str) -> None:
    complain("warning", text)


class Warnings:
    """Prints the first few warnings of a large fleet, and counts the rest."""

    def __init__(self) -> None:
        self._seen: set[str] = set()

    def add(self, warning: object) -> None:
        if str(warning) not in self._seen and len(self._seen) < _WARNINGS_SHOWN:
            warn(str(warning))
        self._seen.add(str(warning))

    def close(self) -> None:
        if len(self._seen) > _WARNINGS_SHOWN:
            warn(f"and {len(self._seen) - _WARNINGS_SHOWN} more. `gridveil check` lists those about the files.")
