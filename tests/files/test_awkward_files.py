"""The scenarios in `awkward/`: layouts that real sources use, with invented values."""

import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest
from advice import followed

from gridveil.cli.main import main
from gridveil.energy_io.errors import InputError
from gridveil.energy_io.fields import Fields
from gridveil.protocol.horizon import read_horizon

FOLDER = Path(__file__).parent / "awkward"
QUANTITIES = {"kw": "power", "import_price": "price", "outdoor_c": "temperature"}
CELSIUS = np.arange(5.5, 11)
SERIES = {
    "meter-interval-end": (["stamps"], [9.5]),
    "price-version-column": (["column"], [0.0305, 0.0315, 0.0325, 0.0335]),
    "suggests-id-column": ([], np.linspace(1, 1.5, 6)),
    "pvwatts-month-day-hour": ([], np.maximum(3 - abs(np.arange(24) - 12) / 2, 0)),
    "ercot-quarter-hours": ([], [0.0115, 0.0125, 0.0135, 0.0145]),
    "ercot-repeated-hour": ([], [0.0105, 0.0205, 0.0215, *np.linspace(0.0305, 0.2405, 22)]),
    "daily-counter": ([], [0] * 6 + [1.5] * 12 + [0] * 6),
    "until-next-spreads-energy": (["where"], [2]),
    "open-meteo-blocks": ([], CELSIUS),
    "sma-header": ([], [1.5] * 6),
    "units-in-a-note": ([], np.linspace(0.4, 0.9, 6)),
    "json-forecast-solar": ([], np.linspace(0, 0.5, 6)),
    "json-nordpool": ([], np.linspace(0.0505, 0.0555, 6)),
    "json-open-meteo": (["unit"], CELSIUS),
}
LOGS = {"energy-taken-as-power": ([], 27), "evcc-german": ([], 19.75), "year-0014": (["date-format"], 12.75)}
REFUSED = {"omie-wide": "hours run across the columns", "swapped-iso-dates": "day and month seem to be swapped"}


def read(name, options, without=()):
    """The scenario's one series from a file, with more keys or fewer."""
    documents = {path: tomllib.loads(path.read_text()) for path in (FOLDER / name).rglob("*.toml")}
    operator = FOLDER / name / "operator.toml"
    horizon = read_horizon(Fields(documents[operator], operator).table("horizon"))
    for path, document in documents.items():
        for table in (value[0] if isinstance(value, list) else value for value in document.values()):
            for key in (key for key, value in table.items() if isinstance(value, dict)):
                kept = {option: value for option, value in table[key].items() if option not in without}
                return Fields({key: kept | options}, path).series(key, horizon, quantity=QUANTITIES[key])
    raise AssertionError(f"{name} names no file")


@pytest.fixture
def imported(tmp_path, capsys):
    def run(name, flags):
        shutil.copy(FOLDER / name / "operator.toml", tmp_path)
        words = [word for flag, value in flags.items() for word in (f"--{flag}", value)]
        if main(["import-sessions", str(FOLDER / name / "log.csv"), str(tmp_path), *words]):
            raise InputError(capsys.readouterr().err)
        return [tomllib.loads(path.read_text())["ev"][0] for path in tmp_path.glob("agents/*.toml")]

    return run


def test_every_folder_is_tested():
    assert {path.name for path in FOLDER.iterdir()} == {*SERIES, *LOGS, *REFUSED}


@pytest.mark.parametrize("name", SERIES)
def test_a_series_is_right_at_once_or_after_one_message(name):
    values, asked = followed(lambda options: read(name, options))
    assert asked == SERIES[name][0]
    np.testing.assert_allclose(values, SERIES[name][1], atol=1e-12)


@pytest.mark.parametrize("name", LOGS)
def test_a_log_is_right_at_once_or_after_one_message(imported, name):
    cars, asked = followed(lambda flags: imported(name, flags))
    assert (asked, sum(car["energy_kwh"] for car in cars)) == LOGS[name]


@pytest.mark.parametrize("options", [{}, {"column": "2", "unit": "EUR/MWh"}])
def test_hours_across_the_columns_are_named_as_such(options):
    with pytest.raises(InputError, match=REFUSED["omie-wide"]):
        read("omie-wide", options)


def test_swapped_dates_are_refused(imported):
    with pytest.raises(InputError, match=REFUSED["swapped-iso-dates"]):
        imported("swapped-iso-dates", {})


@pytest.mark.parametrize(
    ("name", "without"),
    [
        ("daily-counter", ["energy"]),
        ("daily-counter", ["energy", "unit"]),
        ("price-version-column", ["column", "unit"]),
        ("json-nordpool", ["unit"]),
        ("pvwatts-month-day-hour", ["column"]),
        ("sma-header", ["column"]),
        ("until-next-spreads-energy", ["where"]),
    ],
)
def test_options_that_are_left_out_are_asked_for_together(name, without):
    values, asked = followed(lambda options: read(name, options, without))
    assert asked == without
    np.testing.assert_allclose(values, SERIES[name][1], atol=1e-12)


def test_until_next_never_overrules_an_end_column():
    with pytest.raises(InputError, match="Offtake Night or Offtake Day"):
        read("until-next-spreads-energy", {"row_length": "until next"})
