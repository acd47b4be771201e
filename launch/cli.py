"""The `gridveil` command."""

import argparse
import importlib
import os
import sys
from collections.abc import Sequence

from energy_io.errors import InputError

COMMANDS = (
    "demo",
    "run",
    "central",
    "check",
    "example",
    "import_sessions",
    "report",
    "audit",
    "measure",
    "keygen",
    "operator",
    "agent",
    "deploy",
)
INVALID_INPUT = 2
INTERRUPTED = 130


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="gridveil")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in COMMANDS:
        try:
            module = importlib.import_module(f"launch.commands.{name}")
        except ModuleNotFoundError:
            continue
        command = commands.add_parser(
            name.replace("_", "-"),
            help=(module.__doc__ or "").splitlines()[0],
            description=module.__doc__,
            epilog=f"example:\n  {module.EXAMPLE}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        module.add_arguments(command)
        command.add_argument("-q", "--quiet", action="store_true", help="print only warnings and errors")
        command.add_argument("--json", action="store_true", help="print the outcome as one JSON object")
        command.set_defaults(main=module.main)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    # Set before NumPy loads: a thousand agents must not each start a pool of BLAS threads.
    for library in ("OPENBLAS", "OMP", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    arguments = build_parser().parse_args(argv)
    try:
        return int(arguments.main(arguments))
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return INVALID_INPUT
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return INTERRUPTED
