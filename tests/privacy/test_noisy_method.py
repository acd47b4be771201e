"""Runs with --epsilon, on the in-memory fleet."""

import json
import re

import numpy as np
import pytest
from support.random_scenarios import Draw
from support.scenarios import site
from support.simulation import Simulation

import gridveil
from gridveil.cli.main import main
from gridveil.energy_io.scenario_folder import write_scenario
from gridveil.examples.scenarios import street
from gridveil.launch.in_memory import MemoryFleet
from gridveil.launch.load_model import load_model
from gridveil.operator_node.fleet import FleetChanged
from gridveil.operator_node.master.compiled import compile_model
from gridveil.operator_node.noisy.advice import small_group_warning
from gridveil.operator_node.noisy.estimator import Estimate
from gridveil.operator_node.noisy.options import NoiseOptions
from gridveil.operator_node.noisy.site_limits import Margins

pytestmark = [pytest.mark.filterwarnings("ignore::UserWarning"), pytest.mark.usefixtures("seeded_noise")]


@pytest.mark.parametrize("seed", range(8))
def test_every_schedule_keeps_its_agents_rules_whatever_the_noise(tmp_path, seed, recwarn):
    draw = Draw(seed, most_periods=8, scale=(1, 0.01, 1e4)[seed % 3], further_keys=True, on_off=seed % 2)
    write_scenario(tmp_path, draw.operator, draw.agents)
    result = gridveil.run(tmp_path, epsilon=(0.1, 50)[seed // 4], in_memory=True)
    assert result.status == "estimated"
    simulation = Simulation(draw.operator)
    simulation.check_households(draw.agents, result, [str(each.message) for each in recwarn])


def night(agents=200, **grid):
    """Cars that need 2 kW each on average, and would all take 8 kW in the two cheap periods."""
    scenario = site(8, import_price=[0.3, 0.3, 0.3, 0.1, 0.1, 0.3, 0.3, 0.3], **grid)
    for number in range(agents):
        scenario.add_device(f"car-{number}", "flexible_load", energy_kwh=12 + number % 9, max_kw=11)
    return scenario


def true_total(result):
    return sum(schedule["kw"] for schedule in result.schedules.values())


def test_the_audit_shows_that_a_large_fleet_keeps_most_of_the_saving(tmp_path, capsys):
    write_scenario(tmp_path, *street(200, 0, stores=False))
    assert main(["audit", str(tmp_path), "--epsilon=8", "--runs=2", "--json"]) == 0
    printed = capsys.readouterr()
    price = json.loads(printed.out)["price"]
    assert 0.75 < price["share_kept"] <= 1.001 and "swamp" not in printed.err
    assert price["optimal_cost"] == pytest.approx(gridveil.central(tmp_path).cost, rel=2e-4)
    assert price["runs"][0]["true_cost"] != price["runs"][1]["true_cost"]


def test_a_hard_limit_gets_a_margin_and_the_true_total_keeps_it():
    result = gridveil.run(night(import_limit_kw=1000), epsilon=8, risk=1e-6, in_memory=True)
    privacy, total = result.details["privacy"], true_total(result)
    assert 700 < total.max() <= 1000
    assert privacy["margin_kw"][3] > 0 and privacy["risk"] < 0.05
    assert (abs(total - result.allocation_kw) < 6 * np.array(privacy["allocation_spread_kw"])).all()


def test_the_noise_does_not_start_a_generator_that_the_optimum_leaves_off():
    scenario = night(import_limit_kw=1000)
    scenario.add_asset("generator", name="g", max_kw=2000, cost=[{"up_to_kw": 2000, "per_kwh": 0.4}], start_cost=500)
    assert 800 < true_total(gridveil.run(scenario, epsilon=8, risk=1e-3, in_memory=True)).max() <= 1000


def test_a_site_that_cannot_absorb_the_error_is_told_so():
    result = gridveil.run(night(import_limit_kw=402), epsilon=1, clip_kw=30, in_memory=True)
    assert result.status == "estimated" and result.details["privacy"]["risk"] > 0.05
    assert "The site cannot absorb the error" in result.details["message"]


def test_a_site_with_no_limit_in_reach_has_no_margin():
    privacy = gridveil.run(night(export_limit_kw=1e5), epsilon=8, sums=6, clip_kw=20, in_memory=True).details["privacy"]
    assert (privacy["margin_kw"], privacy["risk"], privacy["sums"], privacy["clip_kw"]) == (None, None, 6, 20)


def test_the_time_limit_still_settles():
    result = gridveil.run(night(3), epsilon=1, time_limit=0, in_memory=True)
    assert (result.status, result.details["privacy"]["sums"]) == ("limit", 2)
    assert true_total(result).sum() == pytest.approx(39)


def test_losing_an_agent_in_the_closing_round_overdraws_nothing(monkeypatch):
    ask, lost = MemoryFleet.ask, []

    def ask_and_lose(fleet, question):
        total = ask(fleet, question)
        if question.settles and not lost:
            lost.append(question)
            raise FleetChanged
        return total

    monkeypatch.setattr(MemoryFleet, "ask", ask_and_lose)
    result = gridveil.run(night(3), epsilon=1, sums=4, in_memory=True)
    assert (result.status, result.details["privacy"]["sums"]) == ("estimated", 5)


def test_the_advice_for_a_small_group_names_a_size_and_an_epsilon_that_need_none():
    def advice(epsilon, agents):
        return small_group_warning(NoiseOptions(epsilon), agents, "neighbours", None)

    size, epsilon = re.search(r"about (\d+) agents, or --epsilon ([\d.]+)\.", advice(1, 24)).groups()
    assert advice(1, int(size)) is None and advice(float(epsilon), 24) is None
    assert advice(1, int(0.8 * int(size))) and advice(0.8 * float(epsilon), 24)
    assert "default sharing" in small_group_warning(NoiseOptions(1), 256, "full", None)


def test_large_errors_are_taken_to_be_likelier_where_the_fleet_feeds_in(tmp_path):
    site(24, import_price=0.3, import_limit_kw=1000).save(tmp_path)
    compiled = compile_model(load_model(tmp_path / "operator.toml", None, print), 1000)
    margins, estimate = Margins(compiled, 1000, risk=0.05), Estimate(np.full(24, 965.0), 10 * np.eye(24))
    # 3.5 standard deviations, in any of 24 periods: 0.6% if errors are normal, and 6% with heavy tails.
    assert margins.outlook(estimate, 60).breaches <= 4
    margins.feeds_in = True
    assert 6 <= margins.outlook(estimate, 60).breaches <= 24
