"""The state machines, without sockets, on a wire that repeats, forges and loses messages."""

import re
from dataclasses import replace

import msgpack
import numpy as np
import pytest
from support.scenarios import figure_1
from support.wire import OPERATOR, Wire

from gridveil.agent_node.network.guards import Guards
from gridveil.operator_node.fleet import Aborted
from gridveil.operator_node.options import NetworkOptions
from gridveil.protocol import codec
from gridveil.protocol.constants import SHARING_MODES, Exit
from gridveil.protocol.messages import Hello, Nu, Share, Sigma
from gridveil.protocol.questions import BestResponses, Project, Settle

QUESTION, TOTAL = BestResponses(np.array([[2.0, 1.0]])), [1, 2]


@pytest.fixture(params=SHARING_MODES)
def wire(tmp_path, request):
    wire = Wire(tmp_path, figure_1(), NetworkOptions(request.param))
    wire.flush()
    return wire


def only(kind, change):
    def meddle(sender, receiver, payload):
        message = codec.decode(payload)
        return change(sender, receiver, message) if isinstance(message, kind) else [(sender, receiver, payload)]

    return meddle


def sigmas(wire):
    return [message for *_, payload in wire.sent if isinstance(message := codec.decode(payload), Sigma)]


def test_duplicates_are_dropped_and_counted(wire):
    before = len(wire.sent)
    assert list(wire.ask(QUESTION, meddle=lambda *envelope: [envelope] * 2)) == TOTAL
    assert wire.dropped == len(wire.sent) - before


def test_a_replay_of_everything_so_far_changes_no_sum(wire):
    wire.ask(QUESTION)
    old = list(wire.sent)
    wire.coordinator.ask(BestResponses(np.array([[1.0, 2.0]])), 0)
    wire.queue.extendleft(old)
    wire.flush()
    assert list(wire.take()) == TOTAL[::-1]
    assert wire.dropped == len(old)


@pytest.mark.parametrize("kind", [Sigma, Share])
def test_a_message_counts_as_from_its_key(wire, kind):
    def forge_first(sender, receiver, message):
        forged = replace(message, **({"words": bytes(16)} if kind is Sigma else {"seed": bytes(32)}))
        impostor = next(name for name in wire.names if name not in (sender, receiver))
        return [(impostor, receiver, codec.encode(forged)), (sender, receiver, codec.encode(message))]

    assert list(wire.ask(QUESTION, meddle=only(kind, forge_first))) == TOTAL
    assert wire.dropped >= 3


def test_a_repeated_round_has_fresh_masks_and_moves_no_iterate_twice(wire, tmp_path):
    step, undisturbed = Project(np.array([0.1, -0.1]), 0.01), Wire(tmp_path / "other", figure_1())
    undisturbed.flush()
    lose_one = only(Sigma, lambda sender, receiver, sigma: [(sender, receiver, codec.encode(sigma))] * (sender != "a"))
    assert wire.ask(step, meddle=lose_one) is None
    wire.wait(21)
    assert list(wire.take()) == list(undisturbed.ask(step))
    assert len({sigma.words[:8] for sigma in sigmas(wire)}) == len(sigmas(wire)) == 6


def test_links_that_stay_cut_end_the_run(wire):
    cut = only(Share, lambda *_: [])
    wire.ask(QUESTION, meddle=cut)
    while wire.coordinator.outcome is None and wire.now < 1000:
        wire.wait(5, meddle=cut)
    assert isinstance(wire.coordinator.outcome, Aborted)
    assert wire.now <= 2 * NetworkOptions().timeout_s


def test_masks_do_not_cancel_if_agents_are_asked_different_things(wire):
    def single_out(sender, receiver, nu):
        question = BestResponses(2 * QUESTION.prices) if receiver == "a" else QUESTION
        return [(sender, receiver, codec.encode(replace(nu, question=question)))]

    assert abs(wire.ask(QUESTION, meddle=only(Nu, single_out))).max() > 1000


@pytest.mark.parametrize(
    "question",
    [Settle(QUESTION.prices, np.array([0, -1.0, 2.0])), BestResponses(np.ones((1, 3)))],
    ids=["mix", "shape"],
)
def test_a_question_that_could_break_a_limit_is_not_answered(wire, question):
    assert wire.ask(question) is None
    assert (wire.dropped, sigmas(wire)) == (3, [])


@pytest.mark.parametrize(("last_weights", "warnings"), [([0, 0, 1.0], 1), ([1.0, 0, 0], 0)])
def test_only_the_schedule_that_is_adopted_gives_its_warnings(tmp_path, capsys, last_weights, warnings):
    scenario = figure_1()
    scenario.add_device("a", "battery", capacity_kwh=1, initial_kwh=1, charge_kw=1, charge_efficiency=0.5)
    wire = Wire(tmp_path, scenario)
    wire.flush()
    # At negative prices, a full battery earns by wasting energy.
    for weights in ([0, 0, 1.0], last_weights):
        wire.ask(Settle(-QUESTION.prices, np.array(weights)))
    wire.coordinator.close(None, 0)
    wire.flush()
    assert wire.coordinator.confirmed == 3
    assert capsys.readouterr().out.count("charges and discharges") == warnings


def test_an_agent_that_restarts_after_settling_still_adopts(wire):
    wire.ask(Settle(QUESTION.prices, np.array([0, 0, 1.0])))
    assert not list(wire.folder.rglob("schedule.csv"))
    wire.coordinator.close(None, 0)
    wire.flush(meddle=lambda *envelope: [envelope] * (envelope[1] != "b"))
    assert wire.coordinator.confirmed == 2
    wire.boot("b")
    wire.flush()
    assert wire.coordinator.confirmed == 3
    assert (wire.folder / "out/b/schedule.csv").read_text().endswith(",0.5,0.5\n")


@pytest.mark.parametrize(
    ("guards", "flag"),
    [
        (Guards(min_group=4), "--min-group"),
        (Guards(min_neighbours=3), "--min-neighbours"),
        (Guards(max_rounds=1), "--max-rounds"),
    ],
)
def test_a_guard_tells_its_owner_why_and_the_operator_nothing(tmp_path, guards, flag):
    wire = Wire(tmp_path, figure_1(), guards=guards)
    wire.flush()
    if wire.coordinator.outcome is None:
        assert list(wire.ask(QUESTION)) == TOTAL
    assert re.fullmatch("agent [abc] cannot take part", str(wire.take() or wire.ask(QUESTION)))
    assert flag in wire.parties["a"].outcome.message
    assert not any(b"--m" in payload for *_, payload in wire.sent)


def test_an_agent_refuses_a_smaller_roster_even_if_the_operator_goes_on(tmp_path):
    scenario = figure_1()
    scenario.add_device("d", "fixed_load", kw=1)
    wire = Wire(tmp_path, scenario, NetworkOptions(min_agents=3))
    opt_in = only(Hello, lambda *to: [(*to[:2], codec.encode(replace(to[2], may_shrink=True)))])
    wire.flush(meddle=opt_in)
    wire.ask(QUESTION)

    def without_d(*envelope):
        return [envelope] * ("d" not in envelope[:2])

    wire.ask(QUESTION, meddle=without_d)
    for _ in range(8):
        wire.wait(21, meddle=without_d)
    assert "--allow-roster-change" in wire.parties["a"].outcome.message


def test_another_protocol_version_is_refused_in_plain_words(tmp_path):
    wire = Wire(tmp_path, figure_1())
    wire.deliver("a", OPERATOR, msgpack.packb([2, "Hello"]))
    assert "agent a speaks protocol version 2, and this gridveil speaks version 1" in str(wire.take())
    wire.deliver(OPERATOR, "b", msgpack.packb([2, "Refuse"]))
    assert wire.parties["b"].outcome.exit == Exit.ABORTED
    assert "the operator speaks protocol version 2" in wire.parties["b"].outcome.message
