"""One cell's date and time, split into its parts without deciding between day and month."""

import re
import unicodedata
from datetime import date, datetime
from functools import lru_cache
from typing import NamedTuple

from gridveil.energy_io.tables.words import plain

HOUR_S = 3600
DAY_S = 86400
EPOCH = datetime(1970, 1, 1)
HOUR_STAMP = re.compile(r"(\d{8}):(\d\d)\d\d")
"""PVGIS: the minute at which the satellite passed, standing for the whole hour, in UTC."""

_ZONE = r"(?:UTC|GMT)? ?[-+]\d\d?(?::?\d\d)?(?![\d:./-])|(?!UHR|[AP]M)[A-Z]{1,4}\b"
_CLOCK = re.compile(
    r"(?<![\d:])(\d\d?[:H]\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[AP]\.?M\b\.?)?|\d\d? ?[AP]M\b)(?![\d:])"
    rf"(?: ?UHR)? ?\(?({_ZONE})?\)?(?: ?\[[\w/+-]+\]| \([A-Z ]+\)| UTC\b)?"
)
_CLOCK_PARTS = re.compile(r"(\d+)(?:[:H](\d\d))?(?::([\d.,]+))? ?([AP]?)")
# Ten digits that begin with 19 are a Unix time, not a date and an hour.
_COMPACT = re.compile(r"(?!19\d{8}$)((?:19|20)\d{6})[T _]?(\d\d)(\d\d)?(\d\d)?(Z|[-+]\d\d:?\d\d|[-+]\d\d)?")
_DOTTED_CLOCK = re.compile(r"(\S{6,10},? (?:KL\.? |KLO )?\d\d?)\.(\d\d)(?:\.(\d\d))?")
_NUMERIC_DAY = re.compile(r"(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{1,4})")
_YEAR_FIRST_DAY = re.compile(r"((?:19|20)\d\d)(?:[年년] ?)?(\d\d|\d(?=[月월]))(?:[月월] ?)?(\d\d|\d(?=[日일]))[日일]?")
_WEEKDAY = re.compile(r"^(?:(?:MON|TUE|WED|THU|FRI|SAT|SUN|DIE|MIT|DON|FRE|SAM|SON)[A-Z]*|[A-Z]{2})\.?,? ")
_RANGE = re.compile(r" (?:[-–—]|to|bis) |(?<=:\d\d)[–—]|(?<=^\d\d:\d\d)-(?=\d\d:\d\d$)|(?<=[\dZ])/(?=\d{4}-)")
_HOUR_RANGE = re.compile(r"([01]\d|2[0-3]) ?[-–] ?(\d\d)")
_MONTHS = {
    "Jan": "JAN(UARY?|UARI|V|VIER)?|JANNER|ENE(RO)?|GEN(NAIO)?",
    "Feb": "FEB(RUARY?|RUARI|RERO|BRAIO)?|FEVR?(IER)?",
    "Mar": "MAR(CH|Z|S|ZO|TS)?|MRZ|MRT|MAART",
    "Apr": "APR(ILE?)?|AVR(IL)?|ABR(IL)?",
    "May": "MAYO?|MAI|MEI|MAJ|MAG(GIO)?",
    "Jun": "JUN(E|I|IO)?|JUIN|GIU(GNO)?",
    "Jul": "JUL(Y|I|IO)?|JUIL(LET)?|LUG(LIO)?",
    "Aug": "AUG(UST|USTUS|USTI)?|AOUT|AGO(STO)?",
    "Sep": "SEPT?(EMBER|EMBRE|IEMBRE)?|SET(TEMBRE)?",
    "Oct": "O[CK]T(OBER|OBRE|UBRE)?|OTT(OBRE)?",
    "Nov": "NOV(EMBER|EMBRE|IEMBRE)?",
    "Dec": "DE[CZS](EMBER|EMBRE)?|DIC(IEMBRE|EMBRE)?",
}
_MONTH = re.compile("|".join(rf"(?<![A-Z])(?P<{name}>{forms})(?![A-Z])" for name, forms in _MONTHS.items()))
_MAX_LENGTH = 100
ORDERS = ("day-first", "month-first", "year-first")


class Parts(NamedTuple):
    """A cell's date, time of day and zone."""

    day: str
    """The date as written, or nothing for a time of day alone."""
    clock_s: float | None
    """None for a date alone, NaN for an impossible time."""
    zone: str


def split_range(cell: str) -> tuple[str, str]:
    """The two sides of `start - end`. A cell such as `12.06.2026 - 10:00` is one time, and has no end."""
    if (hours := _HOUR_RANGE.fullmatch(cell)) and int(hours[2]) in (int(hours[1]) + 1, int(hours[1]) - 23):
        return f"{hours[1]}:00", f"{hours[2]}:00"
    sides = _RANGE.split(cell, maxsplit=1)
    if len(sides) == 1 or (":" in sides[0]) != (":" in sides[1]):
        return cell, ""
    return sides[0], sides[1]


def split(cell: str) -> Parts | None:
    """None for a cell that does not look like a date or a time."""
    if not 3 <= len(cell) <= _MAX_LENGTH:
        return None
    text = (cell if cell.isascii() else unicodedata.normalize("NFKC", cell)).upper().lstrip("'")
    if "  " in text:
        text = " ".join(text.split())
    if text[:8].isdigit():
        if match := HOUR_STAMP.fullmatch(text):
            return Parts(match[1], _clock_seconds(f"{match[2]}:00"), "")
        if match := _COMPACT.fullmatch(text):
            clock_s = _clock_seconds(f"{match[2]}:{match[3] or '00'}:{match[4] or '00'}")
            return Parts(match[1], clock_s, match[5] or "")
    if ":" not in text and (match := _DOTTED_CLOCK.fullmatch(text)):
        text = f"{match[1]}:{match[2]}:{match[3] or '00'}"
    clock = _CLOCK.search(text)
    day = _tidy(f"{text[: clock.start()]} {text[clock.end() :]}" if clock else text)
    if day_readings(day) is None and (day or not clock):
        return None
    return Parts(day, _clock_seconds(clock[1]), clock[2] or "") if clock else Parts(day, None, "")


@lru_cache(maxsize=8192)
def day_readings(day: str) -> dict[str, float] | None:
    """Midnight in seconds since 1970, under each order in which the date exists. None if it is no date."""
    if match := _YEAR_FIRST_DAY.fullmatch(day):
        return _in_every_order(*map(int, match.groups()))
    if match := _NUMERIC_DAY.fullmatch(day):
        first, second, third = int(match[1]), int(match[3]), int(match[4])
        if len(match[1]) == 4:
            return _in_every_order(first, second, third)
        if len(match[4]) not in (2, 4):
            return None
        year = third if len(match[4]) == 4 else full_year(third)
        found = {"day-first": _midnight(year, second, first), "month-first": _midnight(year, first, second)}
        if len(match[4]) == 2:
            found["year-first"] = _midnight(full_year(first), second, third)
        return {order: seconds for order, seconds in found.items() if seconds is not None}
    return _worded_day(plain(day))


def _worded_day(day: str) -> dict[str, float] | None:
    text = _MONTH.sub(lambda match: f" {match.lastgroup} ", day)
    rest = re.sub(r"(?<=\d)(ST|ND|RD|TH|ER)\b|\b(DE|OF)\b|[-/.,]", " ", text).split()
    if len(rest) != 3 or sum(word in _MONTHS for word in rest) != 1 or sum(map(str.isdigit, rest)) != 2:
        return None
    from dateutil import parser

    try:
        moment = parser.parse(" ".join(rest), default=EPOCH)
    except (ValueError, OverflowError):
        return {}
    return _in_every_order(moment.year, moment.month, moment.day)


@lru_cache(maxsize=8192)
def _tidy(day: str) -> str:
    day = re.sub(r"(?<=\d)T\s*$|\b(AT|UM|KLO?)\b", "", day).strip(" ,._-–:@")
    return " ".join(_WEEKDAY.sub("", day).split())


@lru_cache(maxsize=8192)
def _clock_seconds(clock: str) -> float:
    match = _CLOCK_PARTS.match(clock)
    assert match
    hour, minute, second = int(match[1]), int(match[2] or 0), float((match[3] or "0").replace(",", "."))
    if match[4] and hour <= 12:
        hour = hour % 12 + 12 * (match[4] == "P")
    seconds = 3600 * hour + 60 * minute + second
    is_possible = minute < 60 and second <= 60 and seconds <= DAY_S and not (match[4] == "A" and hour > 12)
    return seconds if is_possible else float("nan")


def full_year(two_digits: int) -> int:
    """The year from 1970 to 2069 that ends in these digits."""
    return two_digits + (2000 if two_digits < 70 else 1900)


def _in_every_order(year: int, month: int, day: int) -> dict[str, float]:
    seconds = _midnight(year, month, day)
    return {} if seconds is None else dict.fromkeys(ORDERS, seconds)


def _midnight(year: int, month: int, day: int) -> float | None:
    try:
        return (date(year, month, day) - EPOCH.date()).days * DAY_S if 1900 < year < 2200 else None
    except ValueError:
        return None
