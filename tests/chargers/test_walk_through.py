"""From the examples' files to metered energy, with the commands that docs/chargers.md gives."""

import json
import tomllib
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from charger_model import Charger, send
from support.commands import command

import gridveil
from gridveil.cli.main import main

IN_AMPERES = ["--ocpp-unit", "A", "--ocpp-max-steps", "42"]


def succeed(*arguments):
    assert main([*map(str, arguments), "--quiet"]) == 0


def on_the_clock(typed):
    moment = datetime.fromisoformat(str(typed))
    return moment if moment.tzinfo else moment.replace(tzinfo=ZoneInfo("Europe/Berlin"))


def errors_kwh(scenario, plan, version):
    """For each car, what its own charger meters less what its file asks for."""
    errors = []
    for path in sorted((scenario / "agents").glob("*.toml")):
        for car in tomllib.loads(path.read_text()).get("ev", []):
            charger = Charger(phases=car["phases"])
            payload = json.loads((plan / "agents" / path.stem / "ocpp-1.json").read_text())
            assert send(charger, version, [payload]) == ["Accepted"]
            metered = charger.kwh(1, on_the_clock(car["arrival"]), on_the_clock(car["departure"]))
            errors.append(metered - car["energy_kwh"])
    return errors


def test_the_depot_walk_through_in_amperes(tmp_path):
    depot, plan = tmp_path / "depot", tmp_path / "plan"
    succeed("example", "depot", depot, "--agents", 8, "--real-chargers")
    succeed("import-sessions", depot / "sessions.csv", depot, "--phases", 3)
    ran = command("run", depot, "--quiet", "--out", plan, "--ocpp", "1.6", *IN_AMPERES)
    assert (ran.returncode, ran.stderr) == (0, "")
    assert errors_kwh(depot, plan, "1.6") == pytest.approx([0] * 8, abs=0.05)
    washing = gridveil.Result.load(plan).schedules["laundry"]["kw"]
    assert np.trim_zeros(washing) == pytest.approx([1.15, 0.45])


def test_the_street_with_real_chargers_on_one_and_three_phases(tmp_path):
    street, plan = tmp_path / "street", tmp_path / "plan"
    succeed("example", "street", street, "--agents", 6, "--real-chargers")
    succeed("central", street, "--gap", 0.01, "--out", plan, "--ocpp", "2.0.1", *IN_AMPERES)
    assert errors_kwh(street, plan, "2.0.1") == pytest.approx([0] * 6, abs=0.05)
    assert "washing machine" in gridveil.Result.load(plan).schedules["home-0002"]
