"""Times that a person typed into a TOML file."""

import re
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo, available_timezones

from gridveil.energy_io.errors import suggest

_HOUR_24 = re.compile(r"(?:^|(?<=[Tt ]))24(?=:00(?::00(?:\.0+)?)?(?:$|[Z+-]))")


class _EndOfDay(time):
    """24:00. The clock shows 00:00, but the day that ends there has to pass first."""


def time_zone(name: str) -> ZoneInfo:
    """Raises ValueError, with the nearest real name, for a zone that does not exist."""
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        zones = {zone.lower(): zone for zone in available_timezones()}
        if name.strip().lower() in zones:
            return ZoneInfo(zones[name.strip().lower()])
        hint = suggest(name, sorted(zones.values()))
        hint = hint if hint.startswith("Did") else "Use an IANA name such as 'Europe/Berlin'."
        raise ValueError(f"{name!r} is not a known time zone. {hint}") from None


def parse_typed(value: object) -> datetime | time:
    """A TOML date, date-time or time, or the same as text. 24:00 is the end of its day. Raises ValueError."""
    if isinstance(value, datetime | time):
        return value
    if isinstance(value, date):
        return datetime.combine(value, time())
    if isinstance(value, str):
        text, ends_day = _HOUR_24.subn("00", value.strip())
        try:
            if ":" in text[1:3]:
                clock = time.fromisoformat(text.zfill(len(text) + (text[1] == ":")))
                return _EndOfDay(tzinfo=clock.tzinfo) if ends_day else clock
            return datetime.fromisoformat(text) + timedelta(days=ends_day)
        except (ValueError, OverflowError):
            pass
    raise ValueError(f'{value!r} is not a time. Write it as 2026-06-12T18:30:00, or as "18:30".')


def instant(moment: datetime, zone: ZoneInfo) -> datetime:
    """The moment in UTC. A local time that a clock change skips or repeats raises ValueError."""
    if not 1900 <= moment.year <= 2200:
        raise ValueError(f"the year {moment.year} is outside 1900 to 2200. Correct the date.")
    if moment.tzinfo is not None:
        return moment.astimezone(UTC)
    first, second = (moment.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
    if first.utcoffset() == second.utcoffset():
        return first.astimezone(UTC)
    problem = "does not exist" if first.timestamp() > second.timestamp() else "exists twice"
    raise ValueError(
        f"{moment.isoformat()} {problem} in {zone.key}, because the clocks change. "
        f"Add an offset: {first.isoformat()} or {second.isoformat()}."
    )


def next_instant(clock: time, after: datetime, zone: ZoneInfo, inclusive: bool) -> datetime:
    """The first time that the clock on the wall shows `clock` after a moment, or at it if `inclusive`."""
    inclusive = inclusive and not isinstance(clock, _EndOfDay)
    now = after.astimezone(clock.tzinfo or zone)
    later_today = clock.replace(tzinfo=None) > now.time() or (inclusive and clock.replace(tzinfo=None) == now.time())
    return instant(datetime.combine(now.date() + timedelta(days=not later_today), clock), zone)
