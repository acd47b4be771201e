"""A sweep's averages against the number of agents, on log-log axes."""

import io
from itertools import groupby

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from gridveil.measure.sweep import Row
from gridveil.measure.tables import PAPER_TABLE

_COLOURS = {"prices": "#0072b2", "apm": "#009e73", "paper": "#d55e00"}
_STYLES = {"full": ("-", "o"), "neighbours": ("--", "s"), "seeded": (":", "^")}
_KINDS = ("total", "per_agent", "share", "sigma", "nu", "other")


def sweep_plot(means: list[Row]) -> bytes:
    figure = Figure(figsize=(14, 12), layout="constrained")
    keys = [f"{counted}_{kind}" for kind in _KINDS for counted in ("messages", "bytes")]
    keys = ["rounds", "master_solves", "cuts", "seconds_total", *keys]
    for axes, key in zip(figure.subplots(4, 4).ravel(), keys, strict=True):
        _draw(axes, means, key, key.replace("_", " "))
    return _finished(figure, columns=5)


def paper_plot(means: list[Row]) -> bytes:
    figure = Figure(figsize=(9, 4), layout="constrained")
    panels = (("rounds", "rounds (projections)", 1), ("master_solves", "master problems", 0))
    for axes, (key, title, column) in zip(figure.subplots(1, 2), panels, strict=True):
        printed = [figures[column] for figures in PAPER_TABLE.values()]
        axes.plot(list(PAPER_TABLE), printed, "k--x", label="Table I of the paper")
        _draw(axes, means, key, title)
    return _finished(figure, columns=4)


def _draw(axes: Axes, means: list[Row], key: str, title: str) -> None:
    several_modes = len({mean["sharing"] for mean in means}) > 1
    for (method, sharing), group in groupby(means, lambda mean: (mean["method"], mean["sharing"])):
        points = [(mean["agents"], mean[key]) for mean in group if mean[key] > 0]
        (line, marker), label = _STYLES[sharing], f"{method}, {sharing}" if several_modes else method
        if points:
            axes.plot(*zip(*points, strict=True), color=_COLOURS[method], linestyle=line, marker=marker, label=label)
    sizes = sorted({mean["agents"] for mean in means})
    axes.set(xscale="log", yscale="log" if axes.lines else "linear", title=title, xlabel="agents")
    axes.set_xticks(sizes, [f"{size:,}" for size in sizes])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.grid(alpha=0.3)


def _finished(figure: Figure, columns: int) -> bytes:
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=columns)
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=90)
    return image.getvalue()
