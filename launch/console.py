"""What a command prints, under --quiet and --json."""

import argparse
import json
import sys
from collections.abc import Iterable


def printable(text: str) -> str:
    """Text from users' files must not steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def show(arguments: argparse.Namespace, lines: Iterable[str], as_json: object) -> None:
    """Print a command's outcome in the form that was asked for."""
    if arguments.json:
        print(json.dumps(as_json, indent=1))
    elif not arguments.quiet:
        print(printable("\n".join(lines)))


def warn(text: str) -> None:
    print(f"warning: {printable(text)}", file=sys.stderr)
