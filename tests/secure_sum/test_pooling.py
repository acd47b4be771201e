"""Hosts whose agents enter the sum as one."""

import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

from gridveil.agent_node.network.session import Session
from gridveil.launch.agent_processes import split_evenly
from gridveil.protocol import codec, ring
from gridveil.protocol.constants import SHARING_MODES
from gridveil.protocol.graph import ShareGraph, degree
from gridveil.protocol.messages import Share
from gridveil.protocol.roster import Entry, Roster
from gridveil.protocol.traffic import Traffic, kind_of

SESSION, ROUNDS, LENGTH = bytes(16), 2, 3


def run_rounds(graph, groups, answers, pooled):
    """Gives the sessions, and every message that they sent."""
    entries = tuple(Entry(str(agent), f"key {host}", "") for host, group in enumerate(groups) for agent in group)
    roster, sent = Roster(Entry("", "", ""), entries, pooled), []
    sessions = [Session(SESSION, roster, group, range(graph.agents), graph, sent.append) for group in groups]
    for number in range(ROUNDS):
        before = len(sent)
        for session, group in zip(sessions, groups, strict=True):
            session.open_round(bytes([number]))
            session.answer(session.as_summands([answers[group]]))
        for share in (message for message in sent[before:] if isinstance(message, Share)):
            assert sum(session.receive(share) for session in sessions) == 1
    return sessions, sent


@given(st.integers(3, 20), st.integers(2, 5), st.sampled_from(SHARING_MODES), st.integers(2, 7))
@example(140, 3, "neighbours", 5)
def test_a_pooled_sum_is_the_same_sum_with_the_same_counts_and_is_masked(agents, hosts, sharing, neighbours):
    graph = ShareGraph(agents, sharing, degree(agents, sharing, neighbours))
    groups = split_evenly(range(agents), min(hosts, agents))
    answers = ring.encode(np.random.default_rng(agents).normal(size=(agents, LENGTH)), agents)

    sessions, sent = run_rounds(graph, groups, answers, pooled=True)
    sigmas = [np.frombuffer(message.words, ring.WORD) for message in sent if not isinstance(message, Share)]
    assert len(sigmas) == ROUNDS * len(groups)
    assert (np.sum(sigmas, axis=0) == ROUNDS * answers.sum(axis=0)).all()
    assert set(np.ravel(sigmas)).isdisjoint(word for group in groups for word in answers[group].sum(axis=0))

    counted, apart = Traffic(), Traffic()
    for session in sessions:
        for number in range(1, ROUNDS + 1):
            session.pooled_counts.count_round(counted, number, LENGTH)
    for message in run_rounds(graph, groups, answers, pooled=False)[1]:
        apart.add(kind_of(message), 1, len(codec.encode(message)))
    assert (counted.messages, counted.sizes) == (apart.messages, apart.sizes)
