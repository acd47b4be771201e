"""The accounting, the sampler and the bound on an answer."""

import math

import numpy as np
import pytest
from dp_accounting import GaussianDpEvent
from dp_accounting.pld import PLDAccountant
from scipy import fft, stats

from gridveil.agent_node.privacy.answers import noise_scale, on_lattice
from gridveil.agent_node.privacy.sampler import LARGEST_SCALE, discrete_gaussian
from gridveil.protocol import ring
from gridveil.protocol.accounting import Budget
from gridveil.protocol.noisy import CLIP, SIGMA_RANGE, SIZE_CLASSES, cosine_coefficients, size_counts

NEVER_BY_CHANCE = 1e-9
"""The sampler takes no seed, so a statistical test fails this rarely for no reason."""


@pytest.mark.parametrize(("epsilon", "delta"), [(0.1, 1e-6), (1, 1e-6), (8, 1e-6), (2, 1e-9), (3, 1e-2)])
def test_an_independent_accountant_finds_the_same_epsilon(epsilon, delta):
    accountant = PLDAccountant(value_discretization_interval=epsilon / 1000)
    for share in (0.1, 0.2, 0.7):
        accountant.compose(GaussianDpEvent(1 / math.sqrt(share * Budget(epsilon, delta).loss)))
    assert accountant.get_epsilon(delta) == pytest.approx(epsilon, rel=1e-3)


@pytest.mark.parametrize("scale", [1, 2, 7])
def test_each_integer_comes_up_as_often_as_the_discrete_gaussian_says(scale):
    drawn, edge = discrete_gaussian(scale, 100_000), 3 * scale
    integers = np.arange(-20 * scale, 20 * scale + 1)
    odds = np.bincount(integers.clip(-edge, edge) + edge, np.exp(-((integers / scale) ** 2) / 2))
    counts = np.bincount(drawn.clip(-edge, edge) + edge)
    assert stats.chisquare(counts, len(drawn) * odds / odds.sum()).pvalue > NEVER_BY_CHANCE


@pytest.mark.parametrize("scale", [3 * 10**9, LARGEST_SCALE])
def test_wide_noise_is_normal_and_covers_the_lowest_bits(scale):
    drawn = discrete_gaussian(scale, 50_000)
    assert stats.kstest(drawn / scale, "norm").pvalue > NEVER_BY_CHANCE
    assert stats.chisquare(np.bincount(drawn % 64)).pvalue > NEVER_BY_CHANCE


def test_seeding_numpy_does_not_repeat_the_noise():
    def seeded():
        np.random.seed(0)
        return discrete_gaussian(10**6, 8).tolist()

    assert seeded() != seeded()


@pytest.mark.parametrize(("agents", "neighbours", "outside"), [(3, 2, 2), (256, 16, 241), (256, 255, 2)])
def test_the_agents_outside_the_coalition_make_up_sigma(agents, neighbours, outside):
    for sigma in SIGMA_RANGE:
        scale = noise_scale(sigma, agents, neighbours)
        assert 1 <= scale * math.sqrt(outside) / ring.SCALE / sigma < 1.0001 and scale <= LARGEST_SCALE


def test_no_answer_is_longer_than_the_bound_in_exact_arithmetic():
    rows = np.random.default_rng(0).normal(size=(300, 96))
    rows *= (np.append(np.geomspace(1e-3, 1e300, 200), np.ones(100)) / np.linalg.norm(rows, axis=1))[:, None]
    words = on_lattice(np.vstack([rows, np.full(96, np.nan), np.full(96, np.inf)]))
    assert max(sum(word**2 for word in row) for row in words.tolist()) <= int(CLIP * ring.SCALE) ** 2
    assert words[0] / ring.SCALE == pytest.approx(rows[0], abs=1e-9)


def test_the_outline_is_the_orthonormal_cosine_transform():
    for periods in (1, 2, 23, 96):
        profiles = np.random.default_rng(periods).normal(size=(3, periods))
        assert cosine_coefficients(profiles) == pytest.approx(fft.dct(profiles, norm="ortho"))


def test_an_agent_counts_once_in_its_size_and_an_idle_one_nowhere():
    counts = size_counts(np.array([0, 3, 1e12]))
    assert counts.sum(axis=1).tolist() == [0, 1, 1] and counts[1] @ SIZE_CLASSES == 3
