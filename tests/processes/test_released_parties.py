"""The code of release 0.1 as real processes, in one run with today's.

It is taken from the repository's history. Without that, tests/secure_sum/test_revisions.py still covers the wire.
"""

import json
import subprocess
from importlib.metadata import version
from pathlib import Path

import pytest
from support.hosts import Hosts
from support.scenarios import figure_1

import gridveil

RELEASE = "af25e7c"


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    """A folder in which `python -m gridveil` runs the release."""
    folder = tmp_path_factory.mktemp("release")
    try:
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=Path(__file__).parents[2])
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("needs the git history")
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    return folder


def homes():
    scenario = figure_1(peak_price_per_kw=0.5)
    scenario.add_device("a", "battery", capacity_kwh=2, initial_kwh=1, charge_kw=1, charge_efficiency=0.9)
    scenario.add_device("b", "water_heater", max_kw=2, draw_kw=0.5, capacity_kwh=3, initial_kwh=1)
    return scenario


def run(hosts, release, released, *options):
    if "operator" in released and version("cvxpy") == "1.9.0":
        pytest.skip("the operator of release 0.1 crashes on cvxpy 1.9.0")
    for name in hosts.addresses:
        own = ["--transcript", *options] if name == "operator" else []
        hosts.start(name, *own, cwd=release if name in released else None)
    return hosts.exit_codes()


def released_agents(hosts):
    """Those whose Hello stated no revision."""
    lines = map(json.loads, (hosts.out("operator") / "transcript.jsonl").read_text().splitlines())
    return {line["from"] for line in lines if line["type"] == "Hello" and b"gridrev".hex() not in line["nonce"]}


@pytest.mark.parametrize(
    ("released", "sharing"),
    [({"b"}, "neighbours"), ({"a", "b", "c"}, "full"), ({"operator"}, "neighbours"), ({"operator", "a"}, "seeded")],
    ids=["one agent", "every agent", "the operator", "the operator and one agent"],
)
def test_released_parties_reach_the_optimum_with_todays(tmp_path, release, released, sharing):
    with Hosts(tmp_path, homes()) as hosts:
        assert set(run(hosts, release, released, f"--sharing={sharing}").values()) == {0}, hosts.log("operator")
        assert released_agents(hosts) == released - {"operator"}
        record, result = hosts.record(), hosts.result()
    assert ("counts" in record) == ("operator" not in released)
    assert (record["status"], record["method"], record["confirmed"], record["dropped"]) == ("optimal", "prices", 3, 0)
    assert result.cost == pytest.approx(gridveil.central(homes()).cost, rel=1e-6)
    assert sum(each["kw"] for each in result.schedules.values()) == pytest.approx(result.allocation_kw, abs=1e-6)


@pytest.mark.parametrize(("released", "method"), [({"a"}, "apm"), ({"operator"}, "paper")], ids=str)
def test_the_projection_methods_run_with_released_parties(tmp_path, release, released, method):
    with Hosts(tmp_path, figure_1()) as hosts:
        assert set(run(hosts, release, released, f"--method={method}").values()) == {0}, hosts.log("operator")
        assert (hosts.record()["cost"], hosts.record()["confirmed"]) == (pytest.approx(4), 3)


def test_an_option_that_a_released_agent_cannot_serve_is_named_to_both_sides(tmp_path, release):
    with Hosts(tmp_path, homes()) as hosts:
        assert set(run(hosts, release, {"b"}, "--no-baseline").values()) == {4}
        assert "agent b must be upgraded to a newer gridveil for --no-baseline" in hosts.log("operator")
        assert "--no-baseline" in hosts.log("b")
        assert hosts.record()["rounds"] == 0
