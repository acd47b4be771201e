"""Count messages, bytes, rounds and master solves across sizes, methods and sharing modes.

Prints the averages, and writes measure.csv (one row per run) and measure.png.
Ctrl-C keeps what has been measured.
"""

import argparse
from collections.abc import Callable
from typing import Any

from gridveil.cli import console, options
from gridveil.energy_io.errors import InputError
from gridveil.protocol.constants import METHODS, SHARING_MODES

EXAMPLE = "gridveil measure --agents 8 16 32 --methods prices apm --sharing full seeded --instances 3"

_DEFAULTS = {"agents": [8, 16, 32], "methods": ["prices"], "sharing": SHARING_MODES, "instances": 2, "fleet": "auto"}
_PAPER = {"agents": [16, 32, 64, 128, 256], "methods": METHODS, "sharing": ["full"], "instances": 20, "fleet": "memory"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    for flag, parse, metavar, text in (
        ("--agents", options.agent_count, "N", "sizes (default: 8 16 32)"),
        ("--methods", options.one_of(METHODS), "METHOD", f"of {', '.join(METHODS)} (default: prices)"),
        ("--sharing", options.one_of(SHARING_MODES), "MODE", f"of {', '.join(SHARING_MODES)} (default: all)"),
    ):
        add(flag, type=_listed(parse), nargs="+", metavar=metavar, help=text)
    add("--instances", type=options.ranged(int, 1), metavar="I", help="seeds 0 to I-1 for each size (default: 2)")
    add("--example", choices=("microgrid", "street"), default="microgrid", help="what to draw (default: microgrid)")
    add("--fleet", choices=("auto", "processes", "memory"), help="default: processes, or memory where they take long")
    add("--paper-table", action="store_true", help="reproduce the paper's Table I, on 20 instances by default")
    options.add_out(parser)


def main(arguments: argparse.Namespace) -> int:
    from gridveil.energy_io.writing import csv_text, write_whole
    from gridveil.launch.output import require_writable
    from gridveil.launch.progress import ProgressLine
    from gridveil.measure import plots, tables
    from gridveil.measure.sweep import Row, Sweep

    chosen: dict[str, Any] = dict(_PAPER if arguments.paper_table else _DEFAULTS)
    for key in chosen:
        if given := getattr(arguments, key):
            chosen[key] = sorted({item for items in given for item in items}) if isinstance(given, list) else given
    sweep, out = Sweep(arguments.example, **chosen), arguments.out
    if sweep.example == "street" and list(sweep.methods) != ["prices"]:
        raise InputError("the street has stores, which only prices serves. Use --methods prices.")
    require_writable(out)
    progress, rows = ProgressLine(arguments.quiet or arguments.json), list[Row]()
    try:
        for row in sweep.rows():
            rows.append(row)
            write_whole(out / "measure.csv", csv_text(list(row), (list(each.values()) for each in rows)))
            progress.say("{} of {}: {agents} agents, {method}, {sharing}, {fleet}".format(len(rows), len(sweep), **row))
    finally:
        progress.close()
        if means := tables.averaged(rows):
            write_whole(out / "measure.png", (plots.paper_plot if arguments.paper_table else plots.sweep_plot)(means))
    lines = (tables.paper_table if arguments.paper_table else tables.sweep_table)(means)
    lines.append(f"Means over the instances. Files: {out / 'measure.csv'}, {out / 'measure.png'}")
    console.show(arguments, lines, {"runs": rows})
    return 0


def _listed(parse: Callable[[str], Any]) -> Callable[[str], list[Any]]:
    """Commas separate as well as spaces."""
    return lambda text: [parse(item) for item in text.split(",")]
