"""The stores' exact answers against HiGHS, and the C kernel against the Python that stands in for it."""

import numpy as np
import pytest
from households import Awkward, Reference, flows_by_device

from gridveil.agent_node.answers import level_recursion
from gridveil.agent_node.answers.batch import StepWeights
from gridveil.agent_node.answers.level_recursion import Bands, fill_pieces
from gridveil.agent_node.answers.portfolio import Portfolio
from gridveil.agent_node.answers.stores import Batteries

KINDS = ("battery", "battery", "v2g", "water_heater", "heat_pump", "renewable", "ev")
seeded = pytest.mark.parametrize("seed", range(20))


def drawn(seed, folder):
    """One household for each kind, so that unlike stores share a batch."""
    draw = Awkward(seed, most_periods=16, further_keys=True)
    homes = draw.read(folder, {f"a{n}": draw.devices([kind]) for n, kind in enumerate(KINDS)})
    return draw, Portfolio([home.shapes for home in homes]), [Reference(home.shapes) for home in homes]


@seeded
def test_the_cheapest_profile_equals_an_lp_solve(seed, tmp_path):
    draw, portfolio, references = drawn(seed, tmp_path)
    for cost_weight in (0, draw.number(0.2, 3)):
        prices = draw.prices()
        flows = portfolio.cheapest(prices, cost_weight)
        stated = portfolio.power(flows) @ prices + cost_weight * portfolio.own_costs(flows)
        for row, reference in enumerate(references):
            cost = reference.cost(flows_by_device(portfolio, flows, row), prices, cost_weight)
            assert [cost, stated[row]] == pytest.approx([reference.least(prices, cost_weight)] * 2, abs=1e-6)


@seeded
def test_no_profile_improves_on_a_projection(seed, tmp_path):
    """A point is the minimum of a convex function just if it is cheapest at that function's own slope there."""
    draw, portfolio, references = drawn(seed, tmp_path)
    centre, prices = draw.random.normal(0, 3, portfolio.start().shape), draw.prices()
    weights = StepWeights(10 ** draw.number(-2, 1), seed % 3 / 2)
    flows = portfolio.step(centre, prices, weights, portfolio.free)
    moved = portfolio.power(flows - centre) / portfolio.summed(lambda section: section.batch.weight)
    for row, reference in enumerate(references):
        least, most, _ = portfolio.reach()[row]
        slope = np.where(most - least > 1e-6, prices + weights.rho * moved[row], 0)
        cost = reference.cost(flows_by_device(portfolio, flows, row), slope, weights.cost_weight)
        assert cost == pytest.approx(reference.least(slope, weights.cost_weight), abs=1e-6 * (1 + abs(slope).max()))


@seeded
def test_the_reach_holds_every_profile_and_the_baseline_keeps_the_limits(seed, tmp_path):
    draw, portfolio, references = drawn(seed, tmp_path)
    unit = np.eye(draw.periods)[draw.random.integers(draw.periods)]
    for row, (reference, (least, most, _)) in enumerate(zip(references, portfolio.reach(), strict=True)):
        assert least @ unit <= reference.least(unit, 0) + 1e-6
        assert most @ unit >= -reference.least(-unit, 0) - 1e-6
        for flows in (portfolio.uncontrolled(), portfolio.start()):
            reference.cost(flows_by_device(portfolio, flows, row), unit, 0)


@seeded
def test_a_battery_that_stops_wasting_keeps_its_limits_and_takes_no_more(seed, tmp_path):
    draw, portfolio, references = drawn(seed, tmp_path)
    flows = np.mean([portfolio.cheapest(draw.prices() - shift, 0) for shift in (0, 0, 1)], axis=0)
    allowed, changed = draw.random.random(draw.periods) < 0.8, flows.copy()
    for section in (each for each in portfolio.sections if isinstance(each.batch, Batteries)):
        section.of(changed)[:] = power, discharge = section.batch.without_waste(section.of(flows), allowed)
        assert not np.minimum(power + discharge, discharge)[:, allowed].any()
    assert (changed[:, ~allowed] == flows[:, ~allowed]).all()
    assert (portfolio.power(changed) <= portfolio.power(flows) + 1e-9).all()
    for row, reference in enumerate(references):
        before, after = (reference.cost(flows_by_device(portfolio, each, row), 0, 1) for each in (flows, changed))
        assert after <= before + 1e-9


@pytest.mark.skipif(not level_recursion.IS_COMPILED, reason="the C kernel is not built")
@pytest.mark.parametrize("seed", range(10))
def test_the_c_kernel_equals_the_python_recursion(seed):
    """Rounded prices tie, pieces may be flat or empty, and the band lies around a path that can be followed."""
    random = np.random.default_rng(seed)
    kinds, stores, periods = random.integers(1, 5), 30, random.integers(1, 40)
    edges = np.sort(random.normal(size=(2 * kinds, stores, periods)).round(random.choice([0, 1, 6])), axis=0)
    start, stop = edges[::2], np.where(random.random((kinds, stores, periods)) < 0.5, edges[::2], edges[1::2])
    length, base = np.maximum(random.normal(1, 1, start.shape), 0), random.normal(-1, 1, (stores, periods))
    keep, initial = random.choice([1, 1, 0.99, 0.5, 1e-6, 0], stores), random.normal(size=stores)
    path, level = base + (length * random.random(length.shape)).sum(axis=0), initial
    for t in range(periods):
        path[:, t] = level = keep * level + path[:, t]
    below, above = random.choice([0, 0.3, 2, np.inf], (2, stores, periods))
    problem = np.array([start, stop, length]), Bands(base, path - below, path + above, initial, keep)
    end_value = random.normal(size=stores).round()
    in_c, in_python = (fill_pieces(*problem, end_value, compiled) * length for compiled in (True, False))
    assert in_c == pytest.approx(in_python, abs=1e-7)
