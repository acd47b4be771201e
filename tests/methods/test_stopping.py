"""When a method gives up, and when the paper's method cuts."""

import time

import pytest
from support.scenarios import figure_1

import gridveil
from gridveil.launch.in_memory import MemoryFleet
from gridveil.operator_node.methods import apm, proximal
from gridveil.operator_node.methods.search import Search

BACKSTOP_S = 30


@pytest.mark.parametrize("method", ["prices", "proximal", "apm"])
def test_a_gap_that_cannot_close_ends_as_a_stall(monkeypatch, method):
    monkeypatch.setattr(apm, "_PATIENCE_STINTS", 20)
    monkeypatch.setattr(proximal, "_PATIENCE_CHECKS", 10)
    monkeypatch.setattr(Search, "within_gap", lambda *_, **__: False)
    result = gridveil.run(figure_1(), method=method, time_limit=BACKSTOP_S, in_memory=True)
    assert result.status == "limit"
    assert "the bounds stopped moving" in result.details["message"]
    assert result.cost == pytest.approx(4)


def test_a_larger_b_makes_the_papers_method_project_for_longer_before_it_cuts():
    rounds = [gridveil.run(figure_1(), method="paper", paper_b=b, in_memory=True).rounds for b in (1, 1e2, 1e4)]
    assert rounds[0] < rounds[1] < rounds[2]


def test_no_round_is_begun_that_would_end_after_the_time_limit(monkeypatch):
    clock, ask = [time.monotonic()], MemoryFleet.ask

    def ask_slowly(fleet, question):
        clock[0] += 1000
        return ask(fleet, question)

    monkeypatch.setattr(time, "monotonic", lambda: clock[0])
    monkeypatch.setattr(MemoryFleet, "ask", ask_slowly)
    result = gridveil.run(gridveil.example("microgrid", agents=8), method="paper", time_limit=5000, in_memory=True)
    # The search has 4,500 s: time for four rounds. The fifth closes the run.
    assert (result.status, result.rounds) == ("limit", 5)
