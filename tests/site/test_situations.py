"""Ordinary days, one folder of situations/ each. The numbers are invented, and the costs come from central solves."""

import re
import shutil
import tomllib
import warnings
from datetime import datetime
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import gridveil

SITUATIONS = Path(__file__).parent / "situations"
SOLVERS = {
    "central": gridveil.central,
    "prices": partial(gridveil.run, method="prices", in_memory=True),
    "proximal": partial(gridveil.run, method="proximal", in_memory=True),
    "default": partial(gridveil.run, in_memory=True),
}
every_solver = pytest.mark.parametrize("solver", ["central", "prices", "proximal"])
SIX_AMPERES_KW = 3 * 6 * 0.23


def solved(solver, folder, cost=None, **options):
    """The result and the warnings. With `cost`, the result must be proved to have it, to its four decimals."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = SOLVERS[solver](SITUATIONS / folder, **options)
    if cost is not None:
        assert (result.status, result.cost) == ("optimal", pytest.approx(cost, abs=6e-5))
    return result, [str(each.message) for each in caught]


@pytest.fixture
def edited(tmp_path):
    """A copy of a situation with a pattern replaced in all of its files."""

    def copy(name, pattern, replacement):
        for path in shutil.copytree(SITUATIONS / name, tmp_path / name).rglob("*.toml"):
            path.write_text(re.sub(pattern, replacement, path.read_text()))
        return tmp_path / name

    return copy


def stated(name, agent, kind):
    return tomllib.loads((SITUATIONS / name / "agents" / f"{agent}.toml").read_text())[kind][0]


def starts(power):
    return np.count_nonzero(np.diff(power > 1e-6, prepend=False) & (power > 1e-6))


def test_min_current_leaves_no_step_below_six_amperes():
    result, _ = solved("default", "min-current", gap=5e-3)
    assert result.lower_bound <= 21.9375 + 1e-6 <= result.cost + 2e-6 <= 1.01 * 21.9375
    for name, schedule in result.schedules.items():
        power = schedule["kw"]
        assert power[power > 1e-6][:-1].min() >= SIX_AMPERES_KW - 1e-5
        assert power.sum() / 4 == pytest.approx(stated("min-current", name, "ev")["energy_kwh"])


def test_min_current_costs_nothing_in_the_central_model():
    solved("central", "min-current", 21.9375)


@every_solver
def test_tie_restarts_has_one_start_for_each_car(solver):
    result, _ = solved(solver, "tie-restarts", 13.5)
    assert [starts(each["kw"]) for each in result.schedules.values()] == [1] * 4


@every_solver
def test_battery_level_drift_has_levels_that_follow_from_the_power(solver):
    result, warned = solved(solver, "battery-level-drift", 1.125)
    for schedule in result.schedules.values():
        power = schedule["battery"]
        followed = 5 + np.where(power > 0, 0.95 * power, power / 0.95).cumsum()
        assert schedule["battery_level_kwh"] == pytest.approx(followed, abs=1e-5)
        assert followed.min() >= -1e-5 and followed.max() <= 10 + 1e-5
        assert "battery_charge_kw" not in schedule
    assert not warned


@every_solver
def test_negative_price_burn_writes_both_powers_and_warns(solver):
    result, warned = solved(solver, "negative-price-burn", -1.8298)
    for schedule in result.schedules.values():
        charge, discharge = schedule["battery_charge_kw"], schedule["battery_discharge_kw"]
        assert charge - discharge == pytest.approx(schedule["battery"], abs=1e-6)
        assert schedule["battery_level_kwh"] == pytest.approx(10 + (0.9 * charge - discharge / 0.9).cumsum(), abs=1e-5)
    assert len(warned) == 3 and all("both powers; one_direction" in each for each in warned)


@pytest.mark.parametrize("solver", ["central", "default"])
def test_negative_price_burn_in_one_direction(solver, edited):
    result, warned = solved(solver, edited("negative-price-burn", "charge_kw = 5", r"\g<0>\none_direction = true"))
    assert result.cost == pytest.approx(-1.5777, rel=1e-4 if solver == "central" else 1e-2)
    assert result.lower_bound <= -1.5776
    assert not warned and not any("battery_charge_kw" in each for each in result.schedules.values())


@every_solver
def test_cold_room_is_heated_at_full_power_until_it_is_warm(solver):
    result, [warning] = solved(solver, "cold-room", 15.3392)
    power, room = (result.schedules["home"][key] for key in ("heat_pump", "heat_pump_level_c"))
    cold = room < 20 - 1e-5
    assert list(np.flatnonzero(cold)) == [0, 1, 2, 3]
    assert power[cold] == pytest.approx(3)
    assert re.search(r"home\.toml.*full effort.*2\.2593 °C.*2027-01-12T12:00", warning)


@every_solver
def test_battery_above_max_comes_down_in_the_first_hour(solver):
    result, _ = solved(solver, "battery-above-max", 5.012)
    assert result.schedules["home"]["battery_level_kwh"].max() <= 9 + 1e-6


@every_solver
def test_car_already_plugged_is_told_how_to_write_tonights_stay(solver, edited):
    _, warned = solved(solver, "car-already-plugged", 12.23)
    tonight = re.search(r'arrival = "(.*)"', warned[0])
    assert datetime.fromisoformat(tonight[1]) == datetime(2027, 1, 12, 18)
    _, warned = solved(solver, edited("car-already-plugged", 'arrival = "18:00"', tonight[0]), 10.65)
    assert not warned


@every_solver
def test_car_beyond_horizon_leaves_for_later_what_can_wait(solver):
    result, warned = solved(solver, "car-beyond-horizon", 6.56)
    assert not warned and not result.schedules["home"]["kw"].any()


def test_car_beyond_horizon_without_defer_is_told_of_it(edited, tmp_path):
    folder = edited("car-beyond-horizon", "defer = true", "")
    with pytest.raises(gridveil.InputError, match=r"8 kWh short.*defer = true"):
        solved("default", folder)
    car = folder / "agents/home.toml"
    car.write_text(car.read_text().replace("energy_kwh = 30", "energy_kwh = 22"))
    _, [warning] = solved("default", folder, 6.56 + 11 * (0.26 + 0.22))
    assert "defer = true" in warning


@every_solver
def test_site_too_small_delivers_what_fits_and_spreads_the_lack(solver):
    result, warned = solved(solver, "site-too-small", 54.26)
    assert result.allocation_kw.sum() == pytest.approx(84, abs=1e-4)
    assert result.details["undelivered_kwh"] == pytest.approx(16, abs=1e-4)
    assert result.details["cost_by_part"]["agents"] == pytest.approx(32, abs=1e-3)
    for (name, schedule), warning in zip(result.schedules.items(), warned, strict=True):
        lack = stated("site-too-small", name, "ev")["energy_kwh"] - schedule["kw"].sum()
        assert 3 < lack < 8
        assert schedule["ev_undelivered_kwh"][-1] == pytest.approx(lack, abs=1e-5)
        assert float(re.search(rf"{name}\.toml.* ([\d.]+) kWh short", warning)[1]) == pytest.approx(lack, abs=1e-4)


def test_site_too_small_without_a_price_names_the_night(edited):
    result, _ = solved("default", edited("site-too-small", "shortfall_per_kwh = 2", ""))
    assert result.status == "infeasible"
    assert re.search("from 19:00 to 07:00.*1.33 kW more.*shortfall_per_kwh", result.details["message"])


@every_solver
def test_rooftop_export_cap_curtails_the_roofs(solver):
    result, _ = solved(solver, "rooftop-export-cap", -6.3222)
    assert result.allocation_kw.min() == pytest.approx(-12)
    for name, schedule in result.schedules.items():
        available = stated("rooftop-export-cap", name, "renewable")["available_kw"]
        assert schedule["roof_curtailed_kw"] - schedule["roof"] == pytest.approx(available, abs=1e-6)


@every_solver
def test_home_fuse_holds(solver):
    result, _ = solved(solver, "home-fuse", 20.6504)
    assert result.schedules["home"]["kw"].max() == pytest.approx(17.25, abs=1e-5)
    assert result.schedules["home"]["ev"].sum() == pytest.approx(30)


@every_solver
def test_battery_wear_keeps_batteries_idle(solver):
    result, _ = solved(solver, "battery-wear", 38.16)
    assert max(abs(each["battery"]).max() for each in result.schedules.values()) < 1e-5


@every_solver
def test_monthly_peak_is_used_in_full(solver):
    assert solved(solver, "monthly-peak", 14.6)[0].allocation_kw.max() == pytest.approx(20)


@every_solver
def test_generator_before_finishes_its_run(solver):
    result, _ = solved(solver, "generator-before", 43)
    assert result.details["dispatch"]["gen"]["kw"] == pytest.approx([10, 10, 15, 20, 25, 30, 0, 0])


@pytest.mark.parametrize("solver", ["central", "default"])
def test_two_days_of_homes_with_stores(solver):
    assert solved(solver, "two-days", -1.45011)[0].cost == pytest.approx(-1.45011, abs=1e-5)


@every_solver
@pytest.mark.parametrize("seed", range(4))
def test_cars_start_once_in_a_flat_tariff_under_an_import_limit_with_room_to_spare(solver, seed):
    random = np.random.default_rng(seed)
    scenario = gridveil.Scenario(start=datetime(2027, 1, 12, 17), step_minutes=15, periods=64)
    scenario.add_asset("grid", import_price=[0.32] * 20 + [0.18] * 31 + [0.32] * 13, import_limit_kw=40)
    for number in range(8):
        stay = {"arrival": f"{random.integers(18, 23)}:{random.integers(10, 60)}", "departure": "07:00"}
        scenario.add_device(f"car-{number}", "ev", **stay, energy_kwh=random.uniform(15, 35), max_kw=11)
    assert [starts(each["kw"]) for each in SOLVERS[solver](scenario).schedules.values()] == [1] * 8
