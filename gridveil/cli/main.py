"""The `gridveil` command."""

import argparse
import importlib
import io
import os
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from gridveil import __version__
from gridveil.cli import console, options
from gridveil.energy_io.errors import InputError
from gridveil.launch import ONE_THREAD_EACH
from gridveil.options.checks import switch
from gridveil.options.table import require_companions
from gridveil.protocol.constants import Exit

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
_CONTAINER_COMMANDS = ("compose_party", "compose_folders")
"""Called by Compose files, and left out of the list of commands."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")


def build_parser() -> argparse.ArgumentParser:
    """Each module in `commands` gives its help as its docstring, an EXAMPLE, `add_arguments` and `main`."""
    parser = _Parser(
        prog="gridveil",
        description="Schedule flexible energy at the operator's optimum, while each household's limits stay private.",
        epilog="Start with `gridveil demo`. `gridveil COMMAND --help` shows a command's options and an example.",
    )
    parser.add_argument("--version", action="version", version=f"gridveil {__version__}")
    _add_output_options(parser, default=False)
    options.read_environment(parser)
    parser.set_defaults(takes_options_of=())
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in COMMANDS + _CONTAINER_COMMANDS:
        module = importlib.import_module(f"gridveil.cli.commands.{name}")
        listed: dict[str, Any] = {"help": (module.__doc__ or "").splitlines()[0]} if name in COMMANDS else {}
        command = commands.add_parser(
            name.replace("_", "-"),
            description=module.__doc__,
            epilog=f"example:\n  {module.EXAMPLE}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            **listed,
        )
        module.add_arguments(command)
        _add_output_options(command, default=argparse.SUPPRESS)
        command.set_defaults(main=module.main)
    return parser


def _add_output_options(parser: argparse.ArgumentParser, default: object) -> None:
    """They work before the command's name and after it. GRIDVEIL_QUIET and GRIDVEIL_JSON serve every command."""
    parser.add_argument("-q", "--quiet", action="store_true", default=default, help="print only warnings and errors")
    parser.add_argument("--json", action="store_true", default=default, help="print the outcome as one JSON object")


def _json_by_environment() -> bool:
    """For an error in the arguments themselves, which comes before they can say how to print it."""
    try:
        return switch(os.environ.get("GRIDVEIL_JSON") or False)
    except ValueError:
        return False


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and give its exit code."""
    os.environ.update(ONE_THREAD_EACH)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    given = sys.argv[1:] if argv is None else list(argv)
    arguments = argparse.Namespace(json="--json" in given or _json_by_environment(), quiet=False)
    try:
        arguments = build_parser().parse_args(given or ["--help"])
        require_companions(vars(arguments), *arguments.takes_options_of)
        return int(arguments.main(arguments))
    except InputError as error:
        console.fail(arguments, "error", str(error))
        return Exit.INVALID
    except ModuleNotFoundError as error:
        # As in the agents' image, which holds no solver for the master.
        console.fail(arguments, "error", f"this command needs {error.name}. Install gridveil with its dependencies.")
        return Exit.INVALID
    except BrokenPipeError:
        # Whoever read the output has gone, as `head` does. Python must not trip over that again on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except KeyboardInterrupt:
        return console.interrupted(arguments)
