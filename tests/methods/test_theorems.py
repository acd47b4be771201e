"""The paper's results, against brute force on small random fleets."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

from gridveil.agent_node.answers import closed_form
from gridveil.operator_node.master.cuts import CutPool, HoffmanCuts
from gridveil.physics.projection import project

AGENTS, PERIODS = 3, 4


def subsets(size):
    return [np.array(chosen) for chosen in product([False, True], repeat=size)]


class SmallFleet:
    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        self.lower = random.uniform(0, 1, (AGENTS, PERIODS))
        self.upper = self.lower + np.maximum(random.uniform(-1, 3, self.lower.shape), 0)
        self.energy = random.uniform(self.lower.sum(axis=1), self.upper.sum(axis=1))
        summed = (each.sum(axis=0)[None] for each in (self.lower, self.upper))
        wish = self.lower.sum(axis=0) + random.uniform(0, 5, (1, PERIODS))
        # It meets the summed bounds and energy, as the master's first answer does.
        self.allocation = project(wish, *summed, self.energy.sum(keepdims=True), np.ones_like(wish))[0]

    def lp(self, cost, allocation=None):
        rows, totals = np.kron(np.eye(AGENTS), np.ones(PERIODS)), self.energy
        if allocation is not None:
            rows, totals = np.vstack([rows, np.tile(np.eye(PERIODS), AGENTS)]), np.append(totals, allocation)
        bounds = np.column_stack([self.lower.ravel(), self.upper.ravel()])
        return linprog(np.tile(cost, AGENTS), A_eq=rows, b_eq=totals, bounds=bounds)

    def can_follow(self):
        return self.lp(np.zeros(PERIODS), self.allocation).success

    def hoffman_bound(self, periods, agents):
        """The right side of the paper's inequality, for the periods on its left."""
        inside, outside = self.upper[agents][:, periods], self.lower[~agents][:, ~periods]
        return inside.sum() - outside.sum() + self.energy[~agents].sum()

    def iterates(self):
        """Algorithm 1, until it stands still."""
        y, xs = np.zeros((AGENTS, PERIODS)), []
        while len(xs) < 2 or abs(xs[-1] - xs[-2]).max() > 1e-13:
            xs.append(project(y, self.lower, self.upper, self.energy, np.ones_like(y)))
            y = xs[-1] + (self.allocation - xs[-1].sum(axis=0)) / AGENTS
        return np.array(xs)

    def responses(self, prices):
        return closed_form.cheapest(prices, self.lower, self.upper, self.energy).sum(axis=0)


FLEETS = [SmallFleet(seed) for seed in range(40)]
OVERASKED = [fleet for fleet in FLEETS if not fleet.can_follow()]


def test_the_sample_has_both_outcomes():
    assert 5 <= len(OVERASKED) <= len(FLEETS) - 5


@pytest.mark.parametrize("fleet", FLEETS)
def test_theorem_1_hoffmans_inequalities_decide_feasibility(fleet):
    pairs = product(subsets(PERIODS), subsets(AGENTS))
    all_hold = all(
        fleet.allocation[periods].sum() <= fleet.hoffman_bound(periods, agents) + 1e-9 for periods, agents in pairs
    )
    cuts, prices = HoffmanCuts(PERIODS), -np.array(subsets(PERIODS), float)
    cuts.learn(prices, fleet.responses(prices))
    assert all_hold == fleet.can_follow() == (len(cuts.violated(fleet.allocation, 1e-9, 99)) == 0)


@pytest.mark.parametrize("fleet", FLEETS[:12])
def test_theorems_2_and_3_the_iterates_converge_at_the_proved_rate(fleet):
    xs, rate = fleet.iterates(), 1 - 4 / (AGENTS * (PERIODS + 1) ** 2 * (PERIODS - 1))
    assert fleet.can_follow() == np.allclose(xs[-1].sum(axis=0), fleet.allocation, atol=1e-9, rtol=0)
    distances = np.linalg.norm(xs - xs[-1], axis=(1, 2))
    assert (distances <= 2 * distances[0] * rate ** np.arange(len(xs))).all()


@pytest.mark.parametrize("fleet", OVERASKED)
def test_theorem_4_the_limit_orbit_gives_a_violated_hoffman_cut(fleet):
    x = fleet.iterates()[-1]
    nu = (fleet.allocation - x.sum(axis=0)) / AGENTS
    crowded = nu > 1e-7
    tightest = min(fleet.hoffman_bound(crowded, agents) for agents in subsets(AGENTS))
    assert x[:, crowded].sum() == pytest.approx(tightest)
    assert fleet.allocation[crowded].sum() > tightest + 1e-7


@pytest.mark.parametrize("paper_form", [True, False])
@pytest.mark.parametrize("fleet", FLEETS[:8])
def test_every_cut_touches_the_fleets_true_set(fleet, paper_form):
    pool, prices = CutPool(PERIODS, paper_form), fleet.random.normal(size=(12, PERIODS))
    pool.learn_responses(prices, fleet.responses(prices))
    far_outside = fleet.allocation + 100 * (np.eye(PERIODS)[prices[0].argmin()] - 1 / PERIODS)
    cuts = pool.violated(far_outside, 1e-9, 99)
    assert len(cuts) > 0
    assert cuts.bounds == pytest.approx([-fleet.lp(-normal).fun for normal in cuts.normals])
