"""The sections on messages: their totals, and from trace.csv their rounds and the share graph."""

import math
from collections import Counter
from pathlib import Path

import numpy as np

from gridveil.operator_node.result import Record
from gridveil.protocol.trace import TRACE_FILE, read_trace
from gridveil.report.section import BLUE, GREY, INK, ORANGE, RED, TEAL, Row, Section, Series
from gridveil.report.wording import counted, size

_KINDS = {
    "share": ("masks, agent to agent", BLUE),
    "sigma": ("masked answers", TEAL),
    "nu": ("the operator's questions", ORANGE),
    "other": ("set-up and closing", GREY),
}
_MOST_BARS = 200
_MOST_LINKS = 3000
_MOST_DOTS = 256


def traffic(record: Record) -> Section | None:
    """Messages and bytes by kind."""
    messages, sizes = record.messages.get("total"), record.bytes.get("total")
    if not messages or not sizes:
        return None
    rows = []
    for kind, (meaning, _) in _KINDS.items():
        count, sent = record.messages.get(kind, 0), record.bytes.get(kind, 0)
        rows.append(Row(kind, [(f"{count:,}", count / messages), (size(sent), sent / sizes)], meaning))
    rows.append(Row("Total", [(f"{messages:,}", None), (size(sizes), None)]))
    note = f"Sent by all parties together, with --sharing {record.sharing}"
    note += f" and {counted(record.neighbours, 'neighbour')} for each agent." if record.neighbours else "."
    if record.sharing == "seeded":
        note += " Its shares are sent once, before the rounds, and count as other."
    if record.counts == "protocol":
        note += (
            " These are the protocol's counts: what one process for each agent would send. Here agents shared "
            "a process (--processes, or in memory), so fewer messages travelled."
        )
    return Section("traffic", "Messages and bytes", note, headings=["Kind", "Messages", "Bytes"], rows=rows)


def traced(folder: Path) -> list[Section]:
    """The sections that need the run's trace, if it kept one. They name no agent. Raises InputError."""
    if not (folder / TRACE_FILE).exists():
        return []
    counts: Counter[tuple[str, int]] = Counter()
    sizes: Counter[tuple[str, int]] = Counter()
    receivers: dict[str, set[str]] = {}
    for row in read_trace(folder / TRACE_FILE):
        counts[row.kind, row.round] += 1
        sizes[row.kind, row.round] += row.bytes
        if row.type == "Share":
            receivers.setdefault(row.sender, set()).add(row.receiver)
    return ([_by_round(counts, sizes)] if counts else []) + ([_share_graph(receivers)] if receivers else [])


def _by_round(counts: Counter[tuple[str, int]], sizes: Counter[tuple[str, int]]) -> Section:
    last = max(number for _, number in counts)
    stride = max(math.ceil(last / _MOST_BARS), 1)
    rounds = list(range(0, last + 1, stride))

    def stacked(totals: Counter[tuple[str, int]]) -> list[Series]:
        return [
            Series(kind, shade, "area", {"type": "bar", "name": kind, "x": rounds, "y": y, "marker": {"color": shade}})
            for kind, (_, shade) in _KINDS.items()
            if any(y := [totals[kind, number] for number in rounds])
        ]

    note = "From trace.csv. Round 0 holds the messages that belong to no round."
    note += f" One round in {stride:,} is drawn." * (stride > 1)
    choices = {"messages": stacked(counts), "bytes": stacked(sizes)}
    return Section("rounds", "Messages by round", note, axis="rounds", choices=choices, half_width=True)


def _share_graph(receivers: dict[str, set[str]]) -> Section:
    names = sorted({*receivers, *(name for each in receivers.values() for name in each)})
    angles = 2 * np.pi * np.arange(len(names)) / len(names)
    places = dict(zip(names, np.column_stack([np.sin(angles), np.cos(angles)]).round(4).tolist(), strict=True))
    links = sum(map(len, receivers.values()))
    senders = sorted(receivers)[:: math.ceil(links / _MOST_LINKS)]
    first = senders[0]
    own = [(first, other) for other in sorted(receivers[first])]
    own += [(other, first) for other, theirs in receivers.items() if first in theirs]

    def lines(name: str, pairs: list[tuple[str, str]], colour: str, width: float) -> Series:
        points = [point for one, other in pairs for point in (*_arc(places[one], places[other]), (None, None))]
        x, y = zip(*points, strict=True)
        stroke = {"color": colour, "width": width, "shape": "spline", "smoothing": 1.3}
        return Series(name, colour, "solid", {"x": x, "y": y, "mode": "lines", "line": stroke})

    x, y = zip(*list(places.values())[:: math.ceil(len(names) / _MOST_DOTS)], strict=True)
    dots = {"x": x, "y": y, "mode": "markers", "marker": {"color": INK, "size": 7 if len(x) <= _MOST_DOTS / 4 else 3}}
    series = [
        lines(
            "a share was sent", [(one, other) for one in senders for other in sorted(receivers[one])], "#9dbfe0", 0.6
        ),
        lines("the links of one agent", own, RED, 1.2),
        Series("", INK, "", dots),
    ]
    note = f"{counted(len(names), 'agent')} on a circle, and the {counted(links, 'link')} that carried their shares."
    note += f" Drawn for {len(senders):,} of the senders." * (len(senders) < len(receivers))
    return Section("graph", "The share graph", note, series, axis="plane", height=320, half_width=True)


def _arc(one: list[float], other: list[float]) -> tuple[list[float], ...]:
    """Both ends and a middle drawn towards the centre, since a straight link between neighbours hides in the circle."""
    inwards = 1 - math.sqrt(math.dist(one, other) / 2) / 2
    return one, [round(inwards * (a + b) / 2, 4) for a, b in zip(one, other, strict=True)], other
