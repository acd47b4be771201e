"""The sections on how the result was found, and what that took."""

import math

from gridveil.operator_node.result import Record
from gridveil.report.section import BLUE, INK, Row, Section, Series
from gridveil.report.wording import counted, size

_MOST_POINTS = 1000
_MOST_MARKERS = 40
_KINDS = {
    "share": "masks, agent to agent",
    "sigma": "masked answers",
    "nu": "the operator's questions",
    "other": "set-up and closing",
}


def bounds(record: Record) -> Section | None:
    history = record.history[: -1 : math.ceil(len(record.history) / _MOST_POINTS) or 1] + record.history[-1:]
    series = []
    for key, name, colour in (("upper_bound", "best cost found", INK), ("lower_bound", "lower bound", BLUE)):
        if known := [entry for entry in history if entry.get(key) is not None]:
            trace = {
                "name": name,
                "x": [entry["round"] for entry in known],
                "y": [entry[key] for entry in known],
                "mode": "lines+markers" if len(known) <= _MOST_MARKERS else "lines",
                "line": {"color": colour, "width": 2, "shape": "hv"},
                "marker": {"size": 5},
            }
            series.append(Series(name, colour, "solid", trace))
    if not series:
        return None
    note = (
        f"{counted(record.rounds, 'round')}, each one secure sum; "
        f"{counted(record.master_solves, 'master solve')}; {counted(record.cuts, 'cut')}."
    )
    last = max(entry["round"] for entry in history)
    layout = {"xaxis": {"dtick": 1} if last <= 10 else {}, "yaxis": {"rangemode": "normal"}}
    return Section("bounds", "Bounds, round by round", note, series, "cost", "rounds", 240, layout, half_width=True)


def traffic(record: Record) -> Section | None:
    messages, sizes = record.messages.get("total"), record.bytes.get("total")
    if not messages or not sizes:
        return None
    rows = []
    for kind, meaning in _KINDS.items():
        count, sent = record.messages.get(kind, 0), record.bytes.get(kind, 0)
        rows.append(Row(kind, [(f"{count:,}", count / messages), (size(sent), sent / sizes)], meaning))
    rows.append(Row("Total", [(f"{messages:,}", None), (size(sizes), None)]))
    note = f"Sent by all parties together, with --sharing {record.sharing}"
    note += f" and {counted(record.neighbours, 'neighbour')} for each agent." if record.neighbours else "."
    return Section("traffic", "Messages and bytes", note, headings=["Kind", "Messages", "Bytes"], rows=rows)
