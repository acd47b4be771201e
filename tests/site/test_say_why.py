"""An infeasible site says when it is short, by how much, and what to change."""

import re
from functools import partial

import numpy as np
import pytest
from night_cars import night_cars
from support.scenarios import site, with_agents

import gridveil
from gridveil.protocol.constants import METHODS

SOLVERS = {"central": gridveil.central} | {name: partial(gridveil.run, method=name, in_memory=True) for name in METHODS}
every_solver = pytest.mark.parametrize("solver", SOLVERS)
solvers_of_stores = pytest.mark.parametrize("solver", ["central", "prices", "proximal"])


def why(solver, scenario, **options):
    result = SOLVERS[solver](scenario, **options)
    assert (result.status, result.schedules) == ("infeasible", {})
    return result.details["message"], result.details["shortfall_kw"]


@every_solver
def test_a_site_that_is_too_small_names_the_whole_night(solver):
    message, shortfall = why(solver, night_cars((40, 35, 25), import_limit_kw=7))
    for phrase in ("from 19:00 to 07:00", "1.33 kW more", "16 kWh", "import_limit_kw by 1.34 kW", "shortfall_per_kwh"):
        assert phrase in message
    assert shortfall == pytest.approx([0] * 7 + [4 / 3] * 12 + [0] * 5, abs=1e-3)


@every_solver
def test_each_short_stretch_is_named_and_no_other(solver):
    scenario = night_cars((40, 35, 25), import_limit_kw=7)
    scenario.add_device("van", "ev", arrival="13:00", departure="15:00", energy_kwh=15, max_kw=11)
    scenario.add_device("van", "ev", arrival="08:00", departure="11:00", energy_kwh=20, max_kw=11)
    message, _ = why(solver, scenario)
    assert re.findall(r"from (\d\d):00 to (\d\d):00", message) == [("13", "15"), ("19", "07")]


@every_solver
def test_power_with_nowhere_to_go_names_the_export_limit(solver):
    message, shortfall = why(solver, with_agents(site(4, import_price=1, export_limit_kw=2), kw=[0, -3, -5, -1]))
    assert "from 01:00 to 03:00" in message and "export_limit_kw by 3 kW" in message and "[[renewable]]" in message
    assert shortfall == pytest.approx([0, -1, -3, 0], abs=1e-3)


@every_solver
def test_an_island_and_a_master_function_are_told_their_own_remedies(solver):
    island = with_agents(site(4), "flexible_load", energy_kwh=20, max_kw=10)
    island.add_asset("generator", max_kw=4, min_kw=1, cost=[{"up_to_kw": 4, "per_kwh": 1}])
    assert re.search(r"1 kW more .*add a \[grid\].*max_kw", why(solver, island)[0])
    no_assets = with_agents(site(2), "flexible_load", energy_kwh=3, max_kw=2)
    message, _ = why(solver, no_assets, master=lambda allocation: (allocation[0], [allocation <= 1]))
    assert "0.5 kW more" in message and "master function" in message and "operator.toml" not in message


@solvers_of_stores
@pytest.mark.parametrize("seed", range(3))
def test_the_stated_power_is_enough_and_less_is_not(solver, seed):
    def drawn(limit_kw):
        random, scenario = np.random.default_rng(seed), site(8, import_price=1, import_limit_kw=limit_kw)
        for name in "abc":
            arrival, hours = random.integers(0, 4), random.integers(2, 5)
            stay = {"arrival": f"{arrival:02}:00", "departure": f"{arrival + hours:02}:00"}
            scenario.add_device(name, "ev", **stay, energy_kwh=hours * random.uniform(3, 9), max_kw=11)
        scenario.add_device("a", "battery", capacity_kwh=4, initial_kwh=1, charge_kw=2, wear_per_kwh=50)
        return scenario

    extra_kw = float(re.search(r"import_limit_kw by ([\d.]+) kW", why(solver, drawn(2))[0])[1])
    assert gridveil.central(drawn(2 + extra_kw)).status == "optimal"
    assert gridveil.central(drawn(2 + 0.98 * extra_kw)).status == "infeasible"
