"""Whatever a household is asked within its pattern, its devices can follow the answer."""

from itertools import product

import numpy as np
import pytest
from households import Awkward, flows_by_device
from support.simulation import Simulation

from gridveil.agent_node.answers.batch import StepWeights
from gridveil.agent_node.answers.charging_pattern import charging_bounds, charging_periods, count_starts
from gridveil.agent_node.answers.connections import ConnectedPortfolio
from gridveil.agent_node.answers.plain import made_plain
from gridveil.agent_node.answers.portfolio import Portfolio
from gridveil.agent_node.answers.turns import Turns
from gridveil.agent_node.devices.shapes import Switching
from gridveil.agent_node.schedule import schedule_columns
from gridveil.protocol.steps import Plain

KINDS = ("ev", "ev", "appliance", "v2g", "battery", "heat_pump")
EVERYONE_COMMITS = np.zeros(2)


def drawn(seed, folder):
    """With odd seeds, each household has a fuse that just holds its devices when nobody schedules them."""
    draw = Awkward(seed, further_keys=True, on_off=True)
    agents = {name: draw.devices(draw.random.choice(KINDS, 3)) for name in "abcd"}
    homes = draw.read(folder / "free", agents)
    portfolio = Portfolio([home.shapes for home in homes])
    if seed % 2:
        followable = Turns(portfolio, homes).followable(portfolio.uncontrolled())
        for tables, power in zip(agents.values(), portfolio.power(followable), strict=True):
            tables["connection"] = {"import_limit_kw": max(power.max().item(), 0) + 0.1}
        homes = draw.read(folder / "limited", agents)
        portfolio = ConnectedPortfolio([home.shapes for home in homes], [home.connection for home in homes])
    return draw, agents, homes, portfolio


def follow(draw, agents, homes, portfolio, flows):
    simulation = Simulation(draw.operator)
    simulation.own_costs = simulation.undelivered = 0
    for row, (tables, home) in enumerate(zip(agents.values(), homes, strict=True)):
        simulation.yields = any("at its minimum power" in each.summary for each in home.notes.warnings)
        simulation.household(tables, schedule_columns(home, flows_by_device(portfolio, flows, row)))


@pytest.mark.parametrize("seed", range(16))
def test_steps_within_a_pattern_keep_the_rules(seed, tmp_path):
    draw, _, homes, portfolio = case = drawn(seed, tmp_path)
    turns, flows, patterns = Turns(portfolio, homes), portfolio.start(), portfolio.free
    for _ in range(3):
        weights = StepWeights(10 ** draw.number(-2, 0))
        flows, patterns = turns.step(flows, draw.prices(), weights, patterns, seed, EVERYONE_COMMITS)
        follow(*case, flows)


@pytest.mark.parametrize("seed", range(16))
def test_a_mix_that_breaks_the_rules_is_replaced_by_one_that_keeps_them(seed, tmp_path):
    draw, _, homes, portfolio = case = drawn(seed, tmp_path)
    mix = np.mean([portfolio.cheapest(draw.prices(), 1) for _ in range(3)], axis=0)
    mix = made_plain(portfolio, homes, mix, Plain(0), np.empty(0))
    follow(*case, Turns(portfolio, homes).followable(mix))


@pytest.mark.parametrize("seed", range(40))
def test_a_cars_periods_hold_its_energy_within_its_starts(seed):
    random = np.random.default_rng(seed)
    periods, max_starts = random.integers(1, 60), [None, 1, 2, 5][seed % 4]
    upper = np.pad(11 * np.r_[random.random(), np.ones(periods), random.random()], 2)
    least = random.choice([0.01, 0.38, 0.9, 1]) * upper
    target = upper * random.choice([0, 1e-3, 1, *random.random(5)])
    slope, curvature = random.normal(size=len(upper)), 10 ** random.uniform(-3, 1, len(upper))
    on = charging_periods(target, slope, curvature, upper, Switching(least, max_starts), random)
    lower, most = charging_bounds(on, least, upper)
    assert lower.sum() - 1e-9 <= target.sum() <= most.sum() + 1e-6
    assert count_starts(on) <= (max_starts or len(on))


def test_only_the_last_charging_period_has_no_minimum():
    for on in map(np.array, product([False, True], repeat=5)):
        lower, upper = charging_bounds(on, np.full(5, 4.0), np.full(5, 11.0))
        assert list(np.flatnonzero(lower)) == list(np.flatnonzero(on)[:-1])
        assert list(upper) == list(11 * on)
