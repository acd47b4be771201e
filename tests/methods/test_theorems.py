"""The paper's results, against brute force on small random fleets."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

from agent_node import closed_form
from operator_node.cuts import HoffmanCuts, PriceCuts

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
        self.allocation = closed_form.project(wish, *summed, self.energy.sum(keepdims=True), np.ones_like(wish))[0]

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


@pytest.mark.parametrize("fleet", OVERASKED)
def test_theorem_4_the_limit_orbit_gives_a_violated_hoffman_cut(fleet):
    y, moves = np.zeros((AGENTS, PERIODS)), []
    while not moves or moves[-1] > 1e-13:
        x = closed_form.project(y, fleet.lower, fleet.upper, fleet.energy, np.ones_like(y))
        nu = (fleet.allocation - x.sum(axis=0)) / AGENTS
        moves.append(np.linalg.norm(x + nu - y))
        y = x + nu
    crowded = nu > 1e-7
    tightest = min(fleet.hoffman_bound(crowded, agents) for agents in subsets(AGENTS))
    assert x[:, crowded].sum() == pytest.approx(tightest)
    assert fleet.allocation[crowded].sum() > tightest + 1e-7
    assert (np.diff(moves) <= 1e-12).all()


@pytest.mark.parametrize("pool_kind", [HoffmanCuts, PriceCuts])
@pytest.mark.parametrize("fleet", FLEETS[:8])
def test_every_cut_touches_the_fleets_true_set(fleet, pool_kind):
    pool, prices = pool_kind(PERIODS), fleet.random.normal(size=(12, PERIODS))
    pool.learn(prices, fleet.responses(prices))
    far_outside = fleet.allocation + 100 * (np.eye(PERIODS)[prices[0].argmin()] - 1 / PERIODS)
    cuts = pool.violated(far_outside, 1e-9, 99)
    assert len(cuts) > 0
    assert cuts.bounds == pytest.approx([-fleet.lp(-normal).fun for normal in cuts.normals])
