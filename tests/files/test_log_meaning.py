"""What the columns of a charging log mean, and logs that cannot be right."""

import random
from datetime import datetime, timedelta
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import pytest
from advice import followed, offered
from file_helpers import saved

from gridveil.charging_logs.log import read_log
from gridveil.charging_logs.plausibility import check_sessions
from gridveil.charging_logs.request import ImportRequest
from gridveil.energy_io.errors import InputError

ZONE = ZoneInfo("Europe/Berlin")


def sessions(count):
    """From 1 March on, so that day and month can be swapped in the first ten."""
    reading = 34.5
    for number in range(count):
        start = datetime(2026, 3, 1, 8, tzinfo=ZONE) + timedelta(hours=29 * number, minutes=number)
        end, kwh = start + timedelta(hours=3 + number % 5), round(5 + number * 37 % 230 / 10, 1)
        first, last, reading = round(reading, 1), round(reading + kwh, 1), reading + kwh
        times = f"{start:%Y-%m-%d %H:%M},{end:%Y-%m-%d %H:%M}"
        yield SimpleNamespace(start=start, end=end, times=times, kwh=kwh, first=first, last=last, code=1 + number % 2)


def log_text(header, row, count=30):
    return "\n".join([header, *(row(s) if callable(row) else row.format(s=s) for s in sessions(count))])


def read(folder, content, flags=None):
    path = saved(folder, content)
    answers = {flag.replace("-", "_"): value for flag, value in (flags or {}).items()}
    log = read_log(ImportRequest(path, folder).answered(answers), ZONE)
    check_sessions(log)
    return log


def swapped(moment):
    return f"{moment:%Y-%d-%m %H:%M}" if moment.day <= 12 else f"{moment:%Y-%m-%d %H:%M}"


LOGS = {
    "readings by name": (log_text("Début,Fin,Index début (kWh),Index fin (kWh)", "{s.times},{s.first},{s.last}"), ""),
    "readings by content": (log_text("start,end,Przed (kWh),Po (kWh)", "{s.times},{s.first},{s.last}"), ""),
    "readings with no unit": (
        log_text("start,stop,start_value,stop_value", lambda s: f"{s.times},{s.first * 1e3:.0f},{s.last * 1e3:.0f}"),
        "",
    ),
    "readings beside the energy": (
        log_text("start,end,L1 (kWh),L2 (kWh),Pobór (kWh)", "{s.times},{s.first},{s.last},{s.kwh}"),
        "",
    ),
    "a weak name": (log_text("start,end,Energy mode,Ladung", "{s.times},{s.code},{s.kwh}"), "energy"),
    "a code named as a power": (log_text("start,end,kWh,Power outlet", "{s.times},{s.kwh},{s.code}"), ""),
    "the energy again, as a power": (log_text("start,end,kWh,Power", lambda s: f"{s.times},{s.kwh},{s.kwh * 1e3}"), ""),
    "unknown names": (log_text("Rozpoczęcie,Zakończenie,kWh", "{s.times},{s.kwh}"), "arrival departure"),
    "a date in three columns": (
        log_text("Year,Month,Day,Start,End,kWh", "{s.start:%Y,%m,%d,%H:%M},{s.end:%H:%M},{s.kwh}", 9),
        "",
    ),
    "the month first": (
        log_text("start,end,kWh", "{s.start:%m/%d/%Y %H:%M},{s.end:%m/%d/%Y %H:%M},{s.kwh}", 9),
        "date-format",
    ),
    "no century": (
        log_text("start,end,kWh", "{s.start:%d/%m/00%y %H:%M},{s.end:%d/%m/00%y %H:%M},{s.kwh}"),
        "date-format",
    ),
    "three things open": (
        log_text(
            "start,end,Energy A (kWh),Energy B (kWh),P1 (kW),P2 (kW)",
            "{s.start:%d/%m/%Y %H:%M},{s.end:%d/%m/%Y %H:%M},{s.kwh},1.5,11,22",
            9,
        ),
        "date-format energy power",
    ),
    "two dates for one clock": (
        log_text(
            "Day,Billing date,Plug in,Duration (h),kWh",
            lambda s: f"{s.start:%Y-%m-%d},2026-05-01,{s.start:%H:%M},{(s.end - s.start).seconds / 3600},{s.kwh}",
            9,
        ),
        "arrival",
    ),
    "a summary first": (
        "Driver,Stays,kWh\nA,3,30.5\nB,4,20.5\nC,5,10.5\n\n" + log_text("start,end,kWh", "{s.times},{s.kwh}"),
        "",
    ),
}


@pytest.mark.parametrize("name", LOGS)
def test_a_log_is_right_at_once_or_after_one_message(tmp_path, name):
    content, asks = LOGS[name]
    log, asked = followed(lambda flags: read(tmp_path, content, flags))
    assert asked == asks.split()
    expected = [(s.start.timestamp(), s.end.timestamp(), s.kwh) for s in sessions(9)]
    assert [(s.arrival_s, s.departure_s, round(s.energy_kwh, 6)) for s in log.sessions[:9]] == expected
    assert {s.max_kw for s in log.sessions} == {11 if "power" in asks else None}


def test_an_energy_of_doubtful_size_is_asked_about(tmp_path):
    content = log_text("start,end,Energy", "{s.times},600")
    log, asked = followed(lambda flags: read(tmp_path, content, flags), {"energy-unit": "Wh"})
    assert (asked, log.sessions[0].energy_kwh) == (["energy-unit"], 0.6)


def test_one_flag_names_a_pair_of_readings(tmp_path):
    content = log_text("start,end,Po-1,Przed-1", "{s.times},{s.last},{s.first}")
    with pytest.raises(InputError, match='--energy "END - START"'):
        read(tmp_path, content)
    log = read(tmp_path, content, {"energy": "Po-1 - Przed-1"})
    assert [s.energy_kwh for s in log.sessions] == pytest.approx([s.kwh for s in sessions(30)])


def test_a_flag_without_a_suggestion_is_named_in_the_same_message(tmp_path):
    with pytest.raises(InputError, match="--energy COLUMN") as refusal:
        read(tmp_path, log_text("Rozpoczęcie,Zakończenie,Pobór", "{s.times},{s.kwh}"))
    assert set(offered(str(refusal.value))) == {"arrival", "departure"}


@pytest.mark.parametrize(
    "content",
    [
        log_text("start,end,kWh", lambda s: f"{swapped(s.start)},{swapped(s.end)},{s.kwh}"),
        log_text("start,Duration (h),kWh", lambda s: f"{swapped(s.start)},2,{s.kwh}"),
    ],
    ids=["with ends", "with durations"],
)
def test_swapped_days_and_months_are_refused(tmp_path, content):
    with pytest.raises(InputError, match="day and month seem to be swapped"):
        read(tmp_path, content)


@pytest.mark.parametrize(
    ("row", "doubt"),
    [
        (lambda s: f"{s.start:%Y-%m-%d %H:%M},{swapped(s.end)},{s.kwh}", "the stay lasts"),
        (lambda s: f"{s.times.replace('2026-03-13', '2025-03-13')},{s.kwh}", "the order of the rows breaks"),
        ("{s.start:%Y-%m-%d %I:%M},{s.end:%Y-%m-%d %I:%M},{s.kwh}", "end before they start"),
        ("{s.times},{s.last}", "keeps rising, like a meter"),
        (lambda s: f"{s.times},{s.kwh * 50}", "unlike a car"),
    ],
)
def test_a_log_that_cannot_be_right_gets_a_warning(tmp_path, row, doubt):
    assert any(doubt in warning for warning in read(tmp_path, log_text("start,end,kWh", row)).table.warnings)


@pytest.mark.parametrize("order", ["by time", "by length", "shuffled"])
def test_a_sound_log_gets_no_warning_in_any_order(tmp_path, order):
    listed = list(sessions(300))
    if order == "by length":
        listed = sorted(listed[::20] + listed[1::20], key=lambda s: (s.kwh // 5, s.start))
    elif order == "shuffled":
        random.Random(0).shuffle(listed)
    content = "\n".join(["start,end,kWh", *(f"{s.times},{s.kwh}" for s in listed)])
    assert read(tmp_path, content).table.warnings == []
