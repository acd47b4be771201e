"""Invented series in the layouts of real sources. Each instant has its own value, so a row out of place shows."""

import json
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from advice import followed
from file_helpers import saved, series

HOME = "Europe/Berlin"


def value_at(moment):
    return round(10.1 + int(moment.timestamp()) // 300 * 7919 % 4001 / 100, 2)


class Row:
    """One interval, with the spellings that the layouts need."""

    def __init__(self, utc, minutes, zone, total, today):
        self.utc, self.utc_end = utc, utc + timedelta(minutes=minutes)
        self.start, self.end = utc.astimezone(zone), self.utc_end.astimezone(zone)
        self.iso, self.iso_end = self.start.isoformat(), self.end.isoformat()
        self.z, self.z_end = (f"{moment:%Y-%m-%dT%H:%M:%S}Z" for moment in (utc, self.utc_end))
        self.unix = int(utc.timestamp())
        self.period = int(self.unix - self.start.replace(hour=0, minute=0, fold=0).timestamp()) // (60 * minutes) + 1
        self.value, self.other = value_at(utc), value_at(utc + timedelta(days=9))
        self.comma = str(self.value).replace(".", ",")
        self.kwh = round(self.value * minutes / 60, 4)
        self.total, self.today = round(total, 4), round(today if self.period > 1 else 0, 4)


def each(write, minutes=60, first="2026-05-19", hours=72, zone=HOME):
    """`write(row)` for every row."""
    zone = ZoneInfo(zone)
    begin = datetime.fromisoformat(first).replace(tzinfo=zone).astimezone(UTC)
    written, total, today = [], 5000, 0
    for number in range(hours * 60 // minutes):
        row = Row(begin + timedelta(minutes=minutes * number), minutes, zone, total, today)
        written.append(write(row))
        total, today = total + row.kwh, row.today + row.kwh
    return written


def text(header, write, **rows):
    return "\n".join([header, *each(write, **rows), ""]).lstrip("\n")


@dataclass
class Source:
    """A file, the options that one message should ask for, and how the right values follow from the rows'."""

    content: object
    asks: str = ""
    quantity: str = "power"
    factor: float = 1
    minutes: int = 60
    start: str = "2026-05-20T10:00"
    periods: int = 3
    known: dict = field(default_factory=dict)
    """Answers that only the user has, where the first suggestion is not the right one."""
    given: dict = field(default_factory=dict)

    def read(self, folder, **options):
        path = saved(folder, self.content if isinstance(self.content, str) else json.dumps(self.content))
        return series(path, self.start, self.periods, self.minutes, self.quantity, **{**self.given, **options})

    def right_values(self):
        values = each(lambda row: row.value * self.factor, self.minutes, self.start, hours=25)
        return pytest.approx(values[: self.periods], rel=1e-3)

    def check(self, folder):
        result, asked = followed(lambda options: self.read(folder, **options), self.known)
        assert asked == sorted(self.asks.split())
        assert result.values.tolist() == self.right_values()


def price(content, asks="", factor=1e-3, **more):
    return Source(content, asks, "price", factor, **more)


def temperature(content, asks="", **more):
    return Source(content, asks, "temperature", **more)
