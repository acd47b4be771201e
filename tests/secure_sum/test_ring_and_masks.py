import math
import secrets
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components

from gridveil.protocol import ring
from gridveil.protocol.constants import SHARING_MODES
from gridveil.protocol.graph import ShareGraph, degree
from gridveil.protocol.messages import Sigma
from gridveil.protocol.sharing import Summand, SumOfSigmas


@given(st.lists(st.floats(-1, 1), min_size=3, max_size=50))
def test_a_sum_in_the_ring_is_the_sum_of_the_values(shares_of_limit):
    values = np.array(shares_of_limit) * ring.largest_value(len(shares_of_limit))
    total = ring.decode(ring.encode(values, len(values)).sum(keepdims=True))
    assert total[0] == pytest.approx(math.fsum(values), rel=1e-15, abs=len(values) / ring.SCALE)


@pytest.mark.parametrize("agents", [3, 1000, 100_000])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_largest_values_do_not_wrap_and_larger_ones_are_refused(agents, sign):
    largest = sign * ring.largest_value(agents)
    assert ring.decode(ring.encode(np.full(agents, largest), agents).sum(keepdims=True))[0] == agents * largest
    for value in (largest + sign, sign * np.inf, np.nan):
        with pytest.raises(ring.Overflow):
            ring.encode(np.array([0, value]), agents)


@given(st.integers(3, 14), st.sampled_from(SHARING_MODES), st.integers(2, 13))
def test_masks_cancel_exactly_and_never_repeat(agents, sharing, asked):
    graph = ShareGraph(agents, sharing, degree(agents, sharing, asked))
    seeded, sigmas = sharing == "seeded", []

    def send(message):
        if isinstance(message, Sigma):
            sigmas.append(message)
        else:
            assert summands[message.receiver].receive(message)

    summands = [Summand(b"s", n, graph.sends_to(n), graph.hears_from(n), seeded, send) for n in range(agents)]
    answers = ring.encode(np.random.default_rng(agents).normal(0, 1e5, (agents, 5)), agents)
    seen = set(answers.ravel())
    for number in (1, 2, 3):
        nonce, total = secrets.token_bytes(12), SumOfSigmas(b"s", number, range(agents), 5)
        for summand in summands:
            summand.split_and_send()
        for summand, answer in zip(summands, answers, strict=True):
            assert summand.has_all_shares
            summand.add_and_send(answer, nonce)
            assert total.add(sigmas[-1])
            words = np.frombuffer(sigmas[-1].words, ring.WORD)
            assert seen.isdisjoint(words)
            seen.update(words)
        assert not total.awaited
        assert (total.words == answers.sum(axis=0)).all()


@pytest.mark.parametrize("agents", range(3, 10))
def test_no_coalition_of_fewer_than_k_agents_splits_the_graph(agents):
    for k in range(2, agents):
        graph, linked = ShareGraph(agents, "neighbours", k), np.zeros((agents, agents), int)
        for agent in range(agents):
            np.add.at(linked[agent], graph.sends_to(agent), 1)
        assert all(set(np.flatnonzero(linked[:, n])) == set(graph.hears_from(n)) for n in range(agents))
        assert linked.sum() == math.ceil(agents * k / 2)
        assert (linked + linked.T).max() == 1
        for honest in combinations(range(agents), agents - (k - 1)):
            assert connected_components(linked[np.ix_(honest, honest)], directed=False)[0] == 1


def test_the_default_degree_grows_with_the_logarithm():
    assert [degree(agents, "seeded") for agents in (3, 17, 256, 257, 10_000)] == [2, 16, 16, 18, 28]
