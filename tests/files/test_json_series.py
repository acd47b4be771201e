"""Series in the shapes in which price, weather and metering services send JSON."""

import json

import pytest
from invented import HOME, Source, each, price, temperature

from gridveil.energy_io.errors import InputError

DAYS = ("2026-05-19", "2026-05-20")


def by_day(write):
    return [(day, each(write, first=day, hours=24)) for day in DAYS]


def column(name, **rows):
    return each(lambda row: getattr(row, name), **rows)


TOTALS = by_day(lambda r: {"total": r.value / 100, "tax": r.other / 100, "startsAt": r.iso})
SOURCES = {
    "records with Unix times and a unit each": price(
        {"data": each(lambda r: {"start_timestamp": r.unix * 1000, "marketprice": r.value, "unit": "Eur/MWh"})}
    ),
    "today and tomorrow, deep down": price(
        {"viewer": {"homes": [{"current": {"total": 0.3}, "today": TOTALS[0][1], "tomorrow": TOTALS[1][1]}]}},
        "column unit",
        0.01,
    ),
    "parallel lists": price({"unix_seconds": column("unix"), "price": column("value"), "unit": "EUR / MWh"}),
    "named lists beside the times": Source(
        {
            "unix_seconds": column("unix"),
            "types": [{"name": "Solar", "data": column("value")}, {"name": "Wind", "data": column("other")}],
        },
        "column unit",
    ),
    "newest first": price(
        {"results": each(lambda r: {"value_inc_vat": r.value, "valid_from": r.z, "valid_to": r.z_end})[::-1]},
        "unit",
        0.01,
        known={"unit": "ct/kWh"},
    ),
    "an energy with no unit": Source(
        each(lambda r: {"consumption": r.kwh, "interval_start": r.iso, "interval_end": r.iso_end}, 30),
        "unit",
        minutes=30,
    ),
    "areas below each other": price(
        {
            "records": [
                record
                for area, name in (("DK1", "value"), ("DK2", "other"))
                for record in each(
                    lambda r, a=area, n=name: {"HourUTC": r.z[:-1], "HourDK": r.iso[:19], "Area": a, "Spot": vars(r)[n]}
                )
            ]
        },
        "where unit",
    ),
    "pairs": price({"meta": {"version": 1}, "series": each(lambda r: [r.unix * 1000, r.value])}, "unit"),
    "a list for each country": price(
        {
            "ee": each(lambda r: {"timestamp": r.unix, "price": r.value}),
            "fi": each(lambda r: {"timestamp": r.unix, "price": r.other}),
        },
        "where unit",
    ),
    "a date and a range of hours": price(
        {"PVPC": each(lambda r: {"Dia": f"{r.start:%d/%m/%Y}", "Hora": f"{r.start:%H}-{r.period:02}", "PCB": r.comma})},
        "unit",
    ),
    "ends in milliseconds under any name": price(
        each(lambda r: {"millis": str(r.unix * 1000 + 900_000), "price": str(r.value)}, 15), "stamps unit", minutes=15
    ),
    "hours without minutes": Source(
        each(lambda r: {"period": f"{r.start:%Y-%m-%dT%H}", "value": str(r.value), "value-units": "megawatthours"}),
        "date_format",
        factor=1000,
    ),
    "a unit without its money": price(
        {"currency": "EUR", "unit": "MWh", "prices": each(lambda r: {"from": r.z, "price": r.value})}, "unit"
    ),
    "nested fields": temperature(
        {"list": each(lambda r: {"dt": r.unix, "main": {"temp": r.value, "feels_like": r.other, "humidity": 50}})},
        "column unit",
    ),
    "minutes of rain beside the hours": temperature(
        {
            "minutely": each(lambda r: {"dt": r.unix, "precipitation": 0.1}, 1, hours=1),
            "hourly": each(lambda r: {"dt": r.unix, "temp_c": r.value}),
        }
    ),
    "units apart": temperature(
        {
            "meta": {"units": {"air_temperature": "celsius", "wind_speed": "m/s"}},
            "series": each(lambda r: {"time": r.z, "details": {"air_temperature": r.value, "wind_speed": r.other}}),
        }
    ),
    "hours within days": temperature(
        {
            "timezone": HOME,
            "tzoffset": 2.0,
            "days": [
                {"datetime": day, "temp": 2.2, "hours": hours}
                for day, hours in by_day(lambda r: {"datetime": f"{r.start:%H:%M:%S}", "temp": r.value})
            ],
        },
        "unit",
    ),
    "compact hours in a time standard": temperature(
        {
            "parameter": {"T2M": dict(each(lambda r: (f"{r.utc:%Y%m%d%H}", r.value)))},
            "header": {"time_standard": "UTC"},
            "parameters": {"T2M": {"units": "C"}},
        }
    ),
    "another offset than the horizon's": temperature(
        [
            {
                "utc_offset_seconds": -14400,
                "hourly": {
                    "time": each(lambda r: r.iso[:16], zone="America/New_York"),
                    "temp_c": column("value", zone="America/New_York"),
                },
            }
        ]
    ),
    "an offset of zero": Source({"gmtOffset": 0, "data": each(lambda r: {"time": r.z[:-1], "kW": r.value})}),
    "maps of power and of energy": Source(
        {
            "watts": dict(each(lambda r: (r.iso, r.value * 1000))),
            "watt_hours": dict(each(lambda r: (r.iso, r.today * 1000))),
        },
        "column",
    ),
    "ends by name": Source(
        {"forecasts": each(lambda r: {"pv_estimate": r.value, "period_end": r.z_end}, 30)}, "unit", minutes=30
    ),
    "rows under their columns' names": Source({"columns": ["time", "kw"], "values": each(lambda r: [r.z, r.value])}),
    "columns by row number": Source({"time": dict(enumerate(column("z"))), "kw": dict(enumerate(column("value")))}),
    "a record a line": Source("\n".join(each(lambda r: json.dumps({"t": r.unix, "kW": r.value})))),
    "a list from the horizon's start": Source(
        {"start": "2026-05-20T08:00:00Z", "kw": column("value", first="2026-05-20T10:00", hours=3)}
    ),
}


@pytest.mark.parametrize("name", SOURCES)
def test_a_shape_is_right_at_once_or_after_one_message(tmp_path, name):
    SOURCES[name].check(tmp_path)


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        ({"start": "2026-05-20T00:00:00+02:00", "kw": [1.5, 2.5, 3.5]}, "not the horizon's start"),
        ({"start": 1779177600, "kw": [1.5, 2.5, 3.5]}, "not the horizon's start"),
        ({"time": column("z"), "kw": [1.5, 2.5, 3.5]}, "not the horizon's start"),
        ({"time": column("z"), "kw": [None] * 40 + [1.5] * 32}, "no value for the interval from 2026-05-20T10:00"),
        ({"utcOffset": 60, "data": each(lambda r: {"time": r.z[:-1], "kW": r.value})}, "Set timezone"),
        ({"error": "no data"}, "holds no list"),
    ],
)
def test_values_that_cannot_be_placed_are_refused(tmp_path, document, cause):
    with pytest.raises(InputError, match=cause):
        Source(document).read(tmp_path)


def test_a_bare_list_is_read_with_a_warning(tmp_path):
    result = Source({"day": 19, "kw": [1.5, 2.5, 3.5]}).read(tmp_path)
    assert result.values.tolist() == [1.5, 2.5, 3.5]
    assert "one for each period" in result.warnings[0]
