"""However a table is saved, it gives the same series or a message with the fix."""

import random
import zipfile
from datetime import datetime, time

import pytest
from file_helpers import rows, saved, saved_workbook, series
from pytest import approx

from gridveil.energy_io.errors import InputError
from gridveil.energy_io.tables import table_file, workbook
from gridveil.energy_io.toml_file import read_toml

VALUES = [1234.5, -2.25, 3]
CLEAN = rows("time,load_kw", "2026-06-15 12:00,1234.5", "2026-06-15 13:00,-2.25", "2026-06-15 14:00,3")
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
HEADER, *DATA = CLEAN.splitlines()
SAME_AS_CLEAN = {
    "decimal comma": GERMAN,
    "grouped": GERMAN.replace("1234", "1.234"),
    "tabs and old line ends": CLEAN.replace(",", "\t").replace("\n", "\r"),
    "bars": CLEAN.replace(",", " | "),
    "upper case": CLEAN.upper(),
    "Excel's hint": "sep=;\n" + GERMAN,
    "titles and notes": rows(
        "Load, site A; draft", "Exported,2026-06-01", "Rows,3", "", CLEAN, "Total,1235.25", "© Us"
    ),
    "padded titles": rows("Report,", ",", CLEAN, ",", "Source: meter,"),
    "remark between rows": rows(HEADER, DATA[0], "checked,ok", *DATA[1:]),
    "joined files": rows(HEADER, *DATA[:2], HEADER, *DATA[1:]),
    "units row": rows("time,load", ",kW", *DATA),
    "group row": rows("When,Measured", HEADER, *DATA),
    "unit in a note": rows("Unit: kW", "time,load", *DATA),
    "unit in a column": rows("time,load,unit", *(f"{line},kW" for line in DATA)),
    "units in cells": rows("time,load", DATA[0] + " kW", "2026-06-15 13:00,-2250 W", DATA[2] + "kW"),
    "a small table above": rows("lat,lon,height", "52.5,13.4,38", "", CLEAN),
    "a title with commas": rows("Load, site A, draft", CLEAN),
    "zone in a note": rows("Time zone: UTC", HEADER, *(f"2026-06-15 {10 + n}:00,{v}" for n, v in enumerate(VALUES))),
    "zone in a column": rows("time,Time zone,kW", *(f"2026-06-15 {13 + n}:00,EEST,{v}" for n, v in enumerate(VALUES))),
    "plain under details": rows("Site,12", "Year,2026", "", "kW", "1234,5", "-2,25", "3"),
    "unnamed index": rows(",load_kw", *DATA),
    "backwards": rows(HEADER, *reversed(DATA)),
    "columns reversed": rows(*(",".join(reversed(line.split(","))) for line in CLEAN.splitlines())),
    "date and time apart": rows("Date,Time,kW", *(line.replace(" ", ",") for line in DATA)),
    "date and hour": rows(
        "Date,Hour,kW", "2026-06-15,24,0", *(f"2026-06-15,{13 + n},{v}" for n, v in enumerate(VALUES))
    ),
    "tight ranges": rows(HEADER, *(f"2026-06-15 {12 + n}:00-{13 + n}:00,{v}" for n, v in enumerate(VALUES))),
    "inclusive ends": rows("from,to,kW", *(f"15.6.2026 {12 + n}:00,{12 + n}:59,{v}" for n, v in enumerate(VALUES))),
    "ends only": rows("period_end,kW", *(f"2026-06-15T{11 + n}:00Z,{v}" for n, v in enumerate(VALUES))),
    "two zones": rows(
        "HourDK,HourUTC,kW",
        *(f"2026-06-15 {12 + n}:00,2026-06-15 {10 + n}:00,{v}" for n, v in enumerate(VALUES)),
    ),
    "Unix times": rows(HEADER, *(f"{1781517600 + 3600 * n},{v}" for n, v in enumerate(VALUES))),
    "serial dates": rows(HEADER, *(f"{46188 + (12 + n) / 24:.4f},{v}" for n, v in enumerate(VALUES))),
    "plain": rows("kW", "1234.5", "", "-2.25", "3", "end of data"),
    "plain with decimal commas": rows("Forecast", "", "Last [kW]", "1234,5", "-2,25", "3"),
    "plain and numbered": rows("hour,load_kw", "3,3", "2,-2.25", "1,1234.5", "Total,1235.25"),
    "plain with times of day": rows("time,kW", "12:00,1234.5", "13:00,-2.25", "14:00,3"),
}


@pytest.mark.parametrize("kind", SAME_AS_CLEAN)
def test_same_as_a_clean_file(read, kind):
    assert read(SAME_AS_CLEAN[kind]) == approx(VALUES)


@pytest.mark.parametrize("content", [rows(*DATA), rows("Title", "", *DATA), rows("1234,5", "-2,25", "3")])
def test_without_a_header(read, content):
    assert read(content, unit="kW") == VALUES


@pytest.mark.parametrize(
    "encoding, name",
    [
        *((encoding, "Wärme") for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")),
        ("cp1251", "Потребление электроэнергии"),
        ("cp932", "エアコンの消費電力"),
    ],
)
def test_encodings(read, encoding, name):
    assert read(CLEAN.replace("load_kw", f"{name} [kW]").encode(encoding), column=name) == VALUES


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_toml_from_windows_editors(tmp_path, encoding):
    assert read_toml(saved(tmp_path, '# Größe\r\nname = "Zoë"\r\n'.encode(encoding))) == {"name": "Zoë"}


@pytest.mark.parametrize(
    "line, advice", [("a = “b”", "curly"), ("a = 7,4", "decimal point"), (r'a = "C:\x"', "backslash")]
)
def test_toml_slips_are_named(tmp_path, line, advice):
    with pytest.raises(InputError, match=f"line 2.*{advice}"):
        read_toml(saved(tmp_path, f"b = 1\n{line}\n"))


SETTLED_BY_AN_OPTION = [
    (CLEAN.replace("load_kw", "load"), "names no unit.*unit =", {"unit": "kW"}, VALUES),
    (
        rows("time,a_kw,b_kw", *(f"{line},7" for line in DATA)),
        "several columns.*column =",
        {"column": "B KW"},
        [7] * 3,
    ),
    (
        rows("n;kW", "a;1.234", "b;987", "c;2.000"),
        "line 2: .*'1.234'.*decimal =",
        {"decimal": ","},
        [1234, 987, 2000],
    ),
    (rows("kW", "1,234", "2,500", "3"), "line 2: .*'1,234'.*decimal =", {"decimal": "."}, [1234, 2500, 3]),
    (rows("1,5", "2,6", "3,7"), "row number.*decimal =", {"decimal": ",", "unit": "kW"}, [1.5, 2.6, 3.7]),
    (CLEAN.replace("2026-06-15 ", "2026.166 "), "date_format =", {"date_format": "%Y.%j %H:%M"}, VALUES),
    (
        rows("time,kW", "00:00,1", "01:00,2", "02:00,3"),
        "line 2: .*time_column =",
        {"time_column": "none"},
        [1, 2, 3],
    ),
    (CLEAN.replace(" ", "T").replace(",", " "), "separator =", {"separator": "space"}, VALUES),
    (
        rows("time,kW,area", *(f"{line},north" for line in DATA), *(f"{line}1,south" for line in DATA)),
        'line 5: .*after line 2.*where = "area = north"',
        {"where": "area = North"},
        VALUES,
    ),
]


@pytest.mark.parametrize("content, message, options, values", SETTLED_BY_AN_OPTION)
def test_an_open_question_names_the_option_that_settles_it(read, content, message, options, values):
    with pytest.raises(InputError, match=message):
        read(content)
    assert read(content, **options) == approx(values)


@pytest.mark.parametrize(
    "content, message",
    [
        ("", "is empty"),
        (HEADER, "no rows of numbers"),
        (CLEAN.replace("-2.25", "-2,25"), "line 3: has more cells"),
        (CLEAN.replace("-2.25", "about 2"), "line 3: .*'about 2', not a number"),
        (CLEAN.replace("1234.5", '"1234.5'), "line 2: a quote is opened"),
        (CLEAN.replace("load_kw", "EUR/MWh"), "is no power"),
        (rows(HEADER, DATA[0], "time,load_mw", *DATA[1:]), "line 3: a second table"),
        (rows("time,a_kw,b_kw", *(line.replace(",", ",,") for line in DATA)), "several columns"),
        (rows("kW", "1", "oops", "3"), "line 3: .*'oops'"),
        (rows("kW", "1", "2", "-"), "line 4: no value"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "Save it as CSV or xlsx"),
        (b"PK\x03\x04 cut short", "damaged workbook"),
    ],
)
def test_faults_name_file_line_and_cause(read, content, message):
    with pytest.raises(InputError, match=f"table.csv: .*{message}"):
        read(content)


def test_what_was_understood_and_assumed_is_reported(tmp_path):
    found = series(saved(tmp_path, CLEAN), unit="W")
    for fact in (
        "table.csv",
        "'load_kw'",
        "unit W",
        "Europe/Berlin",
        "2026-06-15T12:00+02:00 to 2026-06-15T15:00",
    ):
        assert fact in found.source
    assert "in kW, but unit says W" in found.warnings[0]


def test_temperatures_come_in_celsius(read):
    assert read(rows("Outside (°F)", "32", "50", "-40"), quantity="temperature") == approx([0, 10, -40])


def test_workbook_with_notes_and_separate_times(tmp_path):
    data = [[None, datetime(2026, 6, 15), time(12 + n), 1.234 + n] for n in range(3)]
    sheets = {"About": [["Version", 2]], "Data": [["Export"], [], [None, "Date", "Time", "kW"], *data]}
    assert series(saved_workbook(tmp_path, **sheets)).values == approx([1.234, 2.234, 3.234])


def test_workbook_with_two_tables_asks_for_the_sheet(tmp_path):
    path = saved_workbook(tmp_path, May=[["kW"], [1], [2], [3]], June=[["kW"], [4], [5], [6]])
    with pytest.raises(InputError, match="sheet ="):
        series(path)
    assert series(path, sheet="june").values.tolist() == [4, 5, 6]


def test_files_past_the_limits_are_refused(tmp_path, read, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(table_file.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="larger than 64 MiB"):
        series(tmp_path / "huge.csv")
    with pytest.raises(InputError, match="more than 1,000,000 rows"):
        read("1\n" * 1_001_000)
    with pytest.raises(InputError, match="more than 2048 columns"):
        read("1;" * 3000)
    with zipfile.ZipFile(tmp_path / "long.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", "<row></row>" * 1_001_000)
    with pytest.raises(InputError, match="more than 1,000,000 rows"):
        series(tmp_path / "long.xlsx")
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 2**20)
    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", " " * 2**21)
    with pytest.raises(InputError, match="unpacks to more than"):
        series(tmp_path / "packed.xlsx")


def test_a_damaged_file_gives_values_or_a_message(read):
    draw, outcomes = random.Random(0), set()
    for content in draw.choices(list(SAME_AS_CLEAN.values()), k=400):
        cut = draw.randrange(len(content))
        damaged = (
            content[:cut] + draw.choice(['"', ",", ";", "\n", "9", "-", "x", ""]) + content[cut + draw.randrange(9) :]
        )
        try:
            outcomes.add(len(read(damaged)))
        except InputError:
            outcomes.add("message")
    assert outcomes == {3, "message"}
