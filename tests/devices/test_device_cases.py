"""Devices and assets, on cases small enough to check by hand."""

import json
from datetime import datetime

import numpy as np
import pytest
from support.commands import command
from support.scenarios import site, with_agents

import gridveil

BATTERY = {"capacity_kwh": 10, "initial_kwh": 0, "charge_kw": 4}


def solved(scenario):
    result = gridveil.run(scenario, in_memory=True)
    assert result.status == "optimal"
    return result


def test_clock_times_mean_the_first_arrival_and_the_next_departure():
    scenario = with_agents(site(36, import_price=1), "ev", arrival="22:00", departure="6:30", energy_kwh=17, max_kw=2)
    assert list(solved(scenario).allocation_kw) == [0] * 22 + [2] * 8 + [1] + [0] * 5


def test_only_the_part_of_a_stay_inside_the_horizon_counts():
    stay = {"arrival": datetime(2026, 6, 11, 20), "departure": datetime(2026, 6, 12, 1), "energy_kwh": 5, "max_kw": 2}
    with pytest.raises(gridveil.InputError, match="3 kWh short"):
        solved(with_agents(site(4, import_price=1), "ev", **stay))
    with pytest.warns(UserWarning, match="capped"):
        assert solved(with_agents(site(4, import_price=1), "ev", **stay, if_short="cap")).cost == pytest.approx(2)


def test_the_same_site_costs_the_same_at_60_and_15_minutes():
    car = {"arrival": "01:00", "departure": "04:00", "energy_kwh": 5, "max_kw": 3}
    for per_hour in (1, 4):
        scenario = site(4 * per_hour, 60 // per_hour, import_price=np.repeat([1, 4, 2, 3], per_hour))
        assert solved(with_agents(scenario, "ev", **car)).cost == pytest.approx(3 * 2 + 2 * 3)


def test_a_lossy_battery_moves_energy_and_reports_its_level():
    scenario = with_agents(site(2, import_price=[1, 10]), "battery", **BATTERY, charge_efficiency=0.5)
    scenario.add_asset("fixed_load", kw=[0, 3])
    result = solved(scenario)
    assert result.cost == pytest.approx(4 + 10)
    assert result.schedules["a"]["battery_level_kwh"] == pytest.approx([2, 0])
    assert result.details["marginal_price_per_kwh"] == pytest.approx([1, 10])
    assert result.details["uncontrolled"]["cost"] == pytest.approx(30)


def test_a_battery_that_starts_below_its_minimum_recovers_at_full_power():
    assert solved(with_agents(site(2, import_price=[2, 1]), "battery", **BATTERY, min_kwh=3)).cost == pytest.approx(6)
    with pytest.warns(UserWarning, match=r"worst miss is 1\.5 kWh, at the end of the period from 2026-06-12T00:00"):
        result = solved(with_agents(site(2, import_price=[2, 1]), "battery", **BATTERY, min_kwh=5.5))
    assert result.allocation_kw == pytest.approx([4, 1.5])


def test_a_car_gives_energy_back_and_still_leaves_charged():
    car = {"arrival": "00:00", "departure": "03:00", "energy_kwh": 2, "max_kw": 4, "discharge_kw": 3}
    scenario = site(3, import_price=[1, 9, 2], export_price=[0, 8, 0], export_limit_kw=10)
    result = solved(with_agents(scenario, "ev", **car, capacity_kwh=20, initial_kwh=5))
    assert result.allocation_kw == pytest.approx([4, -3, 1])
    assert result.details["uncontrolled"]["allocation_kw"] == pytest.approx([2, 0, 0])


def test_a_heat_pump_preheats_while_power_is_cheap():
    room = {"cop": 3, "loss_kw_per_c": 0.3, "capacity_kwh_per_c": 10, "initial_c": 20, "min_c": 20, "max_c": 22}
    result = solved(with_agents(site(2, import_price=[1, 5]), "heat_pump", **room, max_kw=9, outdoor_c=0))
    assert result.details["uncontrolled"]["allocation_kw"] == pytest.approx([2, 2])
    assert result.allocation_kw == pytest.approx([2 + 2 * np.exp(0.03), 0])


def test_a_polytope_with_extra_variables():
    scenario = with_agents(site(2, import_price=[1, 3]))
    flat_at_extra = {"a_eq": [[1, 0, -1], [0, 1, -1]], "b_eq": [0, 0], "extra_variables": 1}
    scenario.add_polytope("d", **flat_at_extra, a_ub=[[0, 0, -1], [0, 0, 1]], b_ub=[-2, 5], name="kiln")
    assert solved(scenario).schedules["d"]["kiln"] == pytest.approx([2, 2])


@pytest.mark.parametrize(
    ("limits", "cause"), [({"min_kw": 0}, "unbounded"), ({"min_kw": 2, "max_kw": 1}, "infeasible")]
)
def test_a_polytope_must_be_bounded_and_not_empty(limits, cause):
    scenario = with_agents(site(2, import_price=1))
    scenario.add_polytope("d", **limits)
    with pytest.raises(gridveil.InputError, match=cause):
        solved(scenario)


@pytest.mark.parametrize("method", ["paper", "apm"])
def test_projection_methods_refuse_a_store_and_name_prices(method):
    with pytest.raises(gridveil.InputError, match=r"a\.toml: \[\[battery\]\].*method='prices'"):
        gridveil.run(with_agents(site(2, import_price=1), "battery", **BATTERY), method=method, in_memory=True)


def test_export_above_the_import_price_is_no_money_machine():
    scenario = site(2, import_price=[0.1, -1], export_price=0.5, export_limit_kw=100)
    scenario.add_asset("renewable", name="pv", available_kw=3)
    result = solved(with_agents(scenario, kw=2))
    assert result.details["dispatch"]["grid"]["kw"] == pytest.approx([-1, 2])
    assert result.details["dispatch"]["pv"]["kw"] == pytest.approx([3, 0])


@pytest.mark.parametrize("periods", [1, 3])
def test_a_minimum_up_time_longer_than_the_horizon(periods):
    scenario = site(periods)
    scenario.add_asset("generator", min_kw=2, max_kw=5, min_up_hours=99, cost=[{"up_to_kw": 5, "per_kwh": 1}])
    assert solved(with_agents(scenario, kw=[1, 0, 0][:periods])).cost == pytest.approx(2 * periods)


def test_limits_written_as_a_billion_mean_no_limit():
    scenario = site(2, import_price=[0.1, 0.3], export_price=0.2, export_limit_kw=1e9)
    scenario.add_asset("renewable", available_kw=[0.03, 0.01])
    assert solved(with_agents(scenario, kw=0.02)).cost == pytest.approx(0.003 - 0.002)
    island = site(2)
    island.add_asset("generator", max_kw=1e9, running_cost_per_hour=5, cost=[{"up_to_kw": 1e9, "per_kwh": 1}])
    assert solved(with_agents(island, "flexible_load", energy_kwh=2, max_kw=2)).cost == pytest.approx(7)


def test_a_large_penalty_hides_no_small_difference_in_price():
    prices = 0.1 + 0.001 * np.random.default_rng(0).permutation(12)
    scenario = with_agents(site(12, import_price=prices), "flexible_load", energy_kwh=3, max_kw=1)
    for _ in range(3):
        scenario.add_asset("generator", max_kw=50, cost=[{"up_to_kw": 50, "per_kwh": 1e9}])
    assert [solved(scenario).cost, gridveil.central(scenario).cost] == pytest.approx([0.303, 0.303])


def test_falling_slopes_fill_in_order():
    scenario = site(1)
    scenario.add_asset("generator", max_kw=9, cost=[{"up_to_kw": 2, "per_kwh": 5}, {"up_to_kw": 9, "per_kwh": 1}])
    assert solved(with_agents(scenario, kw=3)).cost == pytest.approx(11)


def test_a_car_gets_a_charging_profile_and_a_formula_stays_text(tmp_path):
    car = {"name": "=SUM(A1)", "arrival": "00:30", "departure": "02:00", "energy_kwh": 2, "max_kw": 4}
    with_agents(site(2, import_price=[1, 2]), "ev", **car).save(tmp_path)
    assert command("run", tmp_path, "--out", tmp_path / "out", "--ocpp", "1.6").returncode == 0
    profile = json.loads((tmp_path / "out/agents/a/ocpp-1.json").read_text())["csChargingProfiles"]
    assert [step["limit"] for step in profile["chargingSchedule"]["chargingSchedulePeriod"]] == [4000, 0]
    assert (tmp_path / "out/agents/a/schedule.csv").read_text().startswith("start,kw,'=SUM(A1)\n")
