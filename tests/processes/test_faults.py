"""Separate parties, each its own process, under each fault."""

import os
import signal
import stat
from dataclasses import replace

import msgpack
import pytest
import zmq
from support.commands import command, wait_until
from support.gate import Gate
from support.hosts import Hosts, free_addresses
from support.scenarios import site

import gridveil
from gridveil.protocol import codec
from gridveil.protocol.keys import KeyPair
from gridveil.protocol.messages import Share, Sigma

BEFORE_SETTLING = "type(question).__name__.startswith('Settle')"
PATIENT, IMPATIENT = "--timeout=100", "--timeout=3"


def fleet(names="abcd"):
    scenario = site(6)
    for name in names:
        n = "abcd".index(name)
        scenario.add_device(name, "flexible_load", energy_kwh=7.25 + n, max_kw=[0] * n + [4 + n] * (6 - n))
    return scenario


@pytest.fixture
def hosts(tmp_path):
    with Hosts(tmp_path, fleet()) as hosts:
        yield hosts


def start_held(hosts, *operator_options, agent_options=(), **gate_options):
    """Agents first, and waiting, so that a short timeout never counts their start-up."""
    gate = Gate(hosts.folder, **gate_options)
    hosts.start_agents(PATIENT, *agent_options)
    wait_until(lambda: all("waiting" in hosts.log(name) for name in hosts.agents))
    hosts.start("operator", gate.option, *operator_options)
    gate.wait()
    return gate


def assert_optimum(hosts, gate, names="abcd"):
    assert set(hosts.exit_codes().values()) == {0}, hosts.log("operator")
    result = hosts.result()
    assert result.cost == pytest.approx(gridveil.central(fleet(names), master=gate.master).cost, rel=1e-6)
    assert (list(result.schedules), result.details["confirmed"]) == (list(names), len(names))
    assert sum(each["kw"] for each in result.schedules.values()) == pytest.approx(result.allocation_kw, abs=1e-5)


def assert_aborted(hosts, reason):
    assert set(hosts.exit_codes().values()) == {4}
    assert reason in hosts.record()["message"]
    assert reason in hosts.log("operator")
    assert not list(hosts.folder.rglob("schedule.csv"))


@pytest.mark.parametrize(
    ("options", "gate_options"),
    [(["--sharing=seeded"], {}), (["--method=apm"], {"when": BEFORE_SETTLING})],
    ids=["mid-search", "with its iterate lost just before settling"],
)
def test_a_killed_agent_rejoins(hosts, options, gate_options):
    gate = start_held(hosts, PATIENT, *options, **gate_options)
    hosts.kill("c")
    gate.open()
    hosts.start("c", PATIENT)
    assert_optimum(hosts, gate)


def test_waiting_agents_join_a_restarted_operator(hosts):
    gate = start_held(hosts, PATIENT)
    hosts.kill("operator")
    gate.open()
    hosts.start("operator", gate.option)
    assert_optimum(hosts, gate)


def test_an_agent_that_stays_away_ends_the_run_by_name(hosts):
    gate = start_held(hosts, IMPATIENT, when=BEFORE_SETTLING)
    hosts.kill("c")
    gate.open()
    assert_aborted(hosts, "agent c stayed away")


def test_going_on_after_a_loss_needs_the_agents_consent(hosts):
    gate = start_held(hosts, IMPATIENT, "--min-agents=3")
    hosts.kill("c")
    gate.open()
    assert_aborted(hosts, "not all of the others allow a change of roster")


def test_with_consent_the_run_starts_afresh_without_the_lost_agent(hosts):
    gate = start_held(hosts, IMPATIENT, "--min-agents=3", agent_options=["--allow-roster-change"])
    hosts.kill("c")
    gate.open()
    assert_optimum(hosts, gate, "abd")


def test_min_agents_starts_without_one_that_never_joined(hosts):
    gate = Gate(hosts.folder, when="False")
    hosts.start_agents(PATIENT, without="b")
    wait_until(lambda: all("waiting" in hosts.log(name) for name in "acd"))
    hosts.start("operator", gate.option, env=os.environ | {"GRIDVEIL_MIN_AGENTS": "3", "GRIDVEIL_TIMEOUT": "3"})
    assert_optimum(hosts, gate, "acd")
    assert hosts.record()["absent"] == 1


def test_ctrl_c_on_the_operator_releases_the_agents(hosts):
    start_held(hosts, PATIENT)
    hosts.processes["operator"].send_signal(signal.SIGINT)
    assert_aborted(hosts, "interrupted")


def test_an_agent_does_not_wait_for_ever(hosts):
    hosts.start("a", "--timeout=0.5")
    assert hosts.exit_codes() == {"a": 4}
    assert "no word from the operator" in hosts.log("a")


def test_nor_does_the_operator(hosts):
    hosts.start("operator", "--timeout=0.5")
    assert_aborted(hosts, "agents a, b, c, d did not join")


def test_an_agents_error_stays_on_its_side(hosts):
    hosts.file("b").write_text("[[flexible_load]]\nenergy_kwh = 777.125\nmax_kw = 1\n")
    hosts.start("operator", "--transcript")
    hosts.start_agents()
    assert hosts.exit_codes() == {"operator": 4, "a": 4, "b": 2, "c": 4, "d": 4}
    assert "771.125 kWh short" in hosts.log("b")
    assert hosts.record()["message"] == "agent b cannot take part."
    seen = hosts.log("operator") + "".join(path.read_text() for path in hosts.out("operator").glob("*.json*"))
    assert "1.125" not in seen


def test_an_operator_cannot_slip_in_an_agent_of_its_own(hosts):
    stooge = replace(hosts.roster.agents[0], name="z", public_key=KeyPair.generate().public)
    hosts.give_roster("operator", replace(hosts.roster, agents=(*hosts.roster.agents, stooge)))
    hosts.start("operator")
    hosts.start("a")
    assert_aborted(hosts, "agent a has another roster")
    assert "another roster" in hosts.log("a")


def test_bad_messages_and_unknown_keys_are_dropped_and_counted(hosts):
    gate, context = start_held(hosts, PATIENT), zmq.Context()
    context.linger = 10_000
    sigma, share = codec.encode(Sigma(bytes(16), 1, 0, bytes(8))), codec.encode(Share(bytes(16), 2, 0, 1, bytes(32)))
    for kind, target, stale in ((zmq.DEALER, "operator", sigma), (zmq.PUSH, "b", share)):
        bad = [[stale], [stale[:-3]], [msgpack.packb([1, "Ready", 7])], [bytes(2**22)], [stale, stale], [b""]]
        for keys in (hosts.keys["a"], KeyPair.generate()):
            with context.socket(kind) as client:
                client.curve_serverkey = hosts.keys[target].public.encode()
                client.curve_publickey, client.curve_secretkey = keys.public.encode(), keys.secret.encode()
                known = keys is hosts.keys["a"]
                monitor = client.get_monitor_socket(
                    zmq.EVENT_HANDSHAKE_SUCCEEDED if known else zmq.EVENT_HANDSHAKE_FAILED_AUTH
                )
                client.connect(f"tcp://{hosts.addresses[target]}")
                assert monitor.poll(60_000)
                client.disable_monitor()
                monitor.close()
                for frames in bad if known else []:
                    client.send_multipart(frames)
    context.term()
    gate.open()
    assert_optimum(hosts, gate)
    assert hosts.record()["dropped"] >= 2 * (len(bad) + 1)


def test_keygen_keeps_the_secret_private_and_never_overwrites_it(tmp_path):
    arguments = ("keygen", "Zoë Ø", "--address", *free_addresses(1), "--out", tmp_path)
    assert command(*arguments).returncode == 0
    secret = tmp_path / "Zoë Ø.secret"
    before = secret.read_text()
    assert stat.S_IMODE(secret.stat().st_mode) == 0o600
    assert (command(*arguments).returncode, secret.read_text()) == (2, before)
    assert command("keygen", "../x", *arguments[2:]).returncode == 2
