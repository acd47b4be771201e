"""The sections on power over time."""

import numpy as np

from gridveil.energy_io.arrays import Floats
from gridveil.operator_node.result import Record
from gridveil.report import estimates
from gridveil.report.section import (
    BLUE,
    CURTAILED,
    INK,
    LINE_COLOURS,
    NEGLIGIBLE_KW,
    PALE,
    RED,
    Row,
    Section,
    Series,
    area,
    as_text,
    band,
    line,
    named_rows,
    stretches,
)
from gridveil.report.wording import amount, counted, edges, hours

_LAYERS = (
    # kind, sign of its kw, what follows a name, the kind's noun, and a shade for each of its layers
    ("renewable", 1, "", "renewable", ("#f2c75c", "#f7dc96", "#dba832")),
    ("generator", 1, "", "generator", ("#dd8a62", "#ebb396", "#bf6a42")),
    ("battery", 1, " discharging", "store", ("#a08bcb", "#c3b5e0", "#826bb3")),
    ("grid", 1, " import", "grid", ("#9dbfe0",)),
    ("grid", -1, " export", "grid", ("#c9dcee",)),
    ("battery", -1, " charging", "store", ("#d4cae9", "#b9a9da", "#e6e0f3")),
    ("spill", -1, "", "spill", ("#c5ccd3",)),
)
_RENEWABLE_COLOUR, _GENERATOR_COLOUR = _LAYERS[0][-1][0], _LAYERS[1][-1][0]
_SHORT_STRETCHES_LISTED = 12
_IDLE_NAMED = 3
_MOST_TALL_ROWS = 8


def supply(record: Record) -> Section | None:
    """The paper's last figure: what each asset gives, stacked, under the allocation."""
    if record.allocation_kw is None:
        return None
    series = [
        area(name + suffix, sign * kw, shade, stackgroup=f"sign {sign}")
        for kind, sign, suffix, noun, shades in _LAYERS
        for (name, kw), shade in zip(_layers(record, kind, sign, noun, len(shades)), shades, strict=False)
    ]
    note = "Where the power comes from, and how much of it the agents take together."
    if not series:
        note = "The power that the agents take together."
    elif any(min(each.trace["y"]) < 0 for each in series):
        note += " Below zero: power that is sold, stored or spilled."
    series += estimates.allocation_band(record)
    series.append(line("agents' allocation", record.allocation_kw, INK))
    if fixed := _power(record, "fixed_load"):
        demand = np.array(record.allocation_kw) - np.sum(list(fixed.values()), axis=0)
        series.append(line("agents + fixed loads", demand, INK, "dot"))
    return Section("supply", "Supply and allocation", note, series, "kW", height=320)


def curtailment(record: Record) -> Section | None:
    """The site's renewable power, split into what is used and what is curtailed."""
    renewables = [asset for asset in record.dispatch.values() if asset.get("available_kw")]
    used, available = (np.sum([asset[key] for asset in renewables], axis=0) for key in ("kw", "available_kw"))
    curtailed = np.maximum(available - used, 0)
    if curtailed.sum() <= NEGLIGIBLE_KW * record.periods:
        return None
    series = [
        area("used", used, _RENEWABLE_COLOUR, stackgroup="available"),
        area("curtailed", curtailed, CURTAILED, stackgroup="available"),
    ]
    energies = (amount(kw.sum() * hours(record)) for kw in (curtailed, available))
    note = "{} kWh of the site's {} kWh of renewable energy goes unused.".format(*energies)
    return Section("curtailed", "Curtailed power", note, series, "kW", height=200)


def flexibility(record: Record) -> Section | None:
    """The allocation inside the fleet's summed bounds."""
    if record.flexibility is None or record.allocation_kw is None:
        return None
    series = band("least to most", record.flexibility["lower_kw"], record.flexibility["upper_kw"], PALE)
    note = "The band adds up the agents' limits, period by period."
    if record.uncontrolled:
        series.append(line("uncontrolled", record.uncontrolled["allocation_kw"], RED, "dash"))
        note += " Uncontrolled, cars and loads run as early as they can, and stores hold their level."
    series.append(line("agents' allocation", record.allocation_kw, INK))
    return Section("flexibility", "The fleet's flexibility", note, series, "kW")


def generators(record: Record) -> Section | None:
    """When each generator runs."""
    runs = {name: stretches(np.round(each["on"]) > 0) for name, each in record.dispatch.items() if each.get("on")}
    if not runs:
        return None
    running, times = {name: own for name, own in runs.items() if own}, edges(record)
    idle = [name for name in runs if name not in running]
    note = "A bar marks the periods in which a generator is on. " * bool(running)
    if idle:
        who = ", ".join(idle) if len(idle) <= _IDLE_NAMED else counted(len(idle), "generator")
        note += f"Off throughout: {who}."
    if not running:
        return Section("generators", "Generators", note)
    bars = [(row, name, *run) for row, (name, own) in enumerate(running.items()) for run in own]
    trace = {
        "type": "bar",
        "orientation": "h",
        "y": [row for row, _, _, _ in bars],
        "base": [first for _, _, first, _ in bars],
        "x": [end - first for _, _, first, end in bars],
        "hovertext": [f"{as_text(name)}<br>from {times[first]}<br>to {times[end]}" for _, name, first, end in bars],
        "hoverinfo": "text",
        "width": 0.65,
        "marker": {"color": _GENERATOR_COLOUR},
    }
    return Section(
        "generators",
        "Generators",
        note,
        [Series("on", _GENERATOR_COLOUR, "", trace)],
        axis="spans",
        height=50 + len(running) * (30 if len(running) <= _MOST_TALL_ROWS else 16),
        layout=named_rows(list(running)),
    )


def user_variables(record: Record) -> Section | None:
    """Not stacked as supply: a user's variable may as well be a level or a switch."""
    variables = _power(record, "user")
    if not variables:
        return None
    series = [
        line(name, values, colour) for (name, values), colour in zip(variables.items(), LINE_COLOURS, strict=False)
    ]
    note = "The named variables of the master function, each in its own unit."
    if len(series) < len(variables):
        note += f" These are the first {len(series)} of {len(variables)}; allocation.csv has them all."
    return Section("variables", "Your model", note, series)


def shortfall(record: Record) -> Section | None:
    """Where an infeasible site lacks power, or has too much."""
    if record.shortfall_kw is None or not any(record.shortfall_kw):
        return None
    mismatch, times = np.array(record.shortfall_kw), edges(record)
    series, rows, totals = [], [], []
    for sign, problem, colour in ((1, "supply is short", RED), (-1, "power has nowhere to go", BLUE)):
        kw = np.maximum(sign * mismatch, 0)
        if kw.any():
            series.append(area(problem, sign * kw, colour, fill="tozeroy"))
            totals.append(f"{problem.capitalize()} by {amount(kw.sum() * hours(record))} kWh as drawn.")
        for first, end in stretches(kw > 0):
            cells = [amount(kw[first:end].max()), amount(kw[first:end].sum() * hours(record))]
            rows.append(Row(f"{times[first]} to {times[end]}", [(cell, None) for cell in cells], problem))
    note = f"{' '.join(totals)} Where loads can move, the same energy could be missing in other periods instead."
    if len(rows) > _SHORT_STRETCHES_LISTED:
        note += f" The table lists {_SHORT_STRETCHES_LISTED} of {len(rows)} stretches."
    headings, listed = ["Periods", "Most kW", "kWh"], rows[:_SHORT_STRETCHES_LISTED]
    return Section("shortfall", "Where the balance fails", note, series, "kW", headings=headings, rows=listed)


def _power(record: Record, kind: str) -> dict[str, Floats]:
    return {name: np.array(asset["kw"], float) for name, asset in record.dispatch.items() if asset["kind"] == kind}


def _layers(record: Record, kind: str, sign: int, noun: str, most: int) -> list[tuple[str, Floats]]:
    """The assets of a kind that ever flow in one direction, largest first. The smallest share the last layer."""
    flows = ((name, np.maximum(sign * kw, 0)) for name, kw in _power(record, kind).items())
    used = sorted((flow for flow in flows if flow[1].max() > NEGLIGIBLE_KW), key=lambda flow: -flow[1].sum())
    if len(used) <= most:
        return used
    rest = [kw for _, kw in used[most - 1 :]]
    return [*used[: most - 1], (counted(len(rest), f"other {noun}"), np.sum(rest, axis=0))]
