"""How a run's outcome is told."""

import argparse
from dataclasses import asdict
from pathlib import Path

from gridveil.agent_node.schedule import SCHEDULE_FILE
from gridveil.cli import console
from gridveil.launch import terminal
from gridveil.launch.output import agent_folder
from gridveil.operator_node.result import REPORT_FILE, RESULT_FILE, Record
from gridveil.protocol.constants import EXIT_FOR_STATUS
from gridveil.protocol.traffic import KINDS


def conclude(arguments: argparse.Namespace, record: Record, out: Path, with_schedules: bool = True) -> int:
    """Draw the report, print the summary, and give the exit code."""
    from gridveil.report import write_report

    write_report(out)
    if record.allocation_kw is not None and record.confirmed < record.agents:
        terminal.warn(f"only {record.confirmed} of {record.agents} agents confirmed that they adopted their schedule.")
    if record.message:
        terminal.complain(record.status, record.message)
    console.show(arguments, _lines(record, out, with_schedules), asdict(record))
    return EXIT_FOR_STATUS[record.status]


def _lines(record: Record, out: Path, with_schedules: bool) -> list[str]:
    sharing = "not private" if record.method == "central" else f"{record.sharing} sharing"
    rows = {"status": f"{record.status} ({record.method}, {sharing}; {record.agents} agents, {record.periods} periods)"}
    if record.cost is not None:
        gap = "no bound" if record.gap is None else f"gap {record.gap:.1e}"
        unmanaged = (record.uncontrolled or {}).get("cost")
        rows["cost"] = f"{record.cost:.4f} ({gap}{'' if unmanaged is None else f'; uncontrolled {unmanaged:.4f}'})"
    if record.method != "central":
        rows["rounds"] = f"{record.rounds:,} (master solves {record.master_solves}, cuts {record.cuts})"
        for name, counts in (("messages", record.messages), ("bytes", record.bytes)):
            rows[name] = f"{counts['total']:,} ({', '.join(f'{kind} {counts[kind]:,}' for kind in KINDS)})"
    if record.dropped:
        rows["dropped"] = f"{record.dropped:,}"
    spans = ", ".join(f"{name} {record.seconds[name]:.2f}" for name in ("startup", "rounds", "master"))
    rows["seconds"] = f"{record.seconds['total']:.2f} ({spans})"
    files = [out / RESULT_FILE, out / REPORT_FILE]
    if with_schedules and record.confirmed:
        files.append(agent_folder(out, "NAME") / SCHEDULE_FILE)
    rows["files"] = ", ".join(map(str, files))
    return [f"{name:<9} {text}" for name, text in rows.items()]
