"""What a command prints, under --quiet and --json."""

import argparse
import json
from collections.abc import Iterable

from gridveil.launch.terminal import complain, printable


def show(arguments: argparse.Namespace, lines: Iterable[str], as_json: object) -> None:
    """Print a command's outcome in the form that was asked for."""
    if arguments.json:
        print(json.dumps(as_json, indent=1))
    elif not arguments.quiet:
        print(printable("\n".join(lines)), flush=True)


def fail(arguments: argparse.Namespace, status: str, message: str) -> None:
    """For an ending that has no result to show."""
    complain(status, message)
    if arguments.json:
        show(arguments, [], {"status": status, "message": message})
