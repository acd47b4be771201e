"""Slow agents and bad connections. The agents are threads, so that a test can slow one down or reroute it."""

import socket
import threading
import time
from contextlib import closing

import pytest
from support.commands import command, wait_until
from support.gate import Gate
from support.hosts import Hosts
from support.relay import Relay
from support.scenarios import figure_1

from gridveil.agent_node.household_group import HouseholdGroup
from gridveil.protocol import addresses

TIMEOUT_S = 3
SLOW_CLEARING = f"""
import time
from gridveil.launch import operator_process

def master(allocation):
    operator_process.clear_output = lambda out: time.sleep({2.2 * TIMEOUT_S})
    return allocation[0], []
"""


def assert_all_adopted(hosts, threads):
    assert hosts.exit_codes() == {"operator": 0}, hosts.log("operator")
    for thread in threads:
        thread.join()
    assert (hosts.record()["status"], hosts.record()["confirmed"]) == ("optimal", 3)


def test_an_agent_that_works_for_longer_than_the_timeout_is_waited_for(tmp_path, monkeypatch):
    answer, pauses = HouseholdGroup.answer, [1.2 * TIMEOUT_S]

    def slow_once(group, question):
        time.sleep(pauses.pop() if pauses and threading.current_thread().name == "b" else 0)
        return answer(group, question)

    monkeypatch.setattr(HouseholdGroup, "answer", slow_once)
    with Hosts(tmp_path, figure_1()) as hosts:
        hosts.start("operator", f"--timeout={TIMEOUT_S}", "--transcript")
        assert_all_adopted(hosts, [hosts.start_in_thread(name) for name in hosts.agents])
        transcript = (hosts.out("operator") / "transcript.jsonl").read_text()
        assert '"Working"' in transcript
        assert transcript.count('"Ready"') == 3, "a round was started again"


def test_agents_wait_while_the_operator_clears_a_large_earlier_result(tmp_path):
    figure_1().save(tmp_path)
    (tmp_path / "slow.py").write_text(SLOW_CLEARING)
    options = (f"--master={tmp_path / 'slow.py'}", f"--timeout={2 * TIMEOUT_S}")
    ran = command("run", tmp_path, "--out", tmp_path / "out", *options)
    assert ran.returncode == 0, ran.stderr


def test_a_connection_that_met_http_and_one_that_went_mute_are_replaced(tmp_path):
    with Hosts(tmp_path, figure_1()) as hosts, closing(Relay(hosts.addresses["operator"])) as relay:
        gate = Gate(tmp_path)
        hosts.start("operator", gate.option, f"--timeout={2 * TIMEOUT_S}")
        wait_until(lambda: "waiting" in hosts.log("operator") or "starting" in hosts.log("operator"))
        relay.answer_with_http()
        threads = [hosts.start_in_thread(name) for name in "ac"]
        threads.append(hosts.start_in_thread("b", hosts.rerouted({"operator": relay.address})))
        wait_until(lambda: relay.http_replies)
        relay.mend()
        gate.wait()
        relay.mute()
        gate.open()
        assert_all_adopted(hosts, threads)


@pytest.mark.parametrize(
    ("routes", "ipv6"), [({socket.AF_INET6}, True), ({socket.AF_INET, socket.AF_INET6}, False), (set(), False)]
)
def test_a_name_is_reached_by_ipv6_if_nothing_else_leads_there(monkeypatch, routes, ipv6):
    monkeypatch.setattr(addresses, "_own_address", lambda _, family: "own" if family in routes else None)
    assert addresses.needs_ipv6("operator.example.org") == ipv6
    assert (addresses.needs_ipv6("[::1]"), addresses.needs_ipv6("127.0.0.1")) == (True, False)
