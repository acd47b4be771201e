"""Options that several commands share, and the checks on their values."""

import argparse
import math
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridveil.protocol.constants import (
    DEFAULT_GAP,
    DEFAULT_TIMEOUT_S,
    MAX_AGENTS,
    METHODS,
    MIN_AGENTS,
    OCPP_VERSIONS,
    SHARING_MODES,
)
from gridveil.protocol.graph import MIN_NEIGHBOURS

if TYPE_CHECKING:
    from gridveil.operator_node.options import NetworkOptions, SolveOptions

SMALLEST_GAP = 1e-9


def ranged(kind: Callable[[str], float], least: float, most: float = 1e9) -> Callable[[str], Any]:
    def parse(text: str) -> float:
        try:
            if least <= (value := kind(text)) <= most:
                return value
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a {'whole ' * (kind is int)}number from {least:g} to {most:g}"
        )

    return parse


agent_count = ranged(int, MIN_AGENTS, MAX_AGENTS)
seed_number = ranged(int, 0, 2**63)


def add_scenario(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", type=Path, metavar="SCENARIO", help="a folder with operator.toml and agents/")


def add_out(parser: argparse.ArgumentParser, default: str = "out") -> None:
    parser.add_argument("--out", type=Path, default=default, metavar="DIR", help=f"where to write (default: {default})")


def add_draw(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--agents", type=agent_count, default=16, metavar="N", help="how many (default: 16)")
    parser.add_argument("--seed", type=seed_number, default=0, metavar="S", help="of the random draw (default: 0)")


def add_master(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--master", metavar="FILE.py:FUNCTION", help="your own model, in place of the operator's assets"
    )


def add_solve_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--gap",
        type=ranged(float, 0, 1),
        default=DEFAULT_GAP,
        metavar="G",
        help="relative gap to prove (default: 1e-6)",
    )
    add("--time-limit", type=ranged(float, 0), metavar="SECONDS", help="then adopt the best schedules found")


def add_sharing(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--sharing",
        choices=SHARING_MODES,
        default=SHARING_MODES[0],
        help="who exchanges masks (default: neighbours)",
    )
    add(
        "--neighbours",
        type=ranged(int, MIN_NEIGHBOURS),
        metavar="K",
        help="of each agent (default: 16 or more, by size)",
    )


def add_timeout(parser: argparse.ArgumentParser) -> None:
    text = f"how long to wait for a silent party (default: {DEFAULT_TIMEOUT_S:g})"
    parser.add_argument("--timeout", type=ranged(float, 0.1), default=DEFAULT_TIMEOUT_S, metavar="SECONDS", help=text)


def add_ocpp(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--ocpp", choices=OCPP_VERSIONS, help="also write each car's SetChargingProfile payload")


def add_operator_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--method", choices=METHODS, default=METHODS[0], help="how the optimum is found (default: prices)")
    add_sharing(parser)
    add_solve_options(parser)
    add_timeout(parser)
    add_master(parser)
    add(
        "--paper-b",
        type=ranged(float, 1e-9, 1e12),
        default=1.0,
        metavar="B",
        help="B of the paper's Algorithm 3 (default: 1)",
    )
    add("--transcript", action="store_true", help="save all that the operator receives, in transcript.jsonl")


def add_run_options(parser: argparse.ArgumentParser) -> None:
    add_out(parser)
    add_operator_options(parser)
    parser.add_argument("--processes", type=ranged(int, 1), metavar="P", help="host the agents in P processes")
    add_ocpp(parser)


def add_identity(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--roster", type=Path, required=True, metavar="FILE", help="every party's address and public key")
    add("--key", type=Path, required=True, metavar="FILE", help="this party's secret key")
    add(
        "--listen",
        metavar="HOST:PORT",
        help="where to listen (default: the roster's port, on every interface)",
    )


def read_environment(parser: argparse.ArgumentParser) -> None:
    """Let GRIDVEIL_TIME_LIMIT stand in for --time-limit, and so on for each option so far. A flag wins."""
    for action in parser._actions:
        text = os.environ.get(f"GRIDVEIL_{action.dest.upper()}")
        if text and action.option_strings and action.dest != "help":
            action.required = False
            action.default = text.lower() in ("1", "true", "yes", "on") if action.nargs == 0 else text
            if action.choices:
                action.type = one_of(list(action.choices))


def solve_options_of(arguments: argparse.Namespace) -> "SolveOptions":
    from gridveil.operator_node.options import SolveOptions

    limit = math.inf if arguments.time_limit is None else arguments.time_limit
    method, paper_b = getattr(arguments, "method", METHODS[0]), getattr(arguments, "paper_b", 1.0)
    return SolveOptions(method, max(arguments.gap, SMALLEST_GAP), limit, paper_b)


def network_options_of(arguments: argparse.Namespace) -> "NetworkOptions":
    from gridveil.operator_node.options import NetworkOptions

    return NetworkOptions(
        arguments.sharing, arguments.neighbours, arguments.timeout, getattr(arguments, "min_agents", None)
    )


def one_of(choices: Sequence[str]) -> Callable[[str], str]:
    """Unlike argparse's own choices, this also checks a default, and each part of a list."""

    def parse(text: str) -> str:
        if text not in choices:
            raise argparse.ArgumentTypeError(f"{text!r} is not one of {', '.join(choices)}")
        return text

    return parse
