"""Arguments that several commands share, and the options' table as flags."""

import argparse
import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from gridveil.options import checks
from gridveil.options.table import OPTIONS, Option, options_of


def argument_type(check: Callable[[object], Any]) -> Callable[[str], Any]:
    """The check as argparse wants it, so that its own message is shown."""

    def parse(text: str) -> Any:
        try:
            return check(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return parse


def ranged(kind: type, least: float, most: float = 1e9) -> Callable[[str], Any]:
    """An argument type for an int or a float within bounds."""
    return argument_type(checks.Number(kind, least, most))


def one_of(choices: Sequence[str]) -> Callable[[str], str]:
    """Unlike argparse's own choices, this also checks a default, and each part of a list."""
    return argument_type(checks.OneOf(choices))


agent_count = argument_type(checks.agent_count)
seed_number = argument_type(checks.seed_number)


def add_options(parser: argparse.ArgumentParser, chosen: Iterable[Option | str]) -> None:
    """A flag for each of these rows of the table, given as rows or by name."""
    for option in (OPTIONS[each] if isinstance(each, str) else each for each in chosen):
        if option.check is checks.switch:
            parser.add_argument(option.flag, action="store_true", help=option.help)
            continue
        listed = "|".join(option.check.choices) if isinstance(option.check, checks.OneOf) else None
        shown = f"{option.default:g}" if isinstance(option.default, float) else option.default
        parser.add_argument(
            option.flag,
            type=argument_type(option.check),
            default=option.default,
            metavar=option.metavar or listed,
            help=option.help if shown is None else f"{option.help} (default: {shown})",
        )


def add_options_of(parser: argparse.ArgumentParser, *commands: str) -> None:
    """A flag for each option that these commands take. `main` then checks that they suit each other."""
    add_options(parser, options_of(*commands))
    parser.set_defaults(takes_options_of=commands)


def add_scenario(parser: argparse.ArgumentParser) -> None:
    """The scenario's folder."""
    parser.add_argument("scenario", type=Path, metavar="SCENARIO", help="a folder with operator.toml and agents/")


def add_out(parser: argparse.ArgumentParser, default: str = "out") -> None:
    """The folder to write into."""
    parser.add_argument("--out", type=Path, default=default, metavar="DIR", help=f"where to write (default: {default})")


def add_draw(parser: argparse.ArgumentParser) -> None:
    """The size and seed of a synthetic scenario."""
    parser.add_argument("--agents", type=agent_count, default=16, metavar="N", help="how many (default: 16)")
    parser.add_argument("--seed", type=seed_number, default=0, metavar="S", help="of the random draw (default: 0)")


def add_sharing(parser: argparse.ArgumentParser) -> None:
    """Who exchanges masks with whom."""
    add_options(parser, ["sharing", "neighbours"])


def add_identity(parser: argparse.ArgumentParser) -> None:
    """What a party on its own host needs to find the others."""
    add = parser.add_argument
    add("--roster", type=Path, required=True, metavar="FILE", help="every party's address and public key")
    add("--key", type=Path, required=True, metavar="FILE", help="this party's secret key")
    add("--listen", metavar="HOST:PORT", help="where to listen (default: the roster's port, on every interface)")


def read_environment(parser: argparse.ArgumentParser) -> None:
    """Let GRIDVEIL_TIME_LIMIT stand in for --time-limit, and so on for each option so far. A flag wins."""
    for action in parser._actions:
        variable = f"GRIDVEIL_{action.dest.upper()}"
        if os.environ.get(variable) and action.option_strings and action.default is not argparse.SUPPRESS:
            # argparse puts a default that is text through the type, and only when the flag is absent.
            action.required, action.default = False, os.environ[variable]
            parse: Any = argument_type(checks.switch) if action.nargs == 0 else action.type or str
            action.type = _naming(variable, parse)


def _naming(variable: str, parse: Callable[[str], Any]) -> Callable[[str], Any]:
    def parse_and_name(text: str) -> Any:
        try:
            return parse(text)
        except argparse.ArgumentTypeError as error:
            source = f" (from {variable})" if text == os.environ[variable] else ""
            raise argparse.ArgumentTypeError(f"{error}{source}") from None

    return parse_and_name
