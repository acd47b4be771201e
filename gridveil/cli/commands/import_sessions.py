"""Turn the sessions of a charging log into agent files.

Reads CSV, TSV, xlsx, or JSON with a list of sessions. It finds the columns and their units by name,
prints what it chose, and writes each session that lies inside the scenario's horizon as an [[ev]] under
SCENARIO/agents. Energy that does not fit is capped; what is skipped or capped is listed.
"""

import argparse
import dataclasses
import re
from pathlib import Path

from gridveil.cli import console
from gridveil.launch import terminal

EXAMPLE = "gridveil import-sessions sessions.csv depot --max-kw 11"
_MAX_KW = 1e6


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's flags."""
    parser.add_argument("log", metavar="FILE", type=Path, help="the charging log")
    parser.add_argument("scenario", metavar="SCENARIO", type=Path, help="a folder with an operator.toml")
    parser.add_argument(
        "--max-kw",
        metavar="KW",
        type=_kilowatts,
        help="every car's power (default: the log's power column, else the smallest common rating that fits)",
    )
    parser.add_argument(
        "--min-kw", metavar="KW", type=_kilowatts_or_zero, help="the least power at which a car charges"
    )
    parser.add_argument(
        "--phases", type=int, choices=(1, 2, 3), help="the chargers' phases; without --min-kw, 6 A on each is the least"
    )
    for flag, meaning in (
        ("--per-user", "write one agent per user, not one per session"),
        ("--move-to-horizon", "move sessions of other days onto the horizon, keeping their time of day"),
        ("--keep-partial", "also take sessions that cross the horizon's edge"),
        ("--overwrite", "replace agent files of the same name"),
    ):
        parser.add_argument(flag, action="store_true", help=meaning)

    columns = parser.add_argument_group("columns, by name or number (default: found by name)")
    for flag, meaning in (
        ("--arrival", 'when the car was plugged in; "DATE + TIME" joins two columns'),
        ("--departure", "when it was unplugged, likewise"),
        ("--energy", 'the energy delivered; "END - START" names the meter readings at its end and its start'),
        ("--power", "the highest power, or none"),
        ("--user", "who charged, or none"),
        ("--id", "the session's id, or none"),
    ):
        columns.add_argument(flag, metavar="COLUMN", help=meaning)
    columns.add_argument("--energy-unit", metavar="UNIT", help="Wh, kWh or MWh")
    columns.add_argument("--power-unit", metavar="UNIT", help="W, kW or MW")

    spelling = parser.add_argument_group("how the log is written (default: told from its content)")
    for flag, metavar, meaning in (
        ("--timezone", "ZONE", "of times without an offset (default: the log's own, else the horizon's)"),
        (
            "--date-format",
            "FORMAT",
            "day-first, month-first, year-first, or a pattern such as %%d/%%m/%%y %%H:%%M",
        ),
        ("--decimal", "MARK", "point or comma"),
        ("--separator", "MARK", "one character, tab or space"),
        ("--encoding", "NAME", "such as cp1250"),
        ("--sheet", "NAME", "the workbook's sheet, or one of several tables in a file"),
    ):
        spelling.add_argument(flag, metavar=metavar, help=meaning)
    spelling.add_argument(
        "--ignore-offsets", action="store_true", help="read times as local despite their offsets or headings"
    )


def main(arguments: argparse.Namespace) -> int:
    """Import, and print the report."""
    from gridveil.charging_logs.importing import import_sessions
    from gridveil.charging_logs.request import ImportRequest
    from gridveil.energy_io.tables.table_options import TableOptions

    def given(options: type) -> dict:
        names = (option.name for option in dataclasses.fields(options))
        return {name: getattr(arguments, name) for name in names if name in arguments}

    table = TableOptions(**given(TableOptions), as_flags=True)
    report = import_sessions(ImportRequest(**given(ImportRequest), table=table))
    for warning in report.warnings:
        terminal.warn(warning)
    if arguments.quiet and (report.skipped or report.capped):
        terminal.warn(f"{report.file}: {len(report.skipped)} skipped, {len(report.capped)} capped.")
    console.show(arguments, report.lines(), report.as_json())
    return 0


def _kilowatts_or_zero(text: str) -> float:
    return 0.0 if re.fullmatch(r"0+(\.0*)?", text) else _kilowatts(text)


def _kilowatts(text: str) -> float:
    try:
        if 0 < float(text) <= _MAX_KW:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a power. Give kW above 0, as in 7.4.")
