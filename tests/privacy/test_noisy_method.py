"""Runs with --epsilon, on the in-memory fleet."""

import pytest
from support.random_scenarios import Draw
from support.simulation import Simulation

import gridveil
from gridveil.energy_io.scenario_folder import write_scenario

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize("seed", range(12))
def test_every_schedule_keeps_its_agents_rules_whatever_the_noise(tmp_path, seed, recwarn):
    draw = Draw(seed, most_periods=8, scale=(1, 0.01, 1e4)[seed % 3], further_keys=True, on_off=seed % 2)
    write_scenario(tmp_path, draw.operator, draw.agents)
    result = gridveil.run(tmp_path, epsilon=(0.1, 50)[seed // 6 % 2], in_memory=True)
    assert result.status == "estimated"
    simulation = Simulation(draw.operator)
    simulation.check_households(draw.agents, result, [str(each.message) for each in recwarn])
