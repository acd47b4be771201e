"""How a run's outcome is told."""

import argparse
import textwrap
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path

from gridveil.agent_node.schedule import SCHEDULE_FILE
from gridveil.cli import console
from gridveil.launch import terminal
from gridveil.launch.output import agent_folder
from gridveil.operator_node.result import REPORT_FILE, RESULT_FILE, TRANSCRIPT_FILE, Record
from gridveil.protocol.constants import EXIT_FOR_STATUS
from gridveil.protocol.trace import TRACE_FILE
from gridveil.protocol.traffic import KINDS
from gridveil.report import write_report
from gridveil.report.prices import AGENTS_PART

COLUMNS = 80
_LABEL_COLUMNS = 10
_ROOM = COLUMNS - _LABEL_COLUMNS
_NO_BREAK = "\N{NO-BREAK SPACE}"
_DECIMALS = 4
_UNPROVED = ("feasible", "limit")
_OPTIONAL_FILES = (TRANSCRIPT_FILE, TRACE_FILE)


def conclude(arguments: argparse.Namespace, record: Record, out: Path, with_schedules: bool = True) -> int:
    """Draw the report, print the summary, and give the exit code."""
    write_report(out)
    for warning in record.warnings():
        terminal.warn(warning)
    if record.message:
        terminal.complain(record.status, record.message)
    console.show(arguments, summary_lines(record, out, with_schedules), asdict(record) if arguments.json else None)
    return EXIT_FOR_STATUS[record.status]


def summary_lines(record: Record, out: Path, with_schedules: bool = True) -> list[str]:
    """A labelled row for each topic, wrapped to 80 columns."""
    sharing = "not private" if record.method == "central" else f"{record.sharing} sharing"
    size = f"{record.agents:,} agents, {record.periods} periods"
    rows = {"status": f"{record.status} ({record.method}, {sharing}; {size})", **_cost_rows(record)}
    if record.method != "central":
        rows["rounds"] = f"{record.rounds:,} (master solves {record.master_solves}, cuts {record.cuts})"
        for name, counts in (("messages", record.messages), ("bytes", record.bytes)):
            rows[name] = f"{counts['total']:,} ({_listed(f'{kind} {counts[kind]:,}' for kind in KINDS)})"
    if record.counts == "protocol":
        rows["counted"] = "as the protocol sends them, not as they travelled"
    if record.dropped:
        rows["dropped"] = f"{record.dropped:,}"
    spans = _listed(f"{name} {record.seconds[name]:.2f}" for name in ("startup", "rounds", "master"))
    rows["seconds"] = f"{record.seconds['total']:.2f} ({spans})"
    rows |= _file_rows(out, with_schedules and record.confirmed > 0)
    return [line for label, text in rows.items() for line in _wrapped(label, text)]


def _cost_rows(record: Record) -> dict[str, str]:
    rows, privacy = {}, record.privacy
    if record.cost is not None and privacy:
        spread = privacy.get("cost_spread")
        rows["cost"] = f"{_amount(record.cost)}{'' if spread is None else f' +/- {_amount(spread)}'} (estimated)"
    elif record.cost is not None:
        gap = "no bound" if record.gap is None else f"gap {record.gap:.1e}"
        uncontrolled = (record.uncontrolled or {}).get("cost")
        beside = "" if uncontrolled is None else f"; uncontrolled {_amount(uncontrolled)}"
        rows["cost"] = f"{_amount(record.cost)} ({gap}{beside})"
    if record.lower_bound is not None and record.status in _UNPROVED:
        rows["bound"] = f"no schedules cost less than {_amount(record.lower_bound)}"
    if own := round(record.cost_by_part.get(AGENTS_PART, 0), _DECIMALS):
        rows["of which"] = f"{_amount(own)} is the agents' own costs"
    if undelivered := round(record.undelivered_kwh or 0, _DECIMALS):
        rows["short"] = f"{_amount(undelivered)} kWh not delivered, over all cars"
    if privacy:
        rows["privacy"] = f"epsilon {privacy['epsilon']:g}, delta {privacy['delta']:g}, over {privacy['sums']} sums"
        if (margins := privacy.get("margin_kw")) and (risk := privacy.get("risk")) is not None:
            rows["limits"] = f"margin up to {max(margins):,.1f} kW; estimated chance of a breach {100 * risk:.3g}%"
    return rows


def _amount(value: float) -> str:
    return f"{value:.{_DECIMALS}f}"


def _file_rows(out: Path, with_schedules: bool) -> dict[str, str]:
    """Whole paths where they fit. Otherwise the folder is named once, by its end if it must be."""
    names = [RESULT_FILE, REPORT_FILE, *(name for name in _OPTIONAL_FILES if (out / name).exists())]
    if with_schedules:
        names.append(str(agent_folder(Path(), "NAME") / SCHEDULE_FILE))
    paths = [terminal.printable(str(out / name)) for name in names]
    if max(map(len, paths)) < _ROOM:
        return {"files": _listed(paths)}
    folder = terminal.printable(str(out))
    return {"folder": folder if len(folder) <= _ROOM else f"...{folder[3 - _ROOM :]}", "files": _listed(names)}


def _listed(items: Iterable[str]) -> str:
    """A list that wraps only between its items."""
    return ", ".join(item.replace(" ", _NO_BREAK) for item in items)


def _wrapped(label: str, text: str) -> list[str]:
    first, later = label.ljust(_LABEL_COLUMNS), " " * _LABEL_COLUMNS
    lines = textwrap.wrap(text, COLUMNS, initial_indent=first, subsequent_indent=later, break_on_hyphens=False)
    return [line.replace(_NO_BREAK, " ") for line in lines]
