"""The answers of households behind a fuse and an export cap, against HiGHS."""

import numpy as np
import pytest
from households import Awkward, Reference, flows_by_device

from gridveil.agent_node.answers.batch import StepWeights
from gridveil.agent_node.answers.connections import ConnectedPortfolio
from gridveil.agent_node.answers.portfolio import Portfolio

KINDS = ("battery", "v2g", "water_heater", "heat_pump", "renewable", "ev", "flexible_load", "fixed_load")
seeded = pytest.mark.parametrize("seed", range(15))


def drawn(seed, folder):
    """Three households, whose limits lie just around a profile that they can follow. So they bind, and can be kept."""
    draw = Awkward(seed, further_keys=True)
    agents = {name: draw.devices(["battery", *draw.random.choice(KINDS, 3)]) for name in "abc"}
    free = Portfolio([home.shapes for home in draw.read(folder / "free", agents)])
    for tables, power in zip(agents.values(), free.power(free.start()), strict=True):
        room = draw.random.choice([0, 0.2, 1])
        limits = np.maximum([power, -power], 0) + room
        tables["connection"] = {"import_limit_kw": limits[0].tolist(), "export_limit_kw": limits[1].max().item()}
    homes = draw.read(folder / "limited", agents)
    portfolio = ConnectedPortfolio([home.shapes for home in homes], [home.connection for home in homes])
    return draw, portfolio, [Reference(home.shapes, home.connection) for home in homes]


@seeded
def test_the_cheapest_profile_equals_an_lp_solve(seed, tmp_path):
    draw, portfolio, references = drawn(seed, tmp_path)
    prices, cost_weight = draw.prices(), seed % 2
    flows = portfolio.cheapest(prices, cost_weight)
    for row, reference in enumerate(references):
        cost = reference.cost(flows_by_device(portfolio, flows, row), prices, cost_weight)
        assert cost == pytest.approx(reference.least(prices, cost_weight), abs=1e-6)
        for other in (portfolio.uncontrolled(), portfolio.start()):
            assert reference.cost(flows_by_device(portfolio, other, row), prices, cost_weight) >= cost - 1e-6


@seeded
def test_every_step_keeps_the_limits_and_the_bound_closes_on_the_optimum(seed, tmp_path):
    draw, portfolio, references = drawn(seed, tmp_path)
    prices, flows = draw.prices(), portfolio.start()
    least = np.array([reference.least(prices, 1) for reference in references])
    for _ in range(60):
        flows = portfolio.step(flows, prices, StepWeights(0.05), portfolio.free)
        costs = [each.cost(flows_by_device(portfolio, flows, row), prices, 1) for row, each in enumerate(references)]
        bounds = portfolio.least_costs(prices, 1)
        assert (bounds <= least + 1e-7).all()
        if (costs - bounds).max() < 1e-3:
            break
    assert costs == pytest.approx(bounds, abs=1e-2)
