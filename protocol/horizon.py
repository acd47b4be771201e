"""The periods that a run schedules."""

from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from zoneinfo import ZoneInfo

import numpy as np

from gridveil.energy_io.arrays import Floats
from gridveil.energy_io.fields import Fields
from gridveil.energy_io.typed_times import instant, time_zone

MAX_PERIODS = 2016
MAX_STEP_MINUTES = 1440


@dataclass(frozen=True)
class Horizon:
    """Periods of equal real length, so a day with a clock change has 23 or 25 hours."""

    start_s: int
    """Seconds since 1970-01-01 UTC."""
    step_s: int
    periods: int
    timezone: str

    @property
    def hours(self) -> float:
        """The length of one period."""
        return self.step_s / 3600

    @cached_property
    def zone(self) -> ZoneInfo:
        """The time zone in which labels are written."""
        return time_zone(self.timezone)

    @cached_property
    def edges(self) -> Floats:
        """The start of each period and the end of the last, in seconds since 1970."""
        return self.start_s + self.step_s * np.arange(self.periods + 1.0)

    @property
    def start(self) -> datetime:
        """The start of the first period, in UTC."""
        return datetime.fromtimestamp(self.start_s, UTC)

    @cached_property
    def labels(self) -> list[str]:
        """Each period's start in ISO 8601, with the local offset."""
        return [datetime.fromtimestamp(edge, self.zone).isoformat() for edge in self.edges[:-1]]

    def is_valid(self) -> bool:
        """For a horizon that came over the wire."""
        try:
            instant(self.start, self.zone)
        except (ValueError, OverflowError, OSError):
            return False
        return 1 <= self.periods <= MAX_PERIODS and 1 <= self.step_s <= 60 * MAX_STEP_MINUTES

    def share_inside(self, begin: datetime, end: datetime) -> Floats:
        """How much of each period, from 0 to 1, lies between two moments."""
        return np.diff(np.clip(self.edges, begin.timestamp(), end.timestamp())) / self.step_s


def read_horizon(table: Fields) -> Horizon:
    """The [horizon] table of operator.toml. Raises InputError."""
    table.allow("start", "timezone", "step_minutes", "periods", "end")
    name = table.text("timezone", "UTC")
    try:
        zone = time_zone(name)
    except ValueError as error:
        table.fail("timezone", str(error))
    step_s = round(60 * table.positive("step_minutes", most=MAX_STEP_MINUTES), 6)
    if step_s < 1 or step_s != int(step_s):
        table.fail("step_minutes", "is not a whole number of seconds. Use a value such as 15 or 60.")
    start_s = _seconds(table, "start", zone)
    if ("periods" in table) == ("end" in table):
        table.fail("periods", "give either periods or end, and not both.")
    if "periods" in table:
        return Horizon(start_s, int(step_s), table.whole("periods", least=1, most=MAX_PERIODS), zone.key)
    periods = (_seconds(table, "end", zone) - start_s) / step_s
    if periods != int(periods) or not 1 <= periods <= MAX_PERIODS:
        table.fail("end", f"lies {periods:g} periods after start. Make that a whole number, 1 to {MAX_PERIODS}.")
    return Horizon(start_s, int(step_s), int(periods), zone.key)


def _seconds(table: Fields, key: str, zone: ZoneInfo) -> int:
    moment = table.moment(key)
    if not isinstance(moment, datetime):
        table.fail(key, "has no date. Write it as 2026-06-12T12:00:00.")
    try:
        return int(instant(moment, zone).timestamp())
    except ValueError as error:
        table.fail(key, str(error))
