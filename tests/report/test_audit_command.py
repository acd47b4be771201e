"""`gridveil audit` on fleets small enough to judge by hand."""

import json
from datetime import datetime

import pytest

from gridveil.cli.main import main
from gridveil.launch.scenario_files import write_scenario

HORIZON = {"start": datetime(2026, 6, 12), "timezone": "Europe/Oslo", "step_minutes": 60, "periods": 4}
FIXED = {"fixed_load": [{"kw": 1}]}


def load(max_kw, energy_kwh=1):
    return {"flexible_load": [{"energy_kwh": energy_kwh, "max_kw": max_kw}]}


def crowd(tables, count=3):
    return {f"home-{number}": tables for number in range(count)}


@pytest.fixture
def audit(tmp_path, capsys):
    def run(agents, *options, code=0):
        if not (tmp_path / "operator.toml").exists():
            write_scenario(tmp_path, {"horizon": HORIZON, "grid": {"import_price": 1}}, agents)
        assert main(["audit", str(tmp_path), *options]) == code
        printed = capsys.readouterr()
        return json.loads(printed.out) if "--json" in options else " ".join((printed.out + printed.err).split())

    return run


def findings(result):
    keys = ("quantity", "reason", "agents", "first_period", "last_period")
    return [tuple(exposure[key] for key in keys) for exposure in result["exposures"]]


def test_like_agents_hide_each_other_and_an_empty_period_exposes_nobody(audit):
    agents = crowd(load([1, 1, 1, 0]))
    assert audit(agents, "--json")["exposures"] == []
    text = audit(agents)
    assert "read the files of all 3 agents" in text and "None does." in text and "aggregate set" in text
    assert audit(agents, "--quiet") == ""


def test_the_only_car_at_night_is_named_once_for_the_whole_stretch(audit):
    agents = crowd(load([1, 1, 0, 0])) | {"owl": load(1)}
    result = audit(agents, "--json")
    assert findings(result) == [("power", "few", ["owl"], 3, 4)]
    assert result["exposures"][0]["end"] == "2026-06-12T04:00:00+02:00"
    assert (result["exposed_agents"], result["exposed_periods"]) == (["owl"], [3, 4])
    assert "2026-06-12 02:00 to 04:00 (periods 3-4): only owl can take or give power." in audit(agents)


def test_fixed_loads_do_not_hide_the_only_flexible_agent(audit):
    result = audit(crowd(FIXED) | {"car": load([0, 1, 1, 0])}, "--json")
    assert findings(result) == [("flexibility", "few", ["car"], 2, 3)]


def test_the_last_car_still_charging_shows_in_the_uncontrolled_total(audit):
    result = audit(crowd(load(1)) | {"van": load(1, energy_kwh=2)}, "--json")
    assert findings(result) == [("uncontrolled", "few", ["van"], 2, 2)]


def test_a_dominant_agent_is_named_also_where_it_feeds_in(audit):
    agents = crowd(FIXED) | {"farm": {"fixed_load": [{"kw": [1, -12, -27, 1]}]}}
    result = audit(agents, "--json")
    assert findings(result) == [(quantity, "dominant", ["farm"], 2, 3) for quantity in ("power", "uncontrolled")]
    assert "farm makes up as much as 90% of the most power" in audit(agents)
    assert audit(agents, "--json", "--dominance", "0.85")["exposed_periods"] == [3]


def test_a_larger_minimum_group_exposes_more(audit):
    assert audit(crowd(FIXED), "--json", "--min-group", "4")["exposed_periods"] == [1, 2, 3, 4]


def test_prices_sums_what_an_agent_can_reach_and_apm_what_it_states(audit):
    agents = crowd(load(1)) | {"fast": load(100)}
    assert findings(audit(agents, "--json")) == []
    assert findings(audit(agents, "--json", "--method", "apm")) == [("power", "dominant", ["fast"], 1, 4)]


@pytest.mark.parametrize(
    ("options", "resisted"),
    [
        ([], 15),
        (["--sharing", "full"], 18),
        (["--sharing", "seeded", "--neighbours", "5"], 4),
        (["--neighbours", "99"], 18),
    ],
)
def test_the_coalition_follows_the_sharing_mode(audit, options, resisted):
    assert audit(crowd(FIXED, 20), "--json", *options)["resists_agents"] == resisted
    assert f"together with any {resisted} agents" in audit({}, *options)


def test_agents_with_a_store_are_counted(audit):
    battery = {"battery": [{"capacity_kwh": 2, "initial_kwh": 1, "charge_kw": 1}] * 2}
    assert audit(crowd(FIXED) | {"store": battery}, "--json")["agents_beyond_paper_form"] == 1


def test_a_bad_agent_file_is_named(audit):
    assert "greedy.toml" in audit(crowd(FIXED) | {"greedy": load(1, energy_kwh=99)}, code=2)


def test_the_first_lines_say_what_exact_sums_give_away_and_what_epsilon_changes(audit):
    opening = audit(crowd(FIXED)).split("What the operator learns")[0]
    assert "Answers are masked; sums are not" in opening and "single cars" in opening and "--epsilon adds" in opening


def test_without_a_baseline_the_last_car_still_charging_does_not_show(audit):
    assert findings(audit(crowd(load(1)) | {"van": load(1, energy_kwh=2)}, "--json", "--no-baseline")) == []


def test_the_method_judged_is_the_one_that_a_run_would_choose(audit):
    battery = {"battery": [{"capacity_kwh": 2, "initial_kwh": 1, "charge_kw": 1}]}
    assert "(--method proximal)" in audit(crowd(FIXED) | {"store": battery})
    assert "(--method prices)" in audit({}, "--method", "prices")


def test_noise_is_refused_for_another_method(audit):
    assert "only with --method proximal" in audit(crowd(FIXED), "--epsilon", "1", "--method", "apm", code=2)


def test_a_fleet_with_no_car_has_nothing_to_recover(audit, tmp_path):
    options = ["--reconstruct", "--time-limit", "1", "--out", str(tmp_path / "out")]
    assert "looks only for cars" in audit(crowd(load(1)), *options)
