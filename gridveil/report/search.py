"""The section on how the result was found."""

import math

from gridveil.operator_node.options import relative_gap
from gridveil.operator_node.result import Record
from gridveil.report.section import BLUE, INK, Section, Series
from gridveil.report.wording import counted

_MOST_POINTS = 1000
_MOST_MARKERS = 40
_VISIBLE_GAP = 1e-4


def bounds(record: Record) -> Section | None:
    """The best cost and the lower bound after each round."""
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
    costs = [cost for each in series for cost in each.trace["y"]]
    # Bounds that agree from the start would stretch their last digits over the whole axis.
    agree = relative_gap(max(costs), min(costs)) < _VISIBLE_GAP
    layout = {"yaxis": {"rangemode": "tozero" if agree else "normal"}}
    return Section("bounds", "Bounds, round by round", note, series, "cost", "rounds", 240, layout, half_width=True)
