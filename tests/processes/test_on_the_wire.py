"""What really crosses the sockets, seen from the receiving end."""

import json
import math
import threading
from collections import Counter

import numpy as np
import pytest
from support.hosts import Hosts

import gridveil
from gridveil.agent_node.network.party import Party
from gridveil.protocol import codec, ring
from gridveil.protocol.constants import SHARING_MODES

AGENTS, NEIGHBOURS = 5, 3


@pytest.fixture
def overheard_run(tmp_path_factory, monkeypatch):
    """Gives the result, the operator's transcript, and each (agent, payload) that an agent received."""
    received = []

    def overheard(receive):
        def overhear(party, *arguments):
            received.append((threading.current_thread().name, arguments[-1]))
            return receive(party, *arguments)

        return overhear

    for name in ("from_operator", "from_peer"):
        monkeypatch.setattr(Party, name, overheard(getattr(Party, name)))

    def run(sharing):
        received.clear()
        with Hosts(tmp_path_factory.mktemp("run"), gridveil.example("microgrid", agents=AGENTS)) as hosts:
            hosts.start("operator", "--transcript", "--sharing", sharing, "--neighbours", NEIGHBOURS)
            threads = [hosts.start_in_thread(name) for name in hosts.agents]
            assert hosts.exit_codes() == {"operator": 0}
            for thread in threads:
                thread.join()
            transcript = (hosts.out("operator") / "transcript.jsonl").read_text().splitlines()
            return hosts.result(), [json.loads(line) for line in transcript], list(received)

    return run


@pytest.mark.parametrize("sharing", SHARING_MODES)
def test_counts_equal_the_formulas_and_the_in_memory_fleets(overheard_run, sharing):
    result, transcript, received = overheard_run(sharing)
    rounds, edges = result.rounds, math.ceil(AGENTS * NEIGHBOURS / 2)
    shares = rounds * {"full": AGENTS * (AGENTS - 1), "neighbours": edges, "seeded": 0}[sharing]
    seeds = edges * (sharing == "seeded")
    arrived = Counter(type(codec.decode(payload)).__name__ for _, payload in received)
    arrived += Counter(entry["type"] for entry in transcript if "from" in entry)
    assert (arrived["Share"], arrived["Sigma"], arrived["Nu"]) == (shares + seeds, AGENTS * rounds, AGENTS * rounds)
    expected = {"share": shares, "sigma": AGENTS * rounds, "nu": AGENTS * rounds, "other": 5 * AGENTS + seeds}
    assert result.messages == {**expected, "total": arrived.total()}
    assert result.details["bytes"]["nu"] == sum(len(payload) for _, payload in received if b"Nu" in payload[:6])

    scenario = gridveil.example("microgrid", agents=AGENTS)
    in_memory = gridveil.run(scenario, sharing=sharing, neighbours=NEIGHBOURS, in_memory=True)
    for key in ("cost", "rounds", "master_solves", "cuts", "messages", "bytes"):
        assert in_memory.details[key] == result.details[key]


@pytest.mark.parametrize("sharing", ["neighbours", "seeded"])
def test_what_the_operator_and_a_curious_agent_receive_is_masked(overheard_run, sharing):
    sums, words, seeds, questions = [], [], [], []
    for _ in range(2):
        _, transcript, received = overheard_run(sharing)
        assert {entry["type"] for entry in transcript} == {"Hello", "Ready", "Sigma", "sum", "Done"}
        sums.append([entry["values"] for entry in transcript if entry["type"] == "sum"])
        sigmas = [entry for entry in transcript if entry["type"] == "Sigma"]
        words.append(np.frombuffer(bytes.fromhex("".join(sigma["words"] for sigma in sigmas)), ring.WORD))
        heard = [codec.decode(payload) for name, payload in received if name == "agent-0002"]
        assert {type(message).__name__ for message in heard} == {"Start", "Nu", "Share", "Adopt"}
        seeds.append([message.seed for message in heard if hasattr(message, "seed")])
        questions.append([repr(message.question) for message in heard if hasattr(message, "question")])
    assert sums[0] == sums[1]
    assert questions[0] == questions[1]
    assert len({*seeds[0], *seeds[1]}) == 2 * len(seeds[0]) > 0
    everything = np.concatenate(words)
    assert len(np.unique(everything)) == len(everything)
    # Unmasked, the top 24 bits of every word would be zero. Masked, each bit is a fair coin.
    ones = np.unpackbits(everything.view(np.uint8)).reshape(-1, 64).mean(axis=0)
    assert abs(ones - 0.5).max() < 4 / math.sqrt(len(everything))
