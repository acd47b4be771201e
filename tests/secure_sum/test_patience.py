"""How long the operator waits, and for whom."""

import numpy as np
import pytest
from support.scenarios import figure_1
from support.wire import OPERATOR, Wire

from gridveil.agent_node.network import phases as agent_phases
from gridveil.operator_node.fleet import Aborted
from gridveil.operator_node.network import phases as operator_phases
from gridveil.operator_node.network.deadlines import LONGEST_WORK_TIMEOUTS
from gridveil.operator_node.options import NetworkOptions
from gridveil.protocol import codec
from gridveil.protocol.messages import Ping, Sigma, Start, Working
from gridveil.protocol.questions import BestResponses

QUESTION, TIMEOUT_S = BestResponses(np.array([[2.0, 1.0]])), NetworkOptions().timeout_s


@pytest.fixture
def wire(tmp_path):
    wire = Wire(tmp_path, figure_1())
    wire.flush()
    return wire


def sent(wire, kind):
    return [envelope for envelope in wire.sent if isinstance(codec.decode(envelope[2]), kind)]


def without_sigma_of_b(sender, receiver, payload):
    return [] if sender == "b" and isinstance(codec.decode(payload), Sigma) else [(sender, receiver, payload)]


def work_for(wire, seconds):
    """Agent b says Working for so long, or until the run is over."""
    working = codec.encode(Working(codec.decode(sent(wire, Start)[0][2]).run))
    while wire.now < seconds and wire.coordinator.outcome is None:
        wire.deliver("b", OPERATOR, working)
        wire.wait(TIMEOUT_S / 6, meddle=without_sigma_of_b)


def test_a_working_agent_is_neither_lost_nor_asked_again(wire):
    wire.ask(QUESTION, meddle=without_sigma_of_b)
    work_for(wire, 5 * TIMEOUT_S)
    wire.deliver(*next(envelope for envelope in sent(wire, Sigma) if envelope[0] == "b"))
    assert (list(wire.take()), wire.coordinator.rounds, wire.dropped) == ([1, 2], 1, 0)


def test_a_round_that_stalls_is_repeated_after_a_third_of_the_timeout(wire):
    wire.ask(QUESTION, meddle=without_sigma_of_b)
    wire.wait(0.3 * TIMEOUT_S)
    assert (wire.coordinator.rounds, wire.coordinator.outcome) == (1, None)
    wire.wait(0.1 * TIMEOUT_S)
    assert (list(wire.take()), wire.coordinator.rounds) == ([1, 2], 2)


def test_an_agent_that_works_for_ever_ends_the_run(wire):
    wire.ask(QUESTION, meddle=without_sigma_of_b)
    work_for(wire, (LONGEST_WORK_TIMEOUTS + 2) * TIMEOUT_S)
    assert "agent b gave no answer" in str(wire.take())


def test_an_agent_that_keeps_reconnecting_ends_the_run(wire):
    wire.ask(QUESTION, meddle=without_sigma_of_b)
    for _ in range(100):
        if wire.coordinator.outcome is None:
            wire.parties["b"].greet()
            wire.wait(TIMEOUT_S / 6, meddle=without_sigma_of_b)
    assert isinstance(wire.take(), Aborted)


def test_an_agent_whose_messages_are_lost_is_left_in_silence_so_that_it_reconnects(wire):
    def mute_b(*envelope):
        return [envelope] * (envelope[0] != "b")

    wire.ask(QUESTION, meddle=mute_b)
    wire.wait(TIMEOUT_S / 3, meddle=mute_b)
    wire.sent.clear()
    wire.wait(TIMEOUT_S / 2, meddle=mute_b)
    assert {receiver for _, receiver, _ in sent(wire, Ping)} == {"a", "c"}
    wire.parties["b"].greet()
    wire.flush()
    assert list(wire.take()) == [1, 2]


@pytest.mark.parametrize("side", [agent_phases, operator_phases])
def test_every_phase_can_be_reached_and_can_end(side):
    def reachable(phase):
        found = {phase}
        for _ in side.Phase:
            found |= {after for each in found for after in side.TRANSITIONS[each].values()}
        return found

    first, *_, last = side.Phase
    assert reachable(first) == set(side.Phase)
    assert all(last in reachable(phase) for phase in side.Phase)
