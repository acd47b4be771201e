"""The operator's own battery can follow what the result says, and takes the same keys as a household's."""

import numpy as np
import pytest
from night_cars import night_cars
from support.scenarios import site, with_agents

import gridveil

pytestmark = pytest.mark.parametrize(
    "solve",
    [gridveil.central, lambda *given, **out: gridveil.run(*given, in_memory=True, **out)],
    ids=["central", "run"],
)
BATTERY = {"name": "store", "capacity_kwh": 10, "charge_kw": 5, "charge_efficiency": 0.9, "discharge_efficiency": 0.9}


def with_battery(prices, **keys):
    scenario = with_agents(site(len(prices), import_price=prices), kw=5)
    scenario.add_asset("battery", **BATTERY, **keys)
    return scenario


@pytest.mark.parametrize("sunrise", range(2, 10))
def test_with_sun_to_spare_the_level_follows_from_the_power(solve, sunrise):
    scenario = night_cars((20, 5, 5))
    scenario.add_asset("renewable", available_kw=np.roll([30] * 12 + [0] * 12, sunrise))
    scenario.add_asset("fixed_load", kw=1)
    scenario.add_asset("battery", **BATTERY, initial_kwh=sunrise + 1)
    store = solve(scenario).details["dispatch"]["store"]
    given = np.array(store["kw"])
    assert store["level_kwh"] == pytest.approx(
        sunrise + 1 - np.where(given > 0, given / 0.9, given * 0.9).cumsum(), abs=1e-6
    )
    assert "charge_kw" not in store


def test_where_waste_pays_both_powers_are_written_with_a_warning(solve, tmp_path):
    with pytest.warns(UserWarning, match="'store' charges and discharges.*one_direction"):
        store = solve(with_battery([-1], initial_kwh=10), out=tmp_path).details["dispatch"]["store"]
    assert store["charge_kw"] + store["discharge_kw"] == pytest.approx([5 / 1.81, 0.81 * 5 / 1.81])
    assert "store_charge_kw,store_discharge_kw" in (tmp_path / "allocation.csv").read_text()
    assert solve(with_battery([-1], initial_kwh=10, one_direction=True)).cost == pytest.approx(-5)


def test_wear_and_the_end_value_count(solve):
    assert solve(with_battery([1, 2], initial_kwh=0, wear_per_kwh=0.8)).cost == pytest.approx(15)
    cycled = solve(with_battery([1, 2], initial_kwh=0, wear_per_kwh=0.5))
    assert cycled.details["cost_by_part"]["store wear"] == pytest.approx(0.5 * 4.05)
    filled = solve(with_battery([1, 2], initial_kwh=1, end_value_per_kwh=2.1))
    assert filled.details["cost_by_part"]["store end value"] == pytest.approx(-2.1 * 4.5)
    assert filled.cost == pytest.approx(15 + 5 - 2.1 * 4.5)
