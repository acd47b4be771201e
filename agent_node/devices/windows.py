"""When a device is there or may run: two moments, each a date and time or a time on the clock."""

from datetime import datetime, timedelta

from gridveil.energy_io.fields import Fields
from gridveil.energy_io.typed_times import instant, next_instant
from gridveil.protocol.horizon import Horizon


def read_window(table: Fields, horizon: Horizon, opens: str, closes: str, noun: str) -> tuple[datetime, datetime]:
    """The moments under the keys `opens` and `closes`. Clock times mean the first window to open in the horizon."""
    first = _read_moment(table, opens, horizon, horizon.start, inclusive=True)
    last = _read_moment(table, closes, horizon, first, inclusive=False)
    if last <= first:
        table.fail(closes, f"is not after {opens}. Correct one of them.")
    if advice := under_way_advice(table, horizon, (opens, closes), first, last):
        taken = f"is taken as the next {noun}, though the horizon starts inside these hours."
        table.warn(opens, f"{taken} If the {noun} has already begun, give {opens} a date.", advice)
    return first, last


def under_way_advice(table: Fields, horizon: Horizon, keys: tuple[str, str], first: datetime, last: datetime) -> str:
    """How to write the same window a day earlier, if it has no dates and that one is still open. Else nothing."""
    began, ends = (each.astimezone(horizon.zone) - timedelta(days=1) for each in (first, last))
    if ends <= horizon.start or any(isinstance(table.moment(key), datetime) for key in keys):
        return ""
    return f'For the one that is under way, write {keys[0]} = "{began:%Y-%m-%dT%H:%M}".'


def _read_moment(table: Fields, key: str, horizon: Horizon, after: datetime, inclusive: bool) -> datetime:
    typed = table.moment(key)
    try:
        if isinstance(typed, datetime):
            return instant(typed, horizon.zone)
        return next_instant(typed, after, horizon.zone, inclusive=inclusive)
    except ValueError as error:
        table.fail(key, str(error))
