"""Awkward tables of each kind. One is read right, or its message asks for all that is missing, and is followed."""

import pytest
from advice import followed, offered
from invented import Source, each, price, temperature, text

from gridveil.energy_io.errors import InputError

AUTUMN = {"first": "2026-10-25", "hours": 25}
AUTUMN_DAY = {"start": "2026-10-25T00:00", "periods": 25}
MWH = {"unit": "EUR/MWh"}
WEATHER_KEYWORDS = "LOCATION,X,-,DEU,TMY,1,50.1,10.1,1.0,100.0\nCOMMENTS 1,Invented\nDATA PERIODS,1,1,Data,Sunday"


def table(header, row, asks="", rows=None, **more):
    """A source whose rows are a format string of `r`."""
    return Source(text(header, lambda r: row.format(r=r), minutes=more.get("minutes", 60), **rows or {}), asks, **more)


def prices(header, row, asks="", **more):
    return table(header, row, asks, quantity="price", factor=1e-3, **more)


def registers(day, night, *others):
    def write(r):
        own = f"{r.iso};{day if 7 < r.start.hour < 11 else night};{r.value}"
        return "\n".join([own, *(f"{r.iso};{other};0.0" for other in others[r.start.hour in (8, 9, 10) :][:1])])

    return Source(text("Time;Register;kWh", write), "where")


ENDS = {
    "hourly": table("Zeit;Leistung (kW)", "{r.end:%d.%m.%Y %H:%M};{r.comma}", "stamps"),
    "in UTC": table("time,kW", "{r.z_end},{r.value}", "stamps", minutes=15),
    "with no unit": prices(
        "REGION,SETTLEMENTDATE,RRP", "NSW1,{r.end:%Y/%m/%d %H:%M:%S},{r.value}", "stamps unit", minutes=30
    ),
    "two channels": table("time,ch,kW", "{r.iso_end},a,{r.value}\n{r.iso_end},b,{r.other}", "stamps where"),
    "midnight under the old date": table("Date,Time,kW", "{r.start:%Y-%m-%d},{r.end:%H:%M},{r.value}", "stamps"),
    "to 2400": table("Date,Time,kW", "{r.start:%Y%m%d},{r.period:02}00,{r.value}"),
    "a start that runs to 24:00": table("Date,Start,kW", "{r.start:%Y-%m-%d},{r.period:02}:00,{r.value}", "stamps"),
    "by a note": table("Values of the preceding hour\ntime,kW", "{r.iso_end},{r.value}", "stamps", {"hours": 40}),
    "at the first row": table("time,kW", "{r.iso_end},{r.value}", "stamps", {"first": "2026-05-20T10:00", "hours": 5}),
    **{
        name: table(f"{name};kW", "{r.end:%d.%m.%Y %H:%M};{r.comma}", rows={"first": "2026-05-20T05:00", "hours": 9})
        for name in ("Fim", "Koniec", "Loppuaika", "Tot", "Hora final", "Godzina do", "INTERVALENDTIME")
    },
    "do, but no end": table("Data do consumo;kW", "{r.start:%d.%m.%Y %H:%M};{r.comma}"),
    "two unknown names": table("A;B;kWh", "{r.iso};{r.iso_end};{r.comma}", "time_column"),
}
COLUMNS = {
    "an area": prices("time,Price area,Spot", "{r.iso},3,{r.value}", given=MWH),
    "a zone": prices("time,Preiszone,Wert", "{r.iso},1,{r.value}", given=MWH),
    "a tariff's number": price(text("time,Tariff,Value", lambda r: f"{r.iso},{r.period % 2},{r.value}"), "column unit"),
    "an exchange rate": prices("time,Exchange rate,Spot", "{r.iso},11.2,{r.value}", "column unit"),
    "a rank": prices("time,Price rank,EUR/MWh", "{r.iso},{r.period},{r.value}"),
    "a factor": table("time,Power factor,Wert", "{r.iso},0.9{r.period},{r.value}", "column unit"),
    "a quality level": temperature(text("DATUM;QN_9;TT_TU", lambda r: f"{r.iso};3;{r.value}"), "column unit"),
    "a reading": table("Zeit;Zählerstand (kWh);Verbrauch", "{r.iso};{r.total};{r.value}", "column unit"),
    "side by side": table(
        "time,EUR/MWh,time,kW", "{r.iso_end},{r.other},{r.iso},{r.value}", "time_column", given={"column": "kW"}
    ),
    "an unclear mark": Source("kW\n50,060\n40,100\n30,140\n", "decimal", known={"decimal": ","}),
    "a minimum, not a minute": table(
        "date,hour,min,max", "{r.start:%Y-%m-%d,%H},1,{r.value}", given={"column": "max", "unit": "kW"}
    ),
    "a ratio": table("time,Outdoor (°C),COP [-]", "{r.iso},{r.other},{r.value}", quantity="ratio"),
}
TIMES = {
    "year, month, day, hour": table("Rok;Miesiąc;Dzień;Godzina;kW", "{r.start:%Y;%m;%d;%H};{r.comma}"),
    "minutes, with no header": table("", "{r.start:%Y;%m;%d;%H;%M};{r.comma}", "unit", minutes=15),
    "a row of totals": Source(
        text("Year,Month,Day,Hour,kW", lambda r: f"{r.start:%Y,%m,%d,%H},{r.value}") + "Total,,1440,,2160.5\n"
    ),
    "day first": table("Tag;Monat;Jahr;Stunde;kW", "{r.start:%d;%m;%Y;%H};{r.comma}"),
    "day first, under unknown names": table("D;M;Y;H;kW", "{r.start:%d;%m;%Y;%H};{r.comma}", "time_column"),
    "no year": table("月;日;時;kW", "{r.start:%m;%d;%H};{r.comma}", "time_column"),
    "a short year": table("YY;MM;DD;HH;kW", "{r.start:%y;%m;%d;%H};{r.comma}"),
    "a zone in each row": table("Vuosi,Kk,Pv,Klo,Aikavyöhyke,kW", "{r.utc:%Y,%m,%d,%H:%M},UTC,{r.value}"),
    "an unknown word for the hour": table("Tarih;Saat;kW", "{r.start:%Y-%m-%d};{r.period};{r.comma}"),
    "no colon": table("Date,Time,kW", "{r.start:%Y%m%d,%H%M},{r.value}", minutes=30),
    "quarters": Source(
        text(
            "Date;Heure;Quart;kW", lambda r: f"{r.start:%d/%m/%Y;%H};{r.start.minute // 15 + 1};{r.comma}", minutes=15
        ),
        minutes=15,
    ),
    "part of a day": table(
        "Date,Hour,kW", "{r.start:%Y-%m-%d,%H},{r.value}", "stamps", {"first": "2026-05-20T08:00", "hours": 6}
    ),
    "serial dates": Source(
        text("Dzien;Godz;kW", lambda r: f"{46142 + r.start.day};{r.period};{r.comma}"), "time_column"
    ),
    "six digits": table("Dag;Uur;kW", "{r.start:%y%m%d;%H};{r.comma}", "date_format"),
    "a day and a month's name": table("Day;Hour;kW", "{r.start:%d %b;%H};{r.comma}", "date_format"),
    "no year, to 24:00": table("Date/Time,kW", "{r.start:%m/%d}  {r.period:02}:00:00,{r.value}", "date_format stamps"),
    "no year, AM and PM": table("Time stamp;kW", "{r.start:%b %d, %I:%M %p};{r.value}", "date_format"),
    "nanoseconds": table("t,kW", "{r.unix}000000000,{r.value}"),
    "3A and 3B": Source(
        text(
            "Datum;Stunde;kW",
            lambda r: f"25.10.2026;{r.start.hour + 1}{'AB'[r.start.fold] * (r.start.hour == 2)};{r.comma}",
            **AUTUMN,
        ),
        **AUTUMN_DAY,
    ),
    "a flag, with the repeat listed last": Source(
        "Date,Hour,DST flag,kW\n"
        + "".join(
            line
            for _, line in sorted(
                each(lambda r: (r.start.fold, f"10/25/2026,{r.start.hour},{r.start.fold},{r.value}\n"), **AUTUMN),
                key=lambda pair: pair[0],
            )
        ),
        **AUTUMN_DAY,
    ),
    "standard time all year": table(
        "time,kW",
        "{r.start:%Y-%m-%d %H:%M},{r.value}",
        "timezone",
        {"first": "2026-03-28", "zone": "Etc/GMT-1"},
        start="2026-03-29T10:00",
    ),
    "below lines with keywords": temperature(
        text(WEATHER_KEYWORDS, lambda r: f"{r.start:%Y,%m,%d},{r.period},60,?9?9,{r.value},{r.other}"),
        given={"column": "7", "unit": "°C"},
    ),
}
COUNTERS = {
    "reset each day": table("time,E-Tag (kWh)", "{r.iso},{r.today}", "energy"),
    "with no unit": table("time,state", "{r.iso},{r.total}", "energy unit"),
    "read at each row's start": table("Von;Bis;Stand Beginn (kWh)", "{r.iso};{r.iso_end};{r.total}", "energy"),
    "named registers": registers("Afname Dag", "Afname Nacht", "Injectie Nacht", "Injectie Dag"),
    "numbered registers": registers("1.8.1", "1.8.2", "2.8.2", "2.8.1"),
    "registers that share no word": registers("Peak", "Low", "Solar", "Solar"),
    "numbered channels": table("time;Kanal;kWh", "{r.iso};1;{r.value}\n{r.iso};2;{r.other}", "where"),
    "sensors at their own times": Source(
        text("sensor,time,kW", lambda r: f"a,{r.iso},{r.value}\nb,{r.iso.replace(':00:00', ':30:00')},{r.other}"),
        "where",
    ),
}
LOAD = text("time,Load (kW)", lambda r: f"{r.iso},{r.value}")
TABLES = {
    "another quantity first": Source(text("time,Price (EUR/MWh)", lambda r: f"{r.iso},{r.other}") + LOAD),
    "daily sums first": Source("Day,Energy (kWh)\n2026-05-19,3.5\n2026-05-20,4.5\n2026-05-21,5.5\n\n" + LOAD),
    "two that fit": Source(LOAD + "\n" + text("time,PV (kW)", lambda r: f"{r.iso},{r.other}"), "sheet"),
    "a logger's four rows": temperature(
        text("TOA5,St,CR1000\nTIMESTAMP,RECORD,AirT\nTS,RN,Deg C\n,,Avg", lambda r: f"{r.iso},{r.period},{r.value}")
    ),
}
KINDS = {"ends": ENDS, "columns": COLUMNS, "times": TIMES, "counters": COUNTERS, "tables": TABLES}
SOURCES = {f"{kind}: {name}": source for kind, sources in KINDS.items() for name, source in sources.items()}


@pytest.mark.parametrize("name", SOURCES)
def test_a_table_is_right_at_once_or_after_one_message(tmp_path, name):
    SOURCES[name].check(tmp_path)


DOUBTFUL = {
    "hourly ends in UTC": table("time,kW", "{r.z_end},{r.value}"),
    "ends, for part of a day": table(
        "time,kW", "{r.iso_end},{r.value}", rows={"first": "2026-05-20", "hours": 14}, minutes=15
    ),
    "one day of a counter": table("time,Ertrag (kWh)", "{r.iso},{r.today}", rows={"first": "2026-05-20", "hours": 24}),
    "a few readings": table("time,Energia (kWh)", "{r.iso},{r.total}", rows={"first": "2026-05-20T10:00", "hours": 4}),
    "cents": table("time,perKwh", "{r.iso},{r.value}", quantity="price", factor=0.01),
    "a typical year in standard time": table(
        "Month,Day,Hour,kW", "{r.start:%m,%d,%H},{r.value}", rows={"zone": "Etc/GMT-1"}
    ),
}


@pytest.mark.parametrize("name", DOUBTFUL)
def test_a_warning_names_the_option_that_mends_a_misreading(tmp_path, name):
    source = DOUBTFUL[name]
    first = source.read(tmp_path)
    assert first.values.tolist() != source.right_values()
    [warning] = first.warnings
    second = source.read(tmp_path, **{option: values[0] for option, values in offered(warning).items()})
    assert (second.values.tolist(), second.warnings) == (source.right_values(), ())


@pytest.mark.parametrize(
    "columns", ["%m;%d;%H", "%d;%m;%H", "%y;%m;%d;%H", "%d %b;%H", "%d.%m.;%H", "%y%m%d;%H", "%Y;%m;%d;%H"]
)
def test_another_days_rows_never_pass_as_one_row_per_period(tmp_path, columns):
    header = ";".join("ABCD"[: columns.count(";") + 1])
    source = table(f"{header};kW", f"{{r.start:{columns}}};{{r.comma}}", rows={"hours": 24})
    source.start, source.periods = "2026-05-20T00:00", 24
    with pytest.raises(InputError, match="has no row for the interval"):
        source.check(tmp_path)


def across(header):
    days = (f"2026-05-{day}" for day in (19, 20, 21))
    return header + "".join(f"{day},{','.join(each(lambda r: str(r.value), first=day, hours=24))}\n" for day in days)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (across(""), "hours run across"),
        (across("Date," + ",".join(f"kWh_{hour}" for hour in range(24)) + "\n"), "hours run across"),
        (text("Hour,2026-05-19,2026-05-20", lambda r: f"{r.start:%H:%M},{r.value},1.5", hours=24), "days run across"),
        (text("Fecha;Periodo;kW", lambda r: f"{r.start:%d/%m/%Y};H{r.period};{r.comma}"), "If it divides the time"),
        (
            LOAD + "\nExport\n" + text("time,Load (kW)", lambda r: f"{r.iso},{r.other}"),
            "Another table begins on line 76",
        ),
        (text("time,INTERVAL,A (%),B (%)", lambda r: f"{r.iso},0,{r.value},1"), "no column of numbers that reads as"),
        (text("time,Volume (%),GROUP", lambda r: f"{r.iso},{r.value},1"), "in a unit that gives no power"),
    ],
    ids=lambda text: text[:20],
)
def test_nothing_is_suggested_where_no_option_helps(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        Source(content).read(tmp_path)
    assert not offered(str(refusal.value))


def test_a_meter_that_is_read_at_odd_times_is_spread_evenly(tmp_path):
    minutes = [number * 17 + number**2 % 13 for number in range(80)]
    lines = [f"2026-05-20 {minute // 60:02}:{minute % 60:02},{5000 + minute / 10}" for minute in minutes]
    source = Source("\n".join(["time,state", *lines]))
    result, asked = followed(lambda options: source.read(tmp_path, **options))
    assert (asked, result.values.tolist()) == (["energy", "row_length", "unit"], pytest.approx([6, 6, 6]))


def test_energies_that_repeat_a_short_ramp_are_read_per_row(tmp_path):
    result = Source(text("time,Energy (kWh)", lambda r: f"{r.iso},{1 + r.period % 5}")).read(tmp_path)
    assert result.values.tolist() == [2, 3, 4]


def test_numbered_households_are_no_hours(tmp_path):
    header = ",".join(f"h{number}" for number in range(1, 31))
    content = text(header, lambda r: ",".join([str(r.value)] * 30), first="2026-05-20T10:00", hours=3)
    Source(content, given={"column": "h7", "unit": "kW"}).check(tmp_path)


def test_a_replaced_meter_is_pointed_out(tmp_path):
    source = Source(text("time,Meter (kWh)", lambda r: f"{r.iso},{r.total + 4000 * (r.iso > '2026-05-20T11'):.2f}"))
    assert "the reading leaps" in source.read(tmp_path, energy="meter").warnings[0]


def test_tariffs_that_list_their_changes_are_not_joined(tmp_path):
    changes = [("A", "00:00", 10), ("B", "06:00", 99), ("A", "11:00", 20), ("B", "22:00", 98)]
    content = "Plan,From,ct/kWh\n" + "".join(f"{plan},2026-05-20 {clock},{ct}\n" for plan, clock, ct in changes)
    source = price(content + "A,2026-05-20 11:30,20\n", given={"where": "Plan = A"})
    result, asked = followed(lambda options: source.read(tmp_path, **options))
    assert (asked, result.values.tolist()) == (["row_length"], pytest.approx([0.1, 0.2, 0.2]))


def test_a_ratio_has_no_unit(tmp_path):
    with pytest.raises(InputError, match="a plain number is needed"):
        Source(LOAD, quantity="ratio").read(tmp_path)
