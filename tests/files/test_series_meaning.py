"""What a file says about its stamps, zone and unit is followed, or asked about. All values are invented."""

from datetime import date, datetime, time, timedelta

import pytest
from file_helpers import rows, saved, saved_workbook, series
from pytest import approx

from gridveil.energy_io.errors import InputError
from gridveil.energy_io.tables.units import unit_in_name

HOUR = timedelta(hours=1)
NOON = [36, 37, 38]


def three_days(header, line=lambda start, n: f"{start},{n}", per_hour=1):
    """From 14 June on. Each value is the hour's number, so that noon on the 15th is 36."""
    starts = (datetime(2026, 6, 14) + HOUR * n / per_hour for n in range(72 * per_hour))
    return rows(header, *(line(start, n // per_hour) for n, start in enumerate(starts)))


def by_end(start, n):
    return f"{start + HOUR},{n}"


def numbered(header, days):
    return rows(header, *(f"{day},{n},{n}" for day, numbers in days.items() for n in numbers))


ENDS = {
    "hour ending": three_days("Date,Hour Ending,kW", lambda t, n: f"{t:%m/%d/%Y},{t.hour + 1:02}:00,{n}"),
    "hour ending from 0": three_days("Date,Hour Ending,kW", lambda t, n: f"{t + HOUR:%F},{(t + HOUR).hour},{n}"),
    "HE": three_days("Date,HE,kW", lambda t, n: f"{t:%F},{t.hour + 1},{n}"),
    "one word": three_days("Intervallende,kW", by_end),
    "24:00": three_days("Date,Time,kW", lambda t, n: f"{t:%d.%m.%Y},{t.hour + 1:02}:00,{n}"),
    "quarters to 24:00": three_days(
        "Zeit,kW", lambda t, n: f"{t:%F} {t.hour + t.minute // 45:02}:{(t.minute + 15) % 60:02},{n}", 4
    ),
    "closing 00:00": three_days("Date,End,kW", lambda t, n: f"{t:%F},{t + HOUR:%H:%M},{n}"),
    "settlement periods": three_days(
        "Date,Settlement Period,kW", lambda t, n: f"{t:%F},{2 * t.hour + t.minute // 30 + 1},{n}", 2
    ),
    "hour ranges": three_days("Date,Hours,kW", lambda t, n: f"{t:%F},{t:%H} - {t + HOUR:%H},{n}"),
}


@pytest.mark.parametrize("kind", ENDS)
def test_rows_marked_by_their_end_or_number(read, kind):
    assert read(ENDS[kind], start="2026-06-14", periods=72) == list(range(72))


def test_stamps_settles_the_side(read):
    assert read(three_days("time,kW", by_end), stamps="end") == NOON
    assert read(three_days("Interval Ending,kW", by_end), time_column="Interval Ending") == NOON
    assert read(three_days("Interval Ending,kW"), stamps="start") == NOON
    with pytest.raises(InputError, match='stamps = "middle" is not known'):
        read(three_days("time,kW"), stamps="middle")
    for content in (ENDS["24:00"].replace("Time", "Start"), numbered("Date,Hour,kW", {"2026-06-15": range(9, 18)})):
        with pytest.raises(InputError, match="stamps ="):
            read(content)
        assert read(content, stamps="end") in (NOON, [13, 14, 15])


@pytest.mark.parametrize("day, hours", [("2026-03-29", 23), ("2026-10-25", 25)])
@pytest.mark.parametrize("name, per_hour", [("Hour", 1), ("Period", 2), ("Period", 4)])
def test_numbers_count_through_a_clock_change(read, day, hours, name, per_hour):
    numbers = range(1, hours * per_hour + 1)
    content = numbered(f"Date,{name},kW", {day: numbers})
    assert read(content, start=day, periods=len(numbers), minutes=60 // per_hour) == list(numbers)


def test_numbers_that_follow_the_clock_or_neither(read):
    skipping = [1, 2, *range(4, 25)]
    assert read(numbered("Date,HE,kW", {"2026-03-29": skipping}), start="2026-03-29", periods=23) == skipping
    for day, numbers in (("2026-10-25", [1, 2, 3, 25, *range(4, 25)]), ("2026-06-15", range(1, 26))):
        with pytest.raises(InputError, match="runs to 25"):
            read(numbered("Date,Hour,kW", {day: numbers}), start=day)


def test_a_merged_date_holds_while_the_time_rises(tmp_path):
    data = [[date(2026, 6, 15) if n == 0 else None, time(n % 24), n] for n in range(48)]
    path = saved_workbook(tmp_path, Data=[["Date", "Time", "kW"], *data])
    assert series(path).values.tolist() == [12, 13, 14]
    with pytest.raises(InputError, match="no row for the interval from 2026-06-16T00:00"):
        series(path, start="2026-06-15T23:00")


@pytest.mark.parametrize(
    "header, offset_hours",
    [
        ("Time (EST),kW", -5),
        ("Time (EST/EDT),kW", -4),
        ("time_pdt,kW", -7),
        ("Time (AEST),kW", 10),
        ("Time (EEST),kW", 3),
        ("Time (America/Argentina/Buenos_Aires),kW", -3),
        ("Time (UTC−5),kW", -5),
        ("Time (UTC + 3),kW", 3),
        ("Time CET/CEST (UTC+1/UTC+2),kW", 2),
        ("Time zone: US/Eastern\nTime,kW", -4),
        ("All times are UTC\nTime,kW", 0),
        ("All times are EST\nTime,kW", -5),
        ("Forecast (UTC)\nTime,kW", 0),
        ("# Units: time in UTC, local_time in Europe/Paris, output in kW\ntime,kW", 0),
        ("# Units: time in UTC, local_time in Europe/Athens, output in kW\nlocal_time,kW", 3),
        (
            "lat,lon,utc_offset_seconds,timezone,timezone_abbreviation\n1.5,2.5,-3600,Atlantic/Cape_Verde,-01\n\ntime,kW",
            -1,
        ),
        ("Exported 2026-06-20 09:00 UTC\nTime,kW", 2),
        ("Garage WEST (NET)\nEst. time,kW", 2),
    ],
)
def test_a_stated_zone_is_followed(read, header, offset_hours):
    assert read(three_days(header)) == [hour - 2 + offset_hours for hour in NOON]


def test_a_zone_below_the_table_is_followed(read, tmp_path):
    assert read(three_days("Time,kW") + "Times are in UTC") == [34, 35, 36]
    data = [[datetime(2026, 6, 15, n), n] for n in range(24)]
    path = saved_workbook(tmp_path, Data=[["Time", "kW"], *data, ["Times are in UTC"]])
    assert series(path).values.tolist() == [10, 11, 12]


@pytest.mark.parametrize(
    "header",
    [
        "Time (CST),kW",
        "Time (XYT),kW",
        "Time (Eastern Time),kW",
        "Time (Europe/Nowhere),kW",
        "Time (UTC+1/UTC+2),kW",
        "Time (UTC+5.5),kW",
        "Time (UTC+01:00) Amsterdam,kW",
        "Time zone: Romance\nTime,kW",
        "All times are UTC\nLocal time,kW",
    ],
)
def test_an_unclear_zone_is_refused_unless_something_settles_it(read, header):
    with pytest.raises(InputError, match="timezone ="):
        read(three_days(header))
    assert read(three_days(header), timezone="Europe/Berlin") == NOON
    assert read(three_days(header, lambda start, n: f"{start}+02:00,{n}")) == NOON


def test_timezone_never_overrules_a_heading_silently(read, tmp_path):
    both = three_days("Time (UTC),Time (local),kW", lambda start, n: f"{start - 2 * HOUR},{start},{n}")
    assert read(both) == read(both, timezone="Europe/Berlin") == read(both, time_column="Time (local)") == NOON
    found = series(saved(tmp_path, three_days("Time (UTC),kW")), timezone="Europe/Berlin")
    assert found.values.tolist() == NOON and "in UTC, but timezone says" in found.warnings[0]


@pytest.mark.parametrize(
    "name",
    [
        "Price per kWh (p)",
        "Price per kWh (c)",
        "Price in cents (per kWh)",
        "Preis pro kWh (Rp.)",
        "Prix kWh (cts)",
        "Prix du kWh en centimes",
        "Prix (centimes d'euro/kWh)",
        "Precio (céntimos €/kWh)",
        "Prezzo (centesimi di euro/kWh)",
    ],
)
def test_hundredths_wherever_the_name_has_them(name):
    assert unit_in_name(name).factor == approx(0.01)


@pytest.mark.parametrize("name", ["Price per kWh (net)", "Price per kWh (€)", "Price CT (USD/kWh)", "PV 10 (kW)"])
def test_other_words_and_numbers_do_not_scale(name):
    assert unit_in_name(name).factor == 1


@pytest.mark.parametrize(
    "name", ["Load (1000 kW)", "実績(万kW)", "Load (kW) x1000", "Load in 1000 kW", "Load (lakh kW)"]
)
def test_a_multiplier_asks_for_the_unit(read, name):
    with pytest.raises(InputError, match=r"multiplier.*unit ="):
        read(three_days(f"Time,{name}"))
    assert read(three_days(f"Time,{name}"), unit="MW") == [1000 * hour for hour in NOON]


def test_unknown_money_asks_for_the_unit(read):
    with pytest.raises(InputError, match="unit ="):
        read(three_days("Time,Price per kWh (bani)"), quantity="price")


def test_a_unit_column_is_read_to_its_end(read):
    content = three_days("Time,Value,Unit", lambda t, n: f"{t},{n},kW" if n < 37 else f"{t},{n}000,W", per_hour=12)
    assert read(content) == approx(NOON)
    assert read(content, where="Unit = W", start="2026-06-15T13:00") == approx([37, 38, 39])
    with pytest.raises(InputError, match="'kVA' is no unit"):
        read(content.replace(",W", ",kVA"))


@pytest.mark.parametrize("name", ["Meter (kWh)", "Total energy (kWh)", "Meterstand (kWh)"])
def test_meter_readings_are_not_taken_for_energy_per_row(read, name):
    content = three_days(f"Time,{name}", lambda start, n: f"{start},{9000 + n * (n - 1) // 2}")
    with pytest.raises(InputError, match=r'running total.*energy = "meter"'):
        read(content)
    assert read(content, energy="meter") == read(content, energy="meter", stamps="end") == NOON
    assert read(content, energy="per row")[0] == 9630
    with pytest.raises(InputError, match="the meter falls"):
        read(content.replace(",9666", ",1"), energy="meter")
    with pytest.raises(InputError, match="no row for the interval from 2026-06-15T12:00"):
        read(content.replace("2026-06-15 13:00:00,9666\n", ""), energy="meter")


def test_a_rise_from_zero_is_read_with_a_warning(tmp_path):
    found = series(saved(tmp_path, three_days("Time,Yield (kWh)")))
    assert found.values.tolist() == NOON and "running total" in found.warnings[0]


@pytest.mark.parametrize("first", [0, 1])
def test_hours_without_dates_must_agree_with_the_horizon(read, first):
    lines = [f"{hour + first},{hour}" for hour in range(24)]
    with pytest.raises(InputError, match=r"horizon starts at 12:00.*time_column ="):
        read(rows("Hour,kW", *lines), periods=24)
    assert read(rows("Hour,kW", *lines), periods=24, time_column="none") == list(range(24))
    assert read(rows("Hour,kW", *lines), periods=24, start="2026-06-15") == list(range(24))
    assert read(rows("Hour,kW", *lines[12:], *lines[:12]), periods=24) == [*range(12, 24), *range(12)]


def test_end_times_without_dates_must_agree_with_the_horizon(read):
    assert read(rows("End,kW", "13:00,1", "14:00,2", "15:00,3")) == [1, 2, 3]
    with pytest.raises(InputError, match="period that ends at 13:00"):
        read(rows("End,kW", "01:00,1", "02:00,2", "03:00,3"))


@pytest.mark.parametrize("minutes", [[*range(0, 720, 15), 720, 780, 840], [720, 750, 780, *range(795, 1200, 15)]])
def test_missing_rows_at_either_end_are_a_gap(read, minutes):
    with pytest.raises(InputError, match="no row for the interval from 2026-06-15T12:15"):
        read(rows("time,kW", *(f"2026-06-15 {m // 60:02}:{m % 60:02},1" for m in minutes)), periods=2)


def test_an_empty_column_is_not_replaced_by_its_neighbour(read):
    with pytest.raises(InputError, match=r"several columns.*column ="):
        read(three_days("Time,Consumption (kW),PV (kW)", lambda start, n: f"{start},{n},"))


def test_a_number_that_often_marks_missing_data_is_pointed_out(tmp_path):
    text = rows("time,kW", "2026-06-15 12:00,1", "2026-06-15 13:00,-999", "2026-06-15 14:00,3")
    [warning] = series(saved(tmp_path, text)).warnings
    assert "line 3: -999" in warning
