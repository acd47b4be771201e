"""A sweep's figures, at the width of a paper's page. A mark is the mean over instances, and its bar their range."""

import io
from collections.abc import Iterator, Sequence
from statistics import fmean
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from gridveil.measure import formulas
from gridveil.measure.sweep import Row
from gridveil.measure.tables import PAPER_TABLE, grouped
from gridveil.protocol.graph import degree

FORMATS = ("png", "svg", "pdf")
NAMES = ("measure", "measure-rounds", "measure-time")

_WIDTH_INCHES, _HEIGHT_INCHES = 7.2, 2.9
_STYLE: Any = {
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "lines.linewidth": 1.1,
    "lines.markersize": 4.5,
    # Text stays text, in fonts that publishers accept.
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
}
_COLOURS = {"prices": "#0072b2", "proximal": "#cc79a7", "apm": "#009e73", "paper": "#d55e00"}
_GREY = "#444444"
_LINES = {"full": "-", "neighbours": "--", "seeded": ":"}
_MARKERS = {"full": "o", "neighbours": "s", "seeded": "^"}
_FLEETS = {"processes": "a process for each agent", "hosted": "agents sharing processes", "memory": "in memory"}
_LOGARITHMIC_SPAN = 20
"""Values that differ by a larger factor get a logarithmic axis."""
_TICK_SPACING = 1 / 7
"""The least distance between two labelled sizes, as a share of the axis."""
_CURVE_POINTS = 200


def figure_files(rows: list[Row], paper_table: bool, asked_neighbours: int | None) -> Iterator[tuple[str, bytes]]:
    """The name and the content of each figure's files."""
    with matplotlib.rc_context(_STYLE):
        figures = (
            [_rounds(rows, True)] if paper_table else [_messages(rows, asked_neighbours), _rounds(rows), _time(rows)]
        )
        for name, figure in zip(NAMES, figures, strict=False):
            for form in FORMATS:
                image = io.BytesIO()
                figure.savefig(image, format=form, dpi=200)
                yield f"{name}.{form}", image.getvalue()


def _messages(rows: list[Row], asked_neighbours: int | None) -> Figure:
    figure, (each_round, whole_run, each_agent) = _panels(3)
    _draw(each_round, rows, "messages_per_round", "Messages in a round", by=["sharing"], joined=False)
    _draw(whole_run, rows, "messages_total", "Messages in the run", by=["method", "sharing"])
    _draw(each_agent, rows, "bytes_per_agent", "kB per agent in the run", by=["method", "sharing"], scale=1e-3)
    sizes = _sizes(rows)
    for place, ((sharing,), _) in enumerate(grouped(rows, ["sharing"])):
        curve = np.unique(np.geomspace(sizes[0], sizes[-1], _CURVE_POINTS).round()).astype(int).tolist()
        counts = [formulas.messages_per_round(n, sharing, degree(n, sharing, asked_neighbours)) for n in curve]
        if len(sizes) > 1:
            each_round.plot(curve, counts, _LINES[sharing], color=_GREY, label=formulas.PER_ROUND[sharing])
        else:
            each_round.annotate(
                f"{formulas.PER_ROUND[sharing]} = {counts[0]:,}", (0, place), (3, 7), textcoords="offset points"
            )
    if len(sizes) > 1:
        each_round.legend(title="formula", loc="upper left", alignment="left", borderaxespad=0.1, labelspacing=0.2)
    return _with_legend(figure, rows, ["method", "sharing"])


def _rounds(rows: list[Row], paper_table: bool = False) -> Figure:
    figure, panels = _panels(2)
    for column, (axes, key, title) in enumerate(
        zip(panels, ("rounds", "master_solves"), ("Rounds", "Master solves"), strict=True)
    ):
        printed = {size: PAPER_TABLE[size][1 - column] for size in _sizes(rows) if paper_table and size in PAPER_TABLE}
        if len(_sizes(rows)) > 1:
            axes.plot(list(printed), list(printed.values()), "k--x")
        _draw(axes, rows, key, title, by=["method"])
    printed_entry = Line2D([], [], color="k", linestyle="--", marker="x", label="Table I of the paper")
    return _with_legend(figure, rows, ["method"], [printed_entry] if printed else [])


def _time(rows: list[Row]) -> Figure:
    """Each kind of fleet has its own panel, since their times do not compare."""
    fleets = grouped(rows, ["fleet"])
    figure, panels = _panels(len(fleets))
    for axes, ((fleet,), own) in zip(panels, fleets, strict=True):
        _draw(axes, own, "seconds_total", f"Seconds, {_FLEETS[fleet]}", ["method", "sharing"], sizes=_sizes(rows))
    return _with_legend(figure, rows, ["method", "sharing"])


def _panels(count: int) -> tuple[Figure, Sequence[Axes]]:
    figure = Figure(figsize=(_WIDTH_INCHES * min(count / 2, 1), _HEIGHT_INCHES), layout="constrained")
    return figure, figure.subplots(1, count, squeeze=False)[0].tolist()


def _draw(
    axes: Axes,
    rows: list[Row],
    key: str,
    title: str,
    by: list[str],
    *,
    joined: bool = True,
    scale: float = 1,
    sizes: list[int] | None = None,
) -> None:
    """One curve against the number of agents for each value of `by`. With only one size, one row for each."""
    sizes, curves = sizes or _sizes(rows), grouped(rows, by)
    for place, (setting, own) in enumerate(curves):
        values = [[scale * row[key] for row in runs] for _, runs in grouped(own, ["agents"])]
        means = np.array([fmean(each) for each in values])
        spread = np.abs([means - [min(each) for each in values], means - [max(each) for each in values]])
        look = _look(dict(zip(by, setting, strict=True)), joined)
        if len(sizes) > 1:
            axes.errorbar(_sizes(own), means, yerr=spread, capsize=2, elinewidth=0.7, **look)
        else:
            axes.errorbar(means, [place], xerr=spread, capsize=2, elinewidth=0.7, **look)
    axes.set_title(title, loc="left")
    axes.grid(alpha=0.25, linewidth=0.5)
    if len(sizes) > 1:
        axes.set(xscale="log", xlabel="agents, N", xlim=(sizes[0] / 1.15, sizes[-1] * 1.15))
        ticks = sizes[:1]
        for size in sizes:
            ticks += [size] * (size / ticks[-1] >= (sizes[-1] / sizes[0]) ** _TICK_SPACING)
        axes.set_xticks(ticks, [_plain(size) for size in ticks])
        axes.xaxis.set_minor_locator(NullLocator())
        _scale(axes, "y", *axes.dataLim.intervaly)
    else:
        axes.set_yticks(range(len(curves)), ["\n".join(setting) for setting, _ in curves])
        axes.set(ylim=(len(curves) - 0.5, -0.5), xlabel=f"{sizes[0]:,} agents")
        _scale(axes, "x", 0, axes.dataLim.xmax)


def _scale(axes: Axes, name: str, least: float, most: float) -> None:
    """Linear from zero, or logarithmic where the values are far apart. Ticks are plain numbers."""
    axis = axes.xaxis if name == "x" else axes.yaxis
    if least > 0 and most > _LOGARITHMIC_SPAN * least:
        axes.set(**{f"{name}scale": "log"})
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if most < _LOGARITHMIC_SPAN**2 * least else (1,)))
        axis.set_minor_locator(NullLocator())
    else:
        axes.set(**{f"{name}lim": (0, 1.1 * most or 1)})
        axis.set_major_locator(MaxNLocator(4 if name == "x" else 6, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: _plain(value)))


def _plain(value: float) -> str:
    return f"{value:,.6f}".rstrip("0").rstrip(".")


def _look(setting: dict[str, str], joined: bool = True) -> dict[str, Any]:
    """The colour tells the method, and the line and the marker tell the sharing mode."""
    sharing, colour = setting.get("sharing", "full"), _COLOURS.get(setting.get("method", ""), _GREY)
    line = _LINES[sharing] if joined else ""
    return {"color": colour, "linestyle": line, "marker": _MARKERS[sharing], "markerfacecolor": "none"}


def _with_legend(figure: Figure, rows: list[Row], keys: list[str], more: Sequence[Line2D] = ()) -> Figure:
    if len(_sizes(rows)) > 1:
        entries = [
            Line2D([], [], label=value, **_look({key: value}), markersize=0 if key == "method" else None)
            for key in keys
            for (value,), _ in grouped(rows, [key])
        ]
        figure.legend(handles=[*entries, *more], loc="outside lower center", ncols=3 if len(figure.axes) == 1 else 7)
    return figure


def _sizes(rows: list[Row]) -> list[int]:
    return sorted({row["agents"] for row in rows})
