"""Numbers and times as the page writes them."""

import math
from datetime import datetime, timedelta

from gridveil.operator_node.result import Record

_ZERO = 1e-7
_NO_DECIMALS = 1e5


def amount(value: float, decimals: int = 1) -> str:
    """With `decimals` places, and more where a small value needs them to show two digits."""
    if abs(value) < _ZERO:
        return "0"
    places = 0 if abs(value) >= _NO_DECIMALS else max(decimals, 1 - math.floor(math.log10(abs(value))))
    return f"{value:,.{places}f}".replace("-", "−")


def money(value: float) -> str:
    """A cost, to the cent or finer."""
    return amount(value, 2)


def size(count: float) -> str:
    """A number of bytes."""
    for unit, scale in (("GB", 1e9), ("MB", 1e6), ("kB", 1e3)):
        if count >= scale:
            return f"{count / scale:,.1f} {unit}"
    return f"{count:.0f} B"


def counted(count: int, noun: str) -> str:
    """The count with its noun: 1 agent, 2 agents."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def hours(record: Record) -> float:
    """The length of one period."""
    return float(record.horizon["step_minutes"]) / 60


def edges(record: Record) -> list[str]:
    """Each period's start and the last one's end on the local clock, with the offset if the clock changes."""
    moments = [datetime.fromisoformat(start) for start in record.horizon["starts"]]
    moments.append(moments[-1] + timedelta(hours=hours(record)))
    layout = "%Y-%m-%d %H:%M" + ":%S" * any(moment.second for moment in moments)
    layout += " UTC%z" * (len({moment.utcoffset() for moment in moments}) > 1)
    return [moment.strftime(layout) for moment in moments]
