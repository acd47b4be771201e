"""Numbers, dates and units in single cells."""

import math
import random
from datetime import UTC, datetime, timedelta

import pytest

from gridveil.energy_io.tables.cell_dates import day_readings, split
from gridveil.energy_io.tables.cell_numbers import read_numbers
from gridveil.energy_io.tables.layout import kind_of
from gridveil.energy_io.tables.units import parse_unit, unit_in_name


@pytest.mark.parametrize("group, mark", [(",", "."), (".", ","), ("\u202f", ","), ("’", "."), ("", ","), ("", ".")])
def test_random_numbers_survive_every_grouping(group, mark):
    draw = random.Random(0)
    values = [round(draw.uniform(-1, 1) * 10 ** draw.randint(0, 8), 3) for _ in range(300)]
    cells = [f"{value:,.3f}".translate({ord(","): group, ord("."): mark}) for value in values]
    numbers = read_numbers(cells)
    assert numbers.values.tolist() == values and not numbers.undecided


@pytest.mark.parametrize(
    "cell, value",
    [
        ("−1.5", -1.5),
        ("(1.5)", -1.5),
        ("1,5-", -1.5),
        ("１２．５", 12.5),
        ("1.5E+02", 150),
        ("€ 0,30", 0.3),
        (".5", 0.5),
    ],
)
def test_dressed_numbers(cell, value):
    assert read_numbers([cell]).values.tolist() == [value]


@pytest.mark.parametrize("cell", ["inf", "1e999", "1_000", "1.2.3", "1,23,4", "--5", "5%", "5k", "ca. 5", "1-2", "1 2"])
def test_near_numbers_are_not_numbers(cell):
    assert math.isnan(read_numbers([cell]).values[0])


@pytest.mark.parametrize(
    "pattern",
    [
        "%Y-%m-%dT%H:%M:%S.000",
        "%Y/%m/%d %H:%M",
        "%d.%m.%Y, %H:%M Uhr",
        "%d.%m.%Y %H.%M",
        "%d/%m/%y %H:%M",
        "%d/%m/%Y %Hh%M",
        "%b %d, %Y %I:%M %p",
        "%a, %d %b %Y %H:%M:%S",
        "%A %d %B %Y at %H:%M",
        "%d-%b-%y %H:%M",
        "%a %b %d %H:%M:%S %Y",
        "%H:%M %d.%m.%Y",
        "%Y%m%dT%H%M",
        "%Y%m%d%H%M%S",
        "%Y年%m月%d日 %H:%M",
    ],
)
def test_random_moments_survive_every_spelling(pattern):
    draw = random.Random(0)
    for _ in range(60):
        moment = datetime(2000, 1, 1, tzinfo=UTC) + timedelta(minutes=draw.randrange(30 * 525600))
        parts = split(moment.strftime(pattern))
        assert day_readings(parts.day)["day-first"] + parts.clock_s == moment.timestamp()


@pytest.mark.parametrize("cell", ["3. März 2026", "3 mars 2026", "3 de marzo de 2026", "March 3rd, 2026"])
def test_month_names(cell):
    assert day_readings(split(cell).day)["day-first"] == datetime(2026, 3, 3, tzinfo=UTC).timestamp()


def test_random_text_always_has_a_kind():
    draw = random.Random(0)
    pieces = [*"0123456789" * 3, *" .,:-+/()'TZEh€²٣", "2026", "Jun", "PM", " - ", "kW", "12:00", "UTC"]
    kinds = {kind_of("".join(draw.choices(pieces, k=draw.randint(0, 9)))) for _ in range(20000)}
    assert kinds == {"empty", "number", "date", "clock", "text"}


@pytest.mark.parametrize(
    "name, dimension, factor",
    [
        ("Energy__kWh_", "energy", 1),
        ("kWhDelivered", "energy", 1),
        ("El K Wh", "energy", 1),
        ("ENERGY (WH)", "energy", 1e-3),
        ("kilowatt-hours", "energy", 1),
        ("maxPowerKw", "power", 1),
        ("charge_rate_kw", "power", 1),
        ("Load [MWh/h]", "power", 1e3),
        ("price_eur_mwh", "price", 1e-3),
        ("Italy (North) [€/MWh] Original", "price", 1e-3),
        ("Tariff (ZAR/kWh)", "price", 1),
        ("price_per_kwh", "price", 1),
        ("Preis in ct/kWh", "price", 0.01),
        ("Prix (c€/kWh)", "price", 0.01),
        ("Pris (øre/kWh)", "price", 0.01),
        ("Unit rate p/kWh", "price", 0.01),
    ],
)
def test_units_in_names(name, dimension, factor):
    unit = unit_in_name(name)
    assert (unit.dimension, unit.factor) == (dimension, pytest.approx(factor))


@pytest.mark.parametrize(
    "name", ["G (W/m2)", "WhPerMile", "Size (kWp)", "kvarh", "Price (EUR/MW)", "k€/MWh", "GBp/kWh"]
)
def test_lookalikes_are_no_units(name):
    assert unit_in_name(name) is None and parse_unit(name) is None
