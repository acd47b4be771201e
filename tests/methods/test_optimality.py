"""Each method against the central solve, on the in-memory fleet."""

import numpy as np
import pytest
from support.comparison import agrees_with_central
from support.random_scenarios import Draw
from support.scenarios import figure_1, site
from support.simulation import Simulation

import gridveil
from gridveil.examples.scenarios import street
from gridveil.launch.scenario_files import write_scenario
from gridveil.protocol.constants import METHODS

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize("method", ["paper", "apm"])
def test_figure_1_needs_a_cut_and_costs_4(method):
    result = gridveil.run(figure_1(), method=method, in_memory=True)
    bounds = [entry["lower_bound"] for entry in result.details["history"] if entry["lower_bound"]]
    assert bounds[0] == pytest.approx(3)
    assert result.details["cuts"] == 1
    assert result.cost == pytest.approx(4)
    assert result.allocation_kw == pytest.approx([1, 2])


@pytest.mark.parametrize("method", METHODS)
def test_an_infeasible_site_names_the_short_period(method):
    result = gridveil.run(figure_1(import_limit_kw=[0.5, 3]), method=method, in_memory=True)
    assert (result.status, result.cost, result.schedules) == ("infeasible", None, {})
    assert result.details["shortfall_kw"] == pytest.approx([0.5, 0])
    assert "period 1 (2026-06-12T00:00:00+02:00" in result.details["message"]


@pytest.mark.parametrize(
    ("method", "count", "further_keys"),
    [("prices", 30, False), ("prices", 24, True), ("proximal", 24, False), ("proximal", 24, True), ("apm", 24, False)],
)
def test_random_scenarios(tmp_path, method, count, further_keys):
    statuses = set()
    for seed in range(count):
        scale = (1, 0.01, 1e4)[seed % 3]
        draw = Draw(seed, paper_form=method == "apm", most_periods=8, scale=scale, further_keys=further_keys)
        statuses.add(agrees_with_central(tmp_path / str(seed), draw.operator, draw.agents, method).status)
    assert statuses == {"optimal", "infeasible"}


@pytest.mark.parametrize(("method", "most_rounds"), [("apm", 200), ("prices", 8)])
def test_twenty_microgrids(method, most_rounds):
    rounds = []
    for seed in range(20):
        scenario = gridveil.example("microgrid", agents=16, seed=seed)
        result = gridveil.run(scenario, method=method, in_memory=True)
        assert result.cost == pytest.approx(gridveil.central(scenario).cost, rel=1e-6)
        rounds.append(result.rounds)
    assert np.mean(rounds) <= most_rounds


def test_quarter_hours_with_a_peak_price_take_few_rounds(tmp_path):
    assert agrees_with_central(tmp_path, *street(48, 5, step_minutes=15, stores=False), "prices").rounds <= 30


@pytest.mark.parametrize(("method", "most_rounds"), [("prices", 50), ("proximal", 250)])
def test_the_street_with_its_stores(tmp_path, method, most_rounds):
    result = agrees_with_central(tmp_path, *street(6, 0), method)
    assert {"battery", "water_heater"} <= set(result.schedules["home-0001"])
    assert result.rounds <= most_rounds


@pytest.mark.parametrize(("stores", "method"), [(False, "prices"), (True, "proximal")])
def test_with_no_method_the_fleet_decides(tmp_path, stores, method):
    assert agrees_with_central(tmp_path, *street(4, 0, stores=stores), None).details["method"] == method


def test_proximal_is_rough_in_few_rounds_and_bytes(tmp_path):
    write_scenario(tmp_path, *street(256, 0, step_minutes=15, stores=False))
    result = gridveil.run(tmp_path, method="proximal", gap=1e-3, in_memory=True)
    assert result.status == "optimal"
    assert result.rounds <= 80
    assert result.bytes["total"] / 256 <= 250_000


@pytest.mark.parametrize("method", ["prices", "proximal", "apm"])
def test_watts_beside_megawatts_keep_their_energy(method):
    scenario, powers = site(4, import_price=[3, 1, 2, 4], peak_price_per_kw=2), {"a": 0.04, "b": 7, "c": 200_000}
    for name, power in powers.items():
        scenario.add_device(name, "flexible_load", max_kw=power, energy_kwh=1.7 * power)
    result = gridveil.run(scenario, method=method, in_memory=True)
    assert result.cost == pytest.approx(gridveil.central(scenario).cost, rel=1e-6)
    for name, power in powers.items():
        assert result.schedules[name]["kw"].sum() == pytest.approx(1.7 * power, rel=1e-6)


def test_equal_prices_end_at_once():
    result = gridveil.run(figure_1(import_price=0.3), in_memory=True)
    assert (result.rounds, result.cost) == (2, pytest.approx(0.9))


@pytest.mark.parametrize("method", METHODS)
def test_a_time_limit_adopts_the_best_schedules_so_far(tmp_path, method):
    operator, agents = street(12, 1, stores=False)
    write_scenario(tmp_path, operator, agents)
    result = gridveil.run(tmp_path, method=method, time_limit=0, in_memory=True)
    assert result.status == "limit"
    assert result.cost >= gridveil.central(tmp_path).cost
    Simulation(operator).check(agents, result)


@pytest.mark.parametrize("method", ["prices", "proximal", "apm"])
def test_a_wider_gap_ends_sooner_and_is_kept(method):
    scenario = gridveil.example("microgrid", agents=32, seed=3)
    exact, loose = (gridveil.run(scenario, method=method, gap=gap, in_memory=True) for gap in (1e-6, 0.05))
    assert loose.rounds < exact.rounds
    assert loose.lower_bound <= exact.cost * (1 + 1e-9) <= loose.cost * (1 + 1e-6)
    assert loose.cost - loose.lower_bound <= 0.05 * loose.cost
