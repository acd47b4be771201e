"""The guarantee as the transcript of real processes shows it."""

import math
from collections import Counter

import numpy as np
import pytest
from scipy import stats
from support.commands import command, result_in, wait_until
from support.gate import Gate
from support.hosts import Hosts
from support.scenarios import site

import gridveil
from gridveil.agent_node.privacy.account import ACCOUNT_FILE
from gridveil.protocol.accounting import Budget

NEVER_BY_CHANCE = 1e-9
PATIENT = "--timeout=100"
EVERY_DETAIL = ["--transcript", "--smoothing-minutes=0"]


def noisy_sums(result, epsilon):
    """The transcript's sums, which must all be noisy, and together use the budget and no more."""
    sums = [line for line in result.transcript if line["type"] == "sum"]
    assert {line["question"] for line in sums} == {"Noisy"} and len(sums) == result.details["privacy"]["sums"]
    assert 0.999 < sum((line["clip"] / line["sigma"]) ** 2 for line in sums) / Budget(epsilon).loss <= 1
    return sums


def run(folder, loads_kw, *options):
    scenario = site(96, 15, import_price=0.2)
    for number, kw in enumerate(loads_kw):
        scenario.add_device(f"a{number}", "fixed_load", kw=kw)
    scenario.save(folder / "in")
    ran = command("run", folder / "in", "--out", folder / "out", *EVERY_DETAIL, *options)
    assert ran.returncode == 0, ran.stderr
    return gridveil.Result.load(folder / "out"), ran.stderr


def test_the_noise_in_the_transcript_is_what_it_claims(tmp_path):
    """Idle agents sum to noise alone. Of six, the four outside a coalition of two must make up sigma."""
    result, said = run(tmp_path, [0] * 6, "--epsilon=1", "--neighbours=3", "--sums=16")
    noise = np.concatenate([np.divide(line["values"], line["sigma"]) for line in noisy_sums(result, 1)])
    noise /= math.sqrt(6 / 4)
    assert stats.kstest(noise, "norm").pvalue > NEVER_BY_CHANCE
    assert NEVER_BY_CHANCE < stats.chi2.cdf(noise @ noise, len(noise)) < 1 - NEVER_BY_CHANCE
    assert said.index("the noise would swamp") < said.index("round 1")
    assert (result.status, result.details["uncontrolled"], result.details["flexibility"]) == ("estimated", None, None)


def test_one_huge_agent_moves_no_sum_past_the_bound(tmp_path):
    """Its flat power lies wholly in the first value, at about a million times the bound."""
    result, _ = run(tmp_path, [900_000, 0, 0], "--epsilon=100", "--sums=3", "--clip-kw=10")
    count, *profiles = noisy_sums(result, 100)
    for line in (count, *profiles):
        assert np.abs(line["values"]).max() < line["clip"] + 6 * line["sigma"] * math.sqrt(3 / 2)
    assert np.mean([line["values"][0] for line in profiles]) > 0.3 * count["clip"]
    assert result.schedules["a0"]["kw"] == pytest.approx(900_000)


@pytest.fixture
def hosts(tmp_path):
    scenario = site(6)
    for n, name in enumerate("abc"):
        scenario.add_device(name, "flexible_load", energy_kwh=7 + n, max_kw=[0] * n + [4] * (6 - n))
    with Hosts(tmp_path, scenario) as hosts:
        yield hosts


def test_a_killed_agent_costs_no_extra_budget(hosts):
    """One agent is killed after it has answered, and while the round still waits for another."""
    gate = Gate(hosts.folder, when="fleet.rounds == 3")
    hosts.start_agents(PATIENT, "--max-epsilon=2")
    hosts.start("operator", gate.option, PATIENT, "--epsilon=2", "--sums=8", "--sharing=seeded", *EVERY_DETAIL)
    gate.wait()
    account = hosts.out("c") / ACCOUNT_FILE
    before = account.read_bytes()
    hosts.kill("b")
    gate.open()
    wait_until(lambda: account.read_bytes() != before)
    hosts.kill("c")
    for name in "bc":
        hosts.start(name, PATIENT, "--max-epsilon=2")
    assert set(hosts.exit_codes().values()) == {0}, hosts.log("operator")
    result = hosts.result()
    # An agent that had drawn twice would have reached its --max-epsilon before the last sum.
    assert len(noisy_sums(result, 2)) == 8 < result.rounds
    assert Counter(line["from"] for line in result.transcript if line["type"] == "Hello")["c"] > 1
    assert [each["kw"].sum() for each in result.schedules.values()] == pytest.approx([7, 8, 9])
    assert not list(hosts.folder.rglob(ACCOUNT_FILE))


def test_an_agent_that_insists_on_noise_declines_an_exact_run(hosts):
    hosts.start_agents(PATIENT, without="c")
    hosts.start("c", PATIENT, "--max-epsilon=1")
    hosts.start("operator", Gate(hosts.folder, when="False").option, "--transcript")
    assert set(hosts.exit_codes().values()) == {4}
    assert "--max-epsilon" in hosts.log("c") and "cannot take part" in result_in(hosts.out("operator"))["message"]
    assert not [line for line in hosts.result().transcript if line["type"] == "sum"]
