"""Publishers' exports, clock changes, resampling and gaps. All values are invented."""

import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from file_helpers import rows
from pytest import approx

from gridveil.energy_io.errors import InputError
from gridveil.energy_io.writing import csv_text
from gridveil.protocol.horizon import Horizon

BERLIN = ZoneInfo("Europe/Berlin")
PRICES = approx([0.01, 0.02, 0.03])


def local_day(day, minutes, with_ends=False):
    """Every row of a day in Berlin's wall-clock time, with the values 0, 1, 2, ..."""
    first, last = (datetime.fromisoformat(day).replace(tzinfo=BERLIN) + timedelta(days) for days in (0, 1))
    edges = np.arange(first.timestamp(), last.timestamp() + 1, 60 * minutes)
    walls = [f"{datetime.fromtimestamp(edge, BERLIN):%d.%m.%Y %H:%M}" for edge in edges]
    return [";".join([*walls[n : n + 1 + with_ends], str(n)]) for n in range(len(walls) - 1)]


def hourly(*cells):
    return rows(
        "time,EUR/MWh",
        *(f"2026-06-15 {12 + n}:00,{cell}" for n, cell in enumerate(cells) if cell is not None),
    )


def test_entsoe_older_layout_across_the_skipped_hour(read):
    content = rows(
        '"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|XX"',
        '"29.03.2026 01:00 - 29.03.2026 02:00","10.00","EUR"',
        '"29.03.2026 02:00 - 29.03.2026 03:00","",""',
        '"29.03.2026 03:00 - 29.03.2026 04:00","20.00","EUR"',
        '"29.03.2026 04:00 - 29.03.2026 05:00","30.00","EUR"',
    )
    assert read(content, start="2026-03-29T00:00", zone="UTC", quantity="price") == PRICES


@pytest.mark.parametrize(
    "start, spans",
    [
        (
            "2026-10-24T23:00",
            [
                "{d} 01:00:00 - {d} 02:00:00 (CEST)",
                "{d} 02:00:00 (CEST) - {d} 02:00:00 (CET)",
                "{d} 02:00:00 (CET) - {d} 03:00:00",
            ],
        ),
        ("2026-06-04T23:00", [f"05/06/2026 0{n}:00:00 - 05/06/2026 0{n + 1}:00:00" for n in (1, 2, 3)]),
    ],
)
def test_entsoe_newer_layout(read, start, spans):
    content = rows(
        '"MTU (CET/CEST)","Area","Sequence","Day-ahead Price (EUR/MWh)",'
        '"Intraday Period (CET/CEST)","Intraday Price (EUR/MWh)"',
        *(f'"{span}","BZN|XX","Without Sequence","{n}0.00","",""' for n, span in enumerate(spans, 1)),
    )
    assert read(content.format(d="25/10/2026"), start=start, zone="UTC", quantity="price") == PRICES


@pytest.mark.parametrize(
    "header, line",
    [
        ("Datum von;Datum bis", "05.06.2026 00:{0:02};05.06.2026 00:{1:02};1.00{2},50;-"),
        ("Datum;Anfang;Ende", "05.06.2026;00:{0:02};00:{1:02};1.00{2},50;-"),
        ("Start date;End date", "Jun 5, 2026 12:{0:02} AM;Jun 5, 2026 12:{1:02} AM;1,00{2}.50;-"),
        ("Date;Time of day", "Jun 5, 2026;12:{0:02} AM;1,00{2}.50;-"),
    ],
)
def test_smard_energy_per_quarter_hour_becomes_power(read, header, line):
    content = rows(
        f"\ufeff{header};PV [MWh] Original;Atom [MWh] Original",
        *(line.format(15 * n, 15 * n + 15, n) for n in range(3)),
    )
    assert read(content, start="2026-06-05T00:00", minutes=15, column="pv") == approx([4.002e6, 4.006e6, 4.010e6])


def test_an_end_before_its_start_is_replaced_by_the_step(read):
    lines = local_day("2026-03-29", 60, with_ends=True)
    lines[1] = "29.03.2026 01:00;28.03.2026 02:00;1"
    assert read(rows("von;bis;kW", *lines), start="2026-03-29T00:00", periods=23) == list(range(23))


def test_pvgis_needs_no_options(read):
    content = rows(
        "Latitude (decimal degrees):\t50.100",
        "Radiation database:\tPVGIS",
        "",
        "Slope: 30 deg. ",
        "time,P,G(i),T2m,Int",
        *(f"20260615:{10 + n}10,{1000 * n}.5,400.0,1{n}.25,0.0" for n in range(3)),
        "",
        "P: output (W)",
        "G(i): irradiance (in the plane) (W/m2)",
        "T2m: air (degree Celsius)",
        "Int: 1 if filled in",
    )
    assert read(content) == approx([0.0005, 1.0005, 2.0005])
    assert read(content, quantity="temperature", column="T2m") == [10.25, 11.25, 12.25]


@pytest.mark.parametrize("day, hours", [("2026-03-29", 23), ("2026-10-25", 25)])
@pytest.mark.parametrize("minutes", [60, 15])
@pytest.mark.parametrize("with_ends", [False, True])
@pytest.mark.parametrize("direction", [1, -1])
def test_a_day_with_a_clock_change(read, day, hours, minutes, with_ends, direction):
    content = rows("start;end;kW" if with_ends else "start;kW", *local_day(day, minutes, with_ends)[::direction])
    periods = hours * 60 // minutes
    assert read(content, start=day, periods=periods, minutes=minutes) == list(range(periods))


def test_a_repeated_hour_that_is_missing_or_shuffled_is_refused(read):
    lines = local_day("2026-10-25", 60)
    with pytest.raises(InputError, match=r"no row for the interval from 2026-10-25T02:00\+01:00"):
        read(rows("start;kW", *lines[:3], *lines[4:]), start="2026-10-25", periods=25)
    with pytest.raises(InputError, match="exists twice"):
        read(rows("start;kW", *lines[3:], *lines[:3]), start="2026-10-25", periods=25)


def test_a_value_in_the_skipped_hour_points_to_the_time_zone(read):
    content = rows("time,kW", *(f"2026-03-29 0{n}:00,{n + 1}" for n in range(5)))
    with pytest.raises(InputError, match=r"line 4: .*does not exist.*timezone ="):
        read(content, start="2026-03-29T01:00")
    assert read(content, start="2026-03-29T01:00", timezone="UTC") == [1, 2, 3]


def test_a_schedule_with_two_offsets_is_read_back_in_any_order(read):
    horizon = Horizon(int(datetime(2026, 10, 25, tzinfo=BERLIN).timestamp()), 3600, 25, "Europe/Berlin")
    lines = [(label, n + 0.125, n, 0.125) for n, label in enumerate(horizon.labels)]
    random.Random(0).shuffle(lines)
    content = csv_text(["start", "kw", "=car", "fridge"], lines)
    assert read(content, start="2026-10-25", periods=25) == [n + 0.125 for n in range(25)]
    assert read(content, start="2026-10-25", periods=25, column="=car") == list(range(25))


def test_hourly_prices_are_resampled_and_a_plain_column_is_not(read):
    assert read(hourly(10, 20), periods=4, minutes=30, quantity="price") == approx([0.01, 0.01, 0.02, 0.02])
    with pytest.raises(InputError, match=r"24 values.*48 periods"):
        read(rows("EUR/MWh", *["10"] * 24), periods=48, minutes=30, quantity="price")


def test_resampling_keeps_the_energy(read):
    draw = random.Random(0)
    for _ in range(25):
        step, minutes = draw.choice([5, 15, 20, 60, 90]), draw.choice([10, 15, 45, 60, 180])
        energies = [round(draw.uniform(0, 9), 2) for _ in range(180 // step)]
        first = datetime(2026, 6, 15, 10, tzinfo=UTC)
        content = rows("time,kWh", *(f"{first + timedelta(minutes=step * n)},{e}" for n, e in enumerate(energies)))
        assert sum(read(content, periods=180 // minutes, minutes=minutes)) * minutes / 60 == approx(sum(energies))


def test_the_step_may_change_within_a_file(read):
    clocks = [*(f"{hour:02}:00" for hour in range(15)), "14:15", "14:30", "14:45"]
    lines = [f"2026-06-15 {clock},{n}" for n, clock in enumerate(clocks)]
    assert read(rows("time,kW", *lines)) == [12, 13, 15.5]
    with pytest.raises(InputError, match="T14:15"):
        read(rows("time,kW", *lines[:15], *lines[16:]))


@pytest.mark.parametrize("cell", ["", "-", "n/e", "NaN", "#N/A", None])
def test_missing_prices_name_the_first_missing_interval(read, cell):
    for content in (hourly(10, 20, cell, cell), hourly(10, 20, cell, 40, 50)):
        with pytest.raises(InputError, match=r"interval from 2026-06-15T14:00\+02:00"):
            read(content, periods=4, quantity="price")
    assert read(hourly(10, 20, 30, cell), quantity="price") == PRICES


def test_a_tariff_may_hold_until_its_next_row(read):
    content = rows("from,ct/kWh", "2026-06-15 06:00,1", "2026-06-15 13:00,2", "2026-06-15 14:00,3")
    with pytest.raises(InputError, match="until next"):
        read(content, quantity="price")
    assert read(content, quantity="price", row_length="until next") == PRICES


def test_day_and_month_are_settled_from_the_whole_column(read):
    unsettled = rows("time,kW", *(f"06/07/2026 {12 + n}:00,{n}" for n in range(3)))
    with pytest.raises(InputError, match=r"line 2: day and month could be swapped.*date_format ="):
        read(unsettled, start="2026-07-06T12:00")
    assert read(unsettled, start="2026-07-06T12:00", date_format="day-first") == [0, 1, 2]
    assert read(unsettled + "13/07/2026 12:00,9", start="2026-07-06T12:00") == [0, 1, 2]
    assert read(unsettled + "06/13/2026 12:00,9", start="2026-06-07T12:00") == [0, 1, 2]
    assert read(unsettled + "06/08/2026 00:00,9", start="2026-06-07T12:00") == [0, 1, 2]
    with pytest.raises(InputError, match="could be swapped"):
        read(unsettled + rows("13/07/2026 12:00,9", "06/13/2026 12:00,9"), start="2026-07-06T12:00")
