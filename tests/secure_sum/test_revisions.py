"""Today's parties, each with a party of revision 1 that shares none of their code."""

from dataclasses import astuple

import msgpack
import numpy as np
import pytest
from revision_one import FirstAgent, FirstOperator
from support.scenarios import figure_1
from support.wire import Wire

from gridveil.operator_node.fleet import Aborted
from gridveil.protocol.questions import BestResponses, Settle
from gridveil.protocol.revisions import REVISION, stated_revision, tagged_id

PRICES = np.array([[2.0, 1.0]])


def with_first_agent(wire):
    wire.queue.remove(next(envelope for envelope in wire.queue if envelope[0] == "b"))
    wire.parties["b"] = FirstAgent(wire.queue)
    wire.flush()
    return wire


def starts(wire):
    return [items for *_, payload in wire.sent if (items := msgpack.unpackb(payload))[1] == "Start"]


@pytest.mark.parametrize("method", [None, "prices"])
def test_an_agent_of_revision_1_takes_part(tmp_path, method):
    wire = with_first_agent(Wire(tmp_path, figure_1(), method=method))
    assert (wire.coordinator.revision, wire.coordinator.method) == (1, "prices")
    assert list(wire.ask(BestResponses(PRICES))) == [1 - 1.5, 1.5 - 1.5]
    wire.ask(Settle(PRICES, np.array([0, 0, 1.0])))
    wire.coordinator.close(None, wire.now)
    wire.flush()
    assert (wire.coordinator.confirmed, wire.dropped) == (3, 0)
    assert wire.coordinator.parties.total_traffic.messages["other"] == 5 * 3


def test_an_operator_of_revision_1_is_served(tmp_path):
    wire = Wire(tmp_path, figure_1())
    wire.coordinator = operator = FirstOperator(wire.queue, astuple(wire.horizon))
    wire.flush()
    assert operator.totals == [[1, 2], [1, 2]]
    assert [(report[3], report[8]) for report in operator.reports] == [(3, 0)] * 3
    assert len(list(tmp_path.rglob("schedule.csv"))) == 3


def test_new_parties_agree_on_the_newest_revision_and_its_method(tmp_path):
    wire = Wire(tmp_path, figure_1(), method=None)
    wire.flush()
    assert wire.coordinator.revision == REVISION
    assert {(stated_revision(start[2]), start[5]) for start in starts(wire)} == {(REVISION, "proximal")}


def test_an_agent_of_a_later_revision_is_met_at_this_one(tmp_path, monkeypatch):
    monkeypatch.setattr("gridveil.agent_node.network.party.tagged_id", lambda _: tagged_id(REVISION + 1))
    wire = Wire(tmp_path, figure_1())
    wire.flush()
    assert wire.coordinator.revision == REVISION


def test_a_method_that_an_agent_lacks_aborts_the_run_by_name(tmp_path):
    wire = with_first_agent(Wire(tmp_path, figure_1(), method="proximal"))
    outcome = wire.take()
    assert isinstance(outcome, Aborted)
    assert str(outcome).startswith("agent b must be upgraded")
    assert "--method proximal" in str(outcome)
    assert "--method proximal" in wire.parties["b"].refusal
    assert starts(wire) == []


def test_an_agent_that_comes_back_older_is_refused(tmp_path):
    wire = Wire(tmp_path, figure_1())
    wire.flush()
    wire.parties["b"] = FirstAgent(wire.queue)
    wire.flush()
    assert "agent b came back as an older gridveil" in str(wire.take())
