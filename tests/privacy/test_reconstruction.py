"""The curious operator, and how its guesses are scored."""

import json
from datetime import timedelta

import numpy as np
import pytest

from gridveil.audit.attack.cars import limits
from gridveil.audit.attack.replay import replay
from gridveil.audit.observing import observe
from gridveil.audit.stays import by_chance, matches, true_stays
from gridveil.cli.main import main
from gridveil.energy_io.scenario_folder import write_scenario
from gridveil.examples.scenarios import street
from gridveil.launch.load_model import load_model
from gridveil.launch.scenario_files import agent_paths
from gridveil.operator_node.options import NetworkOptions, SolveOptions
from gridveil.protocol.questions import Accelerate, Project
from gridveil.protocol.steps import Step


@pytest.fixture
def cars(tmp_path):
    write_scenario(tmp_path / "cars", *street(6, 1, step_minutes=30, stores=False))
    return tmp_path / "cars"


def attack(capsys, folder, *options):
    assert main(["audit", str(folder), "--reconstruct", "--json", "--out", str(folder.parent), *options]) == 0
    return json.loads(capsys.readouterr().out)["reconstruction"]


def test_exact_sums_give_away_every_car(cars, capsys):
    found = attack(capsys, cars)
    assert (found["cars"], found["recovered"]) == (6, 6) and found["by_chance"] < 2
    assert (cars.parent / "stays.png").read_bytes().startswith(b"\x89PNG")


def test_cars_that_are_much_alike_are_not_taken_for_one(tmp_path, capsys):
    operator, agents = street(6, 1, stores=False)
    [car] = agents["home-0001"]["ev"]
    alike = {
        name: {"ev": [car | {"departure": car["departure"] - timedelta(minutes=20 * n), "energy_kwh": 5 + n}]}
        for n, name in enumerate(agents)
    }
    write_scenario(tmp_path / "cars", operator, alike)
    assert attack(capsys, tmp_path / "cars", "--time-limit", "2")["recovered"] >= 4


def test_noisy_sums_do_not(cars, capsys, seeded_noise):
    assert attack(capsys, cars, "--epsilon", "1", "--runs", "1", "--time-limit", "2")["recovered"] <= 2


def test_the_search_keeps_to_its_time_limit(cars, capsys):
    assert attack(capsys, cars, "--time-limit", "0")["timed_out"]


@pytest.mark.parametrize("method", ["proximal", "apm", "paper"])
def test_the_attack_replays_what_the_true_cars_answered(cars, method):
    """If it did not, the attack on that method would fail for no good reason."""
    model = load_model(cars / "operator.toml", None, print)
    run, horizon = observe(model, agent_paths(cars), SolveOptions(method, gap=1e-2), NetworkOptions()), model.horizon
    rounds = [each for each in run.heard if isinstance(each[0], Project | Accelerate | Step)][:12]
    stays, kw = true_stays(run.group.households, horizon)
    truth = np.column_stack([stays[:, :2], stays[:, 2] / kw / horizon.hours, kw])
    assert limits(truth, horizon.periods)[2].sum() * horizon.hours == pytest.approx(stays[:, 2].sum())
    replayed = replay([question for question, _ in rounds], truth, horizon.periods).sum(axis=0)
    heard = [total.power if method == "proximal" else total[0] for _, total in rounds]
    assert len(rounds) > 2 and replayed == pytest.approx(np.array(heard), abs=1e-5)


def test_a_guess_recovers_one_car_at_most_and_must_be_right_in_all_three():
    stays, period_kwh = np.array([[10, 20, 8.0], [10, 20, 8], [30, 40, 8], [50, 60, 8]]), np.full(4, 2.0)
    guesses = np.array([[11, 19, 10.0], [30, 41.1, 8], [50, 60, 10.1]])
    assert sorted(matches(stays, period_kwh, guesses)) == [-1, -1, -1, 0]


def test_chance_finds_cars_that_are_alike_and_few_that_differ():
    assert by_chance(np.tile([1, 9, 5.0], (10, 1)), np.ones(10)) == 10
    assert by_chance(5.0 * np.arange(30).reshape(10, 3), np.ones(10)) < 0.5
