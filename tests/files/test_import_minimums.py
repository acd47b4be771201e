"""`import-sessions --min-kw` and `--phases`."""

import tomllib

import pytest
from file_helpers import rows, saved

from gridveil.cli.main import main

OPERATOR = """
[horizon]
start = 2026-06-15T12:00:00
step_minutes = 60
periods = 24

[grid]
import_price = 0.3
"""
STAY = "2026-06-15 18:00,2026-06-16 06:00,5"
LOG = rows("id,arrival,departure,kWh,Max kW", f"a,{STAY},11", f"b,{STAY},3.7", f"c,{STAY},1.2")


def run(folder, *flags):
    saved(folder, OPERATOR, "operator.toml")
    return main(["import-sessions", str(saved(folder, LOG)), str(folder), *flags])


@pytest.mark.parametrize(
    ("flags", "keys", "weak"),
    [
        ("", [(None, None)] * 3, 0),
        ("--min-kw 1.38", [(1.38, None), (1.38, None), (1.2, None)], 1),
        ("--phases 3", [(None, 3), (None, 1), (1.2, 1)], 2),
        ("--phases 3 --max-kw 11", [(None, 3)] * 3, 0),
        ("--phases 3 --min-kw 0", [(0, 3)] * 3, 0),
        ("--phases 1 --min-kw 4", [(4, 1), (3.7, 1), (1.2, 1)], 2),
    ],
)
def test_each_car_gets_a_minimum_that_its_power_allows(tmp_path, capsys, flags, keys, weak):
    assert run(tmp_path, *flags.split()) == 0
    cars = [tomllib.loads(path.read_text())["ev"][0] for path in sorted(tmp_path.glob("agents/*.toml"))]
    assert [(car.get("min_kw"), car.get("phases")) for car in cars] == keys
    warnings = capsys.readouterr().err
    assert f"the power of {weak} session" in warnings if weak else not warnings
    assert main(["check", str(tmp_path)]) == 0


@pytest.mark.parametrize("flags", ["--min-kw 5", "--phases 3"])
def test_a_minimum_above_the_power_is_refused(tmp_path, capsys, flags):
    assert run(tmp_path, "--max-kw", "3.7", *flags.split()) == 2
    assert "more than --max-kw" in capsys.readouterr().err
    assert not (tmp_path / "agents").exists()
