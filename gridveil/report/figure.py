"""One figure at the top of the page."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    """A label over a large value, with a comparison and a detail below it."""

    label: str
    value: str
    unit: str = ""
    change: str = ""
    tone: str = ""
    """good or worse: the colour of `change`."""
    detail: str = ""
