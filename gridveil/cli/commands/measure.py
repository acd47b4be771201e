"""Count messages, bytes, rounds and master solves across sizes, methods and sharing modes.

It runs a synthetic example, or your SCENARIO: as it is, or with --agents, samples of its agents.
It prints the means, and writes measure.csv (one row per run) and figures as PNG, SVG and PDF.
Ctrl-C keeps what has been measured.
"""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridveil.cli import console, options
from gridveil.energy_io.errors import InputError
from gridveil.options.table import options_of
from gridveil.protocol.constants import EXIT_FOR_STATUS, METHODS, SHARING_MODES, Exit

if TYPE_CHECKING:
    from gridveil.measure.sweep import Row, Sweep

EXAMPLE = "gridveil measure --agents 8 16 32 --methods prices proximal --sharing full seeded --instances 3"

_DEFAULTS = {"agents": [8, 16, 32], "methods": ["prices"], "sharing": SHARING_MODES, "instances": 2, "fleet": "auto"}
_PAPER = {"agents": [16, 32, 64, 128, 256], "methods": METHODS, "sharing": ["full"], "instances": 20, "fleet": "memory"}
_SWEPT = ("method", "sharing")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """What to sweep, then `run`'s other options."""
    add = parser.add_argument
    add("scenario", type=Path, nargs="?", metavar="SCENARIO", help="a folder with operator.toml and agents/")
    for flags, parse, metavar, text in (
        (["--agents"], options.agent_count, "N", "sizes (default: 8 16 32, or all the agents of SCENARIO)"),
        (
            ["--methods", "--method"],
            options.one_of(METHODS),
            "METHOD",
            f"of {', '.join(METHODS)} (default: prices; with SCENARIO or --epsilon, as `run` chooses)",
        ),
        (["--sharing"], options.one_of(SHARING_MODES), "MODE", f"of {', '.join(SHARING_MODES)} (default: all)"),
    ):
        add(*flags, type=_listed(parse), nargs="+", metavar=metavar, help=text)
    add("--instances", type=options.ranged(int, 1), metavar="I", help="seeds 0 to I-1 for each size (default: 2)")
    add("--example", choices=("microgrid", "street"), help="what to draw without SCENARIO (default: microgrid)")
    add("--fleet", choices=("auto", "processes", "memory"), help="default: processes, or memory where they take long")
    add("--paper-table", action="store_true", help="reproduce the paper's Table I, on 20 instances by default")
    add(
        "--central-limit",
        type=options.ranged(float, 0),
        default=60,
        metavar="SECONDS",
        help="for the central solve that each cost is compared with; 0 leaves it out (default: 60)",
    )
    options.add_out(parser)
    options.add_options(parser, [option for option in options_of("run") if option.name not in _SWEPT])
    parser.set_defaults(takes_options_of=("run",))


def main(arguments: argparse.Namespace) -> int:
    """Run the sweep. The exit code is 0 unless no run reached its end."""
    from gridveil.energy_io.writing import write_whole
    from gridveil.launch.output import require_writable
    from gridveil.launch.progress import ProgressLine
    from gridveil.launch.terminal import Warnings
    from gridveil.measure import tables

    sweep, out = _sweep(arguments), arguments.out
    require_writable(out)
    progress, warnings, rows = ProgressLine(arguments.quiet or arguments.json), Warnings(), list["Row"]()
    try:
        for row in sweep.rows(out, warnings.add):
            rows.append(row)
            write_whole(out / "measure.csv", tables.runs_csv(rows))
            progress.say("{} of {}: {agents} agents, {method}, {sharing}, {fleet}".format(len(rows), len(sweep), **row))
    finally:
        progress.close()
        warnings.close()
        figures = _write_figures(tables.finished(rows), arguments) if rows else []
    means = tables.averaged(tables.finished(rows))
    lines = (tables.paper_table if arguments.paper_table else tables.sweep_table)(means) if means else []
    lines += tables.remarks(rows)
    lines.append(f"{'Means over the instances. ' * bool(means)}Files in {out}: {', '.join(['measure.csv', *figures])}")
    console.show(arguments, lines, {"runs": rows})
    return Exit.DONE if means else EXIT_FOR_STATUS[rows[0]["status"]]


def _sweep(arguments: argparse.Namespace) -> "Sweep":
    from gridveil.launch.scenario_files import agent_paths
    from gridveil.measure.sweep import Sweep

    chosen: dict[str, Any] = dict(_PAPER if arguments.paper_table else _DEFAULTS)
    if folder := arguments.scenario:
        if arguments.example or arguments.paper_table:
            raise InputError(f"--example and --paper-table draw their own scenarios. Leave them out, or {folder}.")
        chosen["agents"] = [available := len(agent_paths(folder))]
    if folder or arguments.epsilon is not None:
        chosen["methods"] = [None]
    for key in chosen:
        if given := getattr(arguments, key):
            chosen[key] = sorted({item for items in given for item in items}) if isinstance(given, list) else given
    if folder and (largest := max(chosen["agents"])) > available:
        raise InputError(f"{folder}: has {available} agents, too few to sample {largest}. Lower --agents.")
    values = {option.name: getattr(arguments, option.name) for option in options_of("run") if option.name not in _SWEPT}
    source = folder or arguments.example or "microgrid"
    return Sweep(source, **chosen, central_limit=arguments.central_limit, values=values)


def _write_figures(rows: list["Row"], arguments: argparse.Namespace) -> list[str]:
    """Replace the figures of any earlier sweep, and give the new ones' names."""
    from gridveil.energy_io.writing import write_whole
    from gridveil.measure import plots

    files = dict(plots.figure_files(rows, arguments.paper_table, arguments.neighbours)) if rows else {}
    for name in (f"{stem}.{form}" for stem in plots.NAMES for form in plots.FORMATS):
        if name in files:
            write_whole(arguments.out / name, files[name])
        else:
            (arguments.out / name).unlink(missing_ok=True)
    return [f"{stem}.{{{','.join(plots.FORMATS)}}}" for stem in plots.NAMES if f"{stem}.png" in files]


def _listed(parse: Callable[[str], Any]) -> Callable[[str], list[Any]]:
    """Commas separate as well as spaces."""
    return lambda text: [parse(item) for item in text.split(",")]
