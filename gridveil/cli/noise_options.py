"""The options of a run with noise."""

import argparse

from gridveil.cli.options import ranged
from gridveil.energy_io.errors import InputError
from gridveil.operator_node.noisy.options import DEFAULT_RISK, RANGES, NoiseOptions
from gridveil.protocol.accounting import DEFAULT_DELTA

_OPTIONS = {
    "epsilon": ("E", "add noise, so that all that the operator receives is (E, D)-differentially private"),
    "delta": ("D", f"with --epsilon (default: {DEFAULT_DELTA:g})"),
    "clip_kw": ("KW", "with --epsilon: the largest Euclidean norm of one answer (default: follows the noisy sums)"),
    "sums": ("R", "with --epsilon: how many sums share the budget (default: by the group's size)"),
    "smoothing_minutes": ("M", "with --epsilon: ask for no detail shorter than this (default: by the group's size)"),
    "risk": ("P", f"with --epsilon: the accepted chance of breaking a site's hard limit (default: {DEFAULT_RISK:g})"),
}


def add_noise_options(parser: argparse.ArgumentParser) -> None:
    """--epsilon, and the options that override what it chooses."""
    for name, (metavar, text) in _OPTIONS.items():
        kind = ranged(int if name == "sums" else float, *RANGES[name])
        parser.add_argument(_flag(name), type=kind, metavar=metavar, help=text)


def add_max_epsilon(parser: argparse.ArgumentParser) -> None:
    """An agent's own limit."""
    text = f"decline a run with no noise, or with a larger budget than (E, {DEFAULT_DELTA:g})"
    parser.add_argument("--max-epsilon", type=ranged(float, *RANGES["epsilon"]), metavar="E", help=text)


def noise_options_of(arguments: argparse.Namespace) -> NoiseOptions | None:
    """None without --epsilon. Raises InputError for an option that needs it."""
    given = {name: value for name in _OPTIONS if (value := getattr(arguments, name, None)) is not None}
    if given and "epsilon" not in given:
        raise InputError(f"{_flag(next(iter(given)))} counts only in a run with noise. Add --epsilon, or leave it out.")
    return NoiseOptions(**given) if given else None


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"
