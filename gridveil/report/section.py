"""What the page is made of. A chart is a plotly.js figure as plain data, which the browser draws."""

import html
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gridveil.energy_io.arrays import Floats

Trace = dict[str, Any]

INK, GREY, PALE = "#1c2733", "#7b8794", "#d5e8e4"
TEAL, RED, BLUE, ORANGE = "#14806f", "#c2452d", "#4a7fb5", "#dd8a62"
CURTAILED = "#c5ccd3"
LINE_COLOURS = (TEAL, BLUE, ORANGE, "#826bb3", "#dba832", RED, GREY, "#c470a4")
NEGLIGIBLE_KW = 1e-6
_LABEL_LENGTH = 18
_STROKES: dict[str, dict[str, Any]] = {
    "area": {"width": 0},
    "solid": {"width": 2.25},
    "dash": {"width": 1.5, "dash": "6px,3px"},
    "dot": {"width": 1.5, "dash": "2px,2px"},
}


@dataclass(frozen=True)
class Series:
    """A trace with its entry in the legend. The legend is HTML, so it wraps on a phone and names stay text."""

    name: str
    colour: str
    mark: str
    """area, solid, dash or dot; empty for a trace that the legend leaves out."""
    trace: Trace


@dataclass(frozen=True)
class Row:
    """One line of a section's table."""

    label: str
    cells: list[tuple[str, float | None]]
    """Each figure as text, with the length of its bar from -1 to 1."""
    explanation: str = ""


@dataclass(frozen=True)
class Section:
    """A titled box on the page, with a chart, a table or both."""

    key: str
    title: str
    note: str
    series: list[Series] = field(default_factory=list)
    unit: str = ""
    axis: str = "periods"
    """periods: one value for each; spans: positions counted in periods; rounds; plane: a drawing, no axes."""
    height: int = 280
    layout: dict[str, Any] = field(default_factory=dict)
    headings: list[str] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    choices: dict[str, list[Series]] = field(default_factory=dict)
    """Sets of series, of which the reader picks one to see."""
    half_width: bool = False


def line(name: str, values: Sequence[float] | Floats, colour: str, mark: str = "solid", **style: Any) -> Series:
    """One value for each period, drawn as steps."""
    stroke = {"color": colour, "shape": "hv", **_STROKES[mark]}
    trace = {"name": as_text(name), "y": compact(values), "mode": "lines", "line": stroke, **style}
    return Series(name, colour, mark, trace)


def area(name: str, values: Sequence[float] | Floats, colour: str, **style: Any) -> Series:
    """Steps with no outline, to be filled or stacked."""
    return line(name, values, colour, "area", fillcolor=colour, **style)


def band(name: str, lower: Sequence[float] | Floats, upper: Sequence[float] | Floats, colour: str) -> list[Series]:
    """The area between two series, with one entry in the legend."""
    least, most = area("least", lower, colour), area("most", upper, colour, fill="tonexty")
    return [Series("", colour, "", least.trace), Series(name, colour, "area", most.trace)]


def named_rows(names: Sequence[str]) -> dict[str, Any]:
    """The layout of a chart with one row for each name, from the top."""
    short = [name if len(name) <= _LABEL_LENGTH else f"{name[:8]}…{name[-9:]}" for name in names]
    ticks = {"tickvals": list(range(len(names))), "ticktext": [as_text(name) for name in short]}
    return {"yaxis": {**ticks, "range": [len(names) - 0.5, -0.5], "showgrid": False, "zeroline": False}}


def as_text(name: str) -> str:
    """plotly.js reads tags and entities in its labels."""
    return html.escape(name, quote=False)


def compact(values: Sequence[float] | Floats) -> list[float]:
    """Rounded to six digits of the largest, which is finer than any screen."""
    largest = max(float(np.abs(values).max()), NEGLIGIBLE_KW)
    return (np.round(values, 5 - int(np.floor(np.log10(largest)))) + 0).tolist()


def stretches(flags: Sequence[bool] | np.ndarray) -> list[tuple[int, int]]:
    """The first period of each unbroken run of true flags, and the one after its last."""
    switches = np.flatnonzero(np.diff(np.asarray(flags, int), prepend=0, append=0)).tolist()
    return list(zip(switches[::2], switches[1::2], strict=True))
