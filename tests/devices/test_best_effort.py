"""Devices that cannot do all that their files ask: what gives way, and what their owner is told."""

import warnings

import numpy as np
import pytest
from support.scenarios import site, with_agents

import gridveil

ROOM = {"cop": 3, "loss_kw_per_c": 0.2, "min_c": 20, "max_c": 24}
GIVES_BACK = {"arrival": "02:00", "max_kw": 11, "energy_kwh": 0, "capacity_kwh": 60, "discharge_kw": 11}


def solved(scenario, solve=gridveil.central):
    """The schedule of the agent "a", and the warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = solve(scenario)
    assert result.status == "optimal"
    return result.schedules["a"], "\n".join(str(each.message) for each in caught)


def behind_fuse(periods, limit_kw, **devices):
    scenario = with_agents(site(periods, import_price=1), "connection", import_limit_kw=limit_kw)
    for kind, keys in devices.items():
        scenario.add_device("a", kind, **keys)
    return scenario


@pytest.mark.parametrize("capacity", [0.05, 0.2, 0.5])
def test_a_light_room_is_not_heated_for_a_frost_that_is_days_away(capacity):
    room = ROOM | {"max_kw": 1.2, "capacity_kwh_per_c": capacity, "initial_c": 21}
    scenario = with_agents(site(60, import_price=1), "heat_pump", **room, outdoor_c=[5] * 55 + [-25] * 5)
    (central, warned), (private, _) = solved(scenario), solved(scenario, lambda s: gridveil.run(s, in_memory=True))
    assert private["kw"].sum() == pytest.approx(central["kw"].sum(), rel=1e-6)
    assert [private["kw"][3], private["kw"][-1]] == pytest.approx([1, 1.2], abs=1e-4)
    assert "full effort" in warned


def test_a_hot_room_is_cooled_at_full_power_and_a_cold_night_is_endured():
    room = ROOM | {"max_kw": 1, "capacity_kwh_per_c": 1, "initial_c": 30, "mode": "cool"}
    schedule, warned = solved(with_agents(site(12, import_price=1), "heat_pump", **room, outdoor_c=[32] * 6 + [5] * 6))
    temperature = schedule["heat_pump_level_c"]
    assert schedule["kw"][temperature > 24.001] == pytest.approx([1, 1, 1])
    assert schedule["kw"][6:] == pytest.approx(0, abs=1e-5)
    assert f"worst miss is {20 - temperature[-1]:.3f}"[:-1] in warned


def test_a_cars_band_holds_from_its_arrival():
    car = GIVES_BACK | {"departure": "05:00", "min_kwh": 20}
    assert not solved(with_agents(site(6, import_price=1), "ev", **car, initial_kwh=15))[1]
    _, warned = solved(with_agents(site(6, import_price=1), "ev", **car, initial_kwh=5))
    assert "4 kWh, at the end of the period from 2026-06-12T02:00" in warned


def test_a_car_gives_nothing_back_below_its_chargers_minimum():
    car = GIVES_BACK | {"departure": "05:00", "initial_kwh": 30, "phases": 3, "discharge_kw": 3.7}
    scenario = site(6, import_price=[9, 9, 9, 1, 1, 1], export_price=[8, 8, 8, 0, 0, 0], export_limit_kw=9)
    schedule, warned = solved(with_agents(scenario, "ev", **car))
    assert not schedule["kw"].any() and "discharge_kw: is below the charger's minimum" in warned


def test_a_car_that_is_less_than_one_minimum_step_too_full_stays_so():
    car = GIVES_BACK | {"departure": "03:00", "initial_kwh": 49, "max_kwh": 48, "phases": 3}
    schedule, warned = solved(with_agents(site(4, import_price=1), "ev", **car))
    assert not schedule["kw"].any() and "at its minimum power. The worst miss is 1 kWh" in warned


def test_a_cold_room_yields_to_an_appliance_behind_a_fuse():
    """Half a programme in each hour would leave the room its full power, but no appliance can run so."""
    room = ROOM | {"max_kw": 2, "capacity_kwh_per_c": 8, "initial_c": 15, "outdoor_c": 0}
    washer = {"kw": 2, "minutes": 60, "earliest_start": "00:00", "latest_end": "02:00"}
    schedule, warned = solved(behind_fuse(2, 3, heat_pump=room, appliance=washer))
    assert np.array([schedule["appliance"], schedule["heat_pump"]]).ravel() == pytest.approx([0, 2, 2, 1], abs=1e-5)
    assert "cannot stay within its limits behind the connection" in warned


@pytest.mark.parametrize(
    ("keys", "limit", "problem"),
    [({}, 4, "too little for the energy.*if_short"), ({"energy_kwh": 6, "phases": 3}, 4, "on/off rules.*min_kw")],
)
def test_a_fuse_that_a_car_cannot_live_with_is_an_error_unless_it_may_go_short(keys, limit, problem):
    car = {"arrival": "00:00", "departure": "03:00", "energy_kwh": 20, "max_kw": 11} | keys
    with pytest.raises(gridveil.InputError, match=f"import_limit_kw: leaves .*{problem}"):
        solved(behind_fuse(3, limit, ev=car))
    schedule, warned = solved(behind_fuse(3, limit, ev=car | {"if_short": "cap"}))
    assert schedule["kw"].sum() == pytest.approx(4 if keys else 12)
    assert f"It is {2 if keys else 8} kWh short" in warned


def test_an_appliance_whose_window_is_already_open_is_told_how_to_write_it():
    washer = {"kw": 2, "earliest_start": "23:00", "latest_end": "06:00"}
    advice = 'earliest_start = "2026-06-11T23:00"'
    assert advice in solved(with_agents(site(24, import_price=1), "appliance", **washer, minutes=60))[1]
    with pytest.raises(gridveil.InputError, match=f"2026-06-12 23:00 to 2026-06-13 06:00.*{advice}"):
        solved(with_agents(site(24, import_price=1), "appliance", **washer, minutes=90))


def test_a_voltage_in_another_unit_is_refused():
    car = {"arrival": "00:00", "departure": "03:00", "energy_kwh": 5, "max_kw": 11, "volts": 0.23}
    with pytest.raises(gridveil.InputError, match=r"volts: is 0\.23.*at least 50"):
        solved(with_agents(site(3, import_price=1), "ev", **car))


@pytest.mark.parametrize(("lack", "warns"), [(1e-5, False), (0.01, True)])
def test_a_lack_as_small_as_the_gap_is_written_without_a_warning(lack, warns):
    car = {"arrival": "00:00", "departure": "01:00", "energy_kwh": 10 + lack, "max_kw": 10, "shortfall_per_kwh": 2}
    schedule, warned = solved(with_agents(site(1, import_price=1), "ev", **car))
    assert schedule["ev_undelivered_kwh"] == pytest.approx([lack], abs=1e-8)
    assert bool(warned) == warns
