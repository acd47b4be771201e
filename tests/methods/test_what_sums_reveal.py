"""The operator's view depends on the fleet as a whole, not on who holds what."""

import numpy as np
import pytest

from gridveil.agent_node.household_group import HouseholdGroup
from gridveil.examples.scenarios import street
from gridveil.launch.in_memory import run_in_memory
from gridveil.launch.load_model import load_model
from gridveil.launch.scenario_files import agent_paths, write_scenario
from gridveil.operator_node.options import NetworkOptions, SolveOptions
from gridveil.protocol import ring
from gridveil.protocol.constants import METHODS


@pytest.fixture
def sums_seen(tmp_path_factory, monkeypatch):
    total = HouseholdGroup.total

    def run(operator, agents, method):
        folder, seen = tmp_path_factory.mktemp("scenario"), []
        monkeypatch.setattr(HouseholdGroup, "total", lambda *asked: seen.append(total(*asked)) or seen[-1])
        write_scenario(folder, operator, agents)
        run_in_memory(
            load_model(folder / "operator.toml", None, print),
            agent_paths(folder),
            SolveOptions(method),
            NetworkOptions(),
        )
        assert len(seen) > 2
        return [words.view(np.int64) for words in seen]

    return run


def same(first, second):
    return len(first) == len(second) and all(map(np.array_equal, first, second))


@pytest.mark.parametrize("method", METHODS)
def test_swapping_two_agents_data_changes_no_sum(sums_seen, method):
    operator, agents = street(4, 2, stores=method in ("prices", "proximal"))
    first, second, *_ = agents
    swapped = agents | {first: agents[second], second: agents[first]}
    replaced = agents | {first: agents[second]}
    original = sums_seen(operator, agents, method)
    assert same(original, sums_seen(operator, swapped, method))
    assert not same(original, sums_seen(operator, replaced, method))


def test_under_prices_two_fleets_with_one_aggregate_set_give_the_same_sums(sums_seen):
    """Scaled copies of a load add up to a scaled copy, and a bound that cannot be reached is no bound."""
    operator, agents = street(5, 1, stores=False)
    window = np.array([0] * 5 + [1, 2, 4, 2, 1] * 3 + [0] * 4)

    def load(size):
        return {"flexible_load": [{"max_kw": (size * window).tolist(), "energy_kwh": size * 9}]}

    def small(max_kw):
        return {"flexible_load": [{"max_kw": max_kw, "energy_kwh": 2}]}

    one = sums_seen(operator, agents | {"x": load(1), "y": load(3), "z": small(2)}, "prices")
    other = sums_seen(operator, agents | {"x": load(2), "y": load(2), "z": small(11)}, "prices")
    # The closing sums are single profiles, of which each agent rounds its own part to the ring's step.
    assert len(one) == len(other)
    assert all(abs(a - b).max() <= 2 * (len(a) == len(window)) for a, b in zip(one, other, strict=True))


def test_opening_prices_that_go_unused_are_summed_as_noise(sums_seen):
    operator, agents = street(4, 0)
    first, second = (sums_seen(operator, agents, None) for _ in range(2))
    responses = slice(4 * 24, 20 * 24)
    assert same(first[1:], second[1:])
    assert np.median(abs(ring.decode(first[0][responses] - second[0][responses]))) > 1e8
