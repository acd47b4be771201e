"""The time zone that a file states in a heading or a note.

Text that looks like a zone but names none, or several, raises ValueError: to ignore it would shift every row.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, timedelta, timezone, tzinfo

from gridveil.energy_io.tables.words import mentions, plain, words
from gridveil.energy_io.tables.zones import fixed_offset_s, named_zone

_AREAS = "Africa|America|Antarctica|Arctic|Asia|Atlantic|Australia|Europe|Indian|Pacific|Etc|US|Canada|Brazil|Mexico"
_IANA = re.compile(rf"(?<![a-z])(?:{_AREAS})(?:/[\w+-]+){{1,2}}", re.I)
_OFFSET = re.compile(r"(?:UTC|GMT) ?[-+] ?\d+(?:[:.,]\d+)?|(?<=[(\[])[-+]\d\d:?\d\d(?=[)\]])", re.I)
# Windows puts the winter offset before a list of cities, also in summer.
_WINDOWS_LABEL = re.compile(r"\((?:UTC|GMT)[-+]\d\d:\d\d\) ?[A-Z]")
_BRACKET = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_ZONE_LIKE = re.compile(
    r"[(\[](?!LT\b|START)[A-Z]{1,4}T[)\]]|(?i:\b(eastern|central|mountain|pacific|standard|daylight)( time\b|[)\]]))"
)
_UNCLEAR = "cst ist ast adt nst ndt akst akdt acst acdt awst hkt sgt sast brt"
_SEASONS = {
    "CET": ("cet cest", "mez mesz"),
    "EET": ("eet eest",),
    "WET": ("wet west",),
    "Europe/London": ("gmt bst",),
    "America/New_York": ("est edt", "ept"),
    "America/Chicago": ("cst cdt", "cpt"),
    "America/Denver": ("mst mdt", "mpt"),
    "America/Los_Angeles": ("pst pdt", "ppt"),
    "Australia/Sydney": ("aest aedt",),
    "Pacific/Auckland": ("nzst nzdt",),
}
# European exports name one season and mean the whole year. Markets elsewhere do keep standard time all year.
_WHOLE_YEAR = {
    **dict.fromkeys(("cet", "cest", "mez", "mesz"), "CET"),
    **{"eet": "EET", "eest": "EET", "wet": "WET", "west": "WET", "bst": "Europe/London"},
}
_LABELLED = re.compile(
    r"(?:time[ _]?zone|zeitzone|tijdzone|fuseau horaire|zona horaria|^\W*tz)\b(?: is\b)?([\s:=,;\"]+)([^;]+)", re.I
)
_SECONDS_NOTE = re.compile(r"utc_offset_seconds: (-?\d{1,5})")
_ABOUT_TIMES = "time times timestamp* hours dates zeit zeiten uhrzeit* zeitangabe* zeitstempel heures tijden"
_ABOUT_THE_EXPORT = "created exported generated printed downloaded updated issued retrieved erstellt exportiert"
_MINUS = str.maketrans("−–‑‐", "----")


def says_local(heading: str) -> bool:
    """Whether a heading calls its times local."""
    return mentions(heading, "local* lokal* ortszeit lt")


def zone_in_heading(heading: str) -> tzinfo | None:
    """The zone in `MTU (CET/CEST)`, `utc_timestamp`, `Date (GMT+1)`, `Time (PDT)` or `Time (Europe/Oslo)`."""
    text = plain(heading).translate(_MINUS)
    if names := _IANA.findall(text):
        return _only({_resolved(name, heading) for name in names}, heading)
    found = words(_OFFSET.sub(" ", text))
    for region, spellings in _SEASONS.items():
        if any(set(spelling.split()) <= set(found) for spelling in spellings):
            return named_zone(region)
    if _WINDOWS_LABEL.search(text):
        raise _unclear(heading)
    if offsets := _OFFSET.findall(text):
        return _only({_resolved(offset, heading) for offset in offsets}, heading)
    zones = {named_zone(_WHOLE_YEAR.get(word, word)) for word in found if _is_abbreviation(word, text)}
    if zones:
        return _only(zones, heading)
    if _ZONE_LIKE.search(text) or not set(_UNCLEAR.split()).isdisjoint(found):
        raise _unclear(heading)
    return None


def zone_in_headings(headings: Sequence[str]) -> tzinfo | None:
    """The zone of a time that is spread over a date column and a clock column."""
    zones = {zone for heading in headings if (zone := zone_in_heading(heading))}
    return _only(zones, " + ".join(headings)) if zones else None


def clear_zone(heading: str) -> tzinfo | None:
    """For choosing between columns, where one that is not chosen must not stop the reading."""
    with suppress(ValueError):
        return zone_in_heading(heading)
    return None


def suiting_zone(names: Sequence[str], columns: list[int], given: str) -> list[int]:
    """The columns whose heading names the zone that the user gave, else those that name none, else all."""
    with suppress(ValueError):
        for wanted in (named_zone(given), None):
            if found := [n for n in columns if clear_zone(names[n]) == wanted]:
                return found
    return columns


def zone_noted_for(notes: Sequence[str], heading: str) -> tzinfo | None:
    """The zone that a note gives this very column, as in `time in UTC, local_time in Europe/Berlin`."""
    own = re.compile(rf"(?<!\w){re.escape(heading)} (?:is )?in ([^,;]+?)(?= \S+ in |[,;]|$)", re.I)
    zones = {zone for note in notes if (match := own.search(note)) and (zone := zone_in_heading(match[1]))}
    return _only(zones, heading) if zones else None


def zone_in_notes(notes: Sequence[str], heading: str) -> tzinfo | None:
    """The zone that a line such as `Time zone: UTC` or `All times are CET` gives the column with this heading."""
    if zone := zone_noted_for(notes, heading):
        return zone
    for read in (_offset_in_seconds, _labelled_zone, _mentioned_zone, _bare_offset):
        stated = {zone: note for note in notes if (zone := read(note))}
        if stated:
            zone = _only(set(stated), " / ".join(stated.values()))
            if zone == UTC and says_local(heading):
                raise ValueError(f"a note says UTC, but {heading!r} says local time.")
            return zone
    return None


def _offset_in_seconds(note: str) -> tzinfo | None:
    match = _SECONDS_NOTE.fullmatch(note)
    return timezone(timedelta(seconds=int(match[1]))) if match else None


def _bare_offset(note: str) -> tzinfo | None:
    """Services count an offset in hours, minutes or seconds, and with either sign, so only 0 is clear."""
    label, _, offset = note.partition(": ")
    return None if label != "offset" else UTC if offset in ("0", "0.0") else _resolved(offset, note)


def _labelled_zone(note: str) -> tzinfo | None:
    match = _LABELLED.search(note)
    label = match[2].strip(' ".,\t') if match else ""
    if not match or not label:
        return None
    zone = zone_in_heading(f"({label})")
    if zone or says_local(label):
        return zone
    is_prose = match.start() > 2 and not match[1].strip()
    return None if is_prose else _resolved(label, note)


def _mentioned_zone(note: str) -> tzinfo | None:
    # The zone beside a single time of day is that of the moment of export, and says nothing of the rows.
    clocks = re.findall(r"\d\d?:\d\d(?::\d\d)?", _OFFSET.sub("", note.translate(_MINUS)))
    if len(clocks) == 1 or (mentions(note, _ABOUT_THE_EXPORT) and re.search(r"\d{4}", note)):
        return None
    # In a title, WEST may be a place and (VAT) a tax, so only words that can be nothing else count.
    sure = f"utc gmt cet cest mez mesz eet eest aest aedt edt pst pdt {_UNCLEAR}".upper().split()
    is_zone = any(word in sure for word in re.findall("[A-Za-z]+", note)) or _IANA.search(note)
    in_brackets = any(fixed_offset_s(text) is not None and len(text) > 2 for text in _BRACKET.findall(note))
    is_about_times = mentions(note, _ABOUT_TIMES) and not mentions(note, "realtime")
    if is_zone or in_brackets:
        return zone_in_heading(note)
    said = re.search(r"(?i)\b(?:are|in|is|sind)\b(.+)", note) if is_about_times else None
    return zone_in_heading(re.sub(r"\b([A-Z]{1,4}T)\W*$", r"(\1)", _BRACKET.sub("", said[1]))) if said else None


def _is_abbreviation(word: str, text: str) -> bool:
    if word in ("est", "west", "wet"):
        # These are ordinary words too, as in "Est. departure" and "Gate West".
        return bool(re.search(rf"[(\[_]{word}(?:[)\]]|$)", text, re.I) or re.search(rf" {word.upper()}\b(?!\.)", text))
    return fixed_offset_s(word) is not None and (len(word) > 2 or f"({word})" in text.lower())


def _resolved(name: str, text: str) -> tzinfo:
    try:
        return named_zone(name)
    except ValueError:
        raise _unclear(text) from None


def _only(zones: set[tzinfo], text: str) -> tzinfo:
    if len(zones) > 1:
        raise _unclear(text)
    return next(iter(zones))


def _unclear(text: str) -> ValueError:
    return ValueError(f"the time zone in {text[:100]!r} is not known, or could be one of several.")
