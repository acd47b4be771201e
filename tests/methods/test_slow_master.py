"""Where selling pays more than buying, the master cannot close the gap. Rounds stand in for the clock here."""

from pathlib import Path

import pytest

import gridveil
from gridveil.operator_node.master.program import OutOfTime
from gridveil.operator_node.methods.search import Search

SCENARIO = Path(__file__).parents[1] / "site" / "situations" / "export-above-import"
OPTIMUM = 15.6405


def run_for(monkeypatch, rounds, method):
    def seconds_left(search):
        if search.fleet.rounds >= rounds:
            raise OutOfTime
        return 600.0

    monkeypatch.setattr(Search, "seconds_left", seconds_left)
    return gridveil.run(SCENARIO, method=method, in_memory=True)


@pytest.mark.parametrize(("method", "limits"), [(None, (40, 120)), ("proximal", (600,))])
def test_more_rounds_never_give_a_worse_schedule_and_come_near_the_optimum(monkeypatch, method, limits):
    results = [run_for(monkeypatch, rounds, method) for rounds in limits]
    costs = [result.cost for result in results]
    assert {result.status for result in results} == {"limit"}
    assert costs == sorted(costs, reverse=True)
    assert results[-1].lower_bound <= OPTIMUM <= costs[-1] <= 1.005 * OPTIMUM
