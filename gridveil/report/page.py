"""Putting the sections, the styles and the scripts into one file."""

import json
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import jinja2

from gridveil import __version__
from gridveil.energy_io.errors import InputError
from gridveil.operator_node.result import Record
from gridveil.report.headline import Headline
from gridveil.report.section import Section, Series
from gridveil.report.wording import edges

_HERE = Path(__file__).parent


def render(record: Record, headline: Headline, sections: list[Section], names_agents: bool) -> bytes:
    """The whole page, with plotly.js inside it if there is a chart."""
    charts = {section.key: _chart(section) for section in sections if section.series or section.choices}
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    page = environment.from_string(_asset("page.html")).render(
        record=record,
        headline=headline,
        sections=sections,
        names_agents=names_agents,
        version=__version__,
        style=_asset("page.css"),
        script=_asset("page.js"),
        plotly=_plotly_js() if charts else "",
        # With no "<" in it, a name cannot end the script element that holds the data.
        data=json.dumps({"edges": edges(record), "charts": charts}, separators=(",", ":")).replace("<", "\\u003c"),
    )
    # A file's name need not be valid Unicode.
    return page.encode(errors="replace")


def _chart(section: Section) -> dict[str, Any]:
    choices = section.choices or {"": section.series}
    return {
        "axis": section.axis,
        "layout": section.layout,
        "choices": [[_drawn(series) for series in each] for each in choices.values()],
    }


def _drawn(series: Series) -> dict[str, Any]:
    return {"name": series.name, "colour": series.colour, "mark": series.mark, "trace": series.trace}


def _asset(name: str) -> str:
    return (_HERE / name).read_text(encoding="utf-8")


def _plotly_js() -> str:
    """The script that ships in the plotly package, found without paying for the package's import."""
    package = find_spec("plotly")
    if package is None or package.origin is None:
        raise InputError("the report needs plotly. Run `pip install plotly`, then `gridveil report` on the result.")
    return (Path(package.origin).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
