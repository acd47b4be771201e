"""Runs on several hosts: Dask workers, and parties with only IPv6. Needs Linux, root and iproute2.

[CHECKED_SCENARIO=FOLDER] python -m pytest -s tests/cluster/check_namespaces.py

Each host is a network namespace with no route out, and no worker can see the scenario's folder.
"""

import os
import shlex
import signal
import subprocess
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest
from support.commands import PATIENCE_S, is_alive, result_in, start, wait_until
from support.dask_cluster import DaskCluster
from support.gate import Gate
from support.hosts import Hosts
from support.scenarios import figure_1

import gridveil
from gridveil.protocol.trace import read_trace

HOSTS = 4
"""Host 0 has the bridge, the scheduler and the operator."""


@contextmanager
def namespaces(address_of):
    names = [f"gridveil-{os.getpid()}-{host}" for host in range(HOSTS)]

    def ip(name, line):
        subprocess.run(["ip", "-n", name, *line.split()], check=True)

    made = []
    try:
        for host, name in enumerate(names):
            subprocess.run(["ip", "netns", "add", name], check=True)
            made.append(name)
            if host == 0:
                ip(name, "link add lan type bridge")
            else:
                ip(names[0], f"link add port{host} type veth peer name lan netns {name}")
                ip(names[0], f"link set port{host} master lan up")
            for line in (f"address add dev lan {address_of(host)}", "link set lan up", "link set lo up"):
                ip(name, line)
        yield names
    finally:
        for name in made:
            subprocess.run(["ip", "netns", "delete", name], check=True)


def inside(namespace, *mounts):
    """A command prefix. The mounts are seen by that command alone."""
    script = "".join(f"mount {shlex.join(map(str, mount))} && " for mount in mounts) + 'exec "$@"'
    return ["ip", "netns", "exec", namespace, "sh", "-c", script, "sh"]


class Site:
    """A Dask cluster of three workers, and a folder that only host 0 can see."""

    def __init__(self, names, cluster, folder):
        self.names, self.cluster, self.folder, self.out = names, cluster, folder, folder / "out"
        self.processes = []

    def run(self, scenario, *options):
        arguments = ("run", scenario, "--out", self.out, "--scheduler", self.cluster.address, "--quiet", *options)
        return start(*arguments, prefix=inside(self.names[0]))

    def hold_run(self, *options):
        gridveil.example("microgrid", agents=6).save(self.folder / "held")
        self.gate = Gate(self.folder)
        launcher = self.run(self.folder / "held", self.gate.option, *options)
        self.gate.wait()
        self.processes = self.cluster.gridveil_processes()
        assert len(self.processes) == 3 + 6
        return launcher

    def ends_with(self, launcher, code):
        complaints = launcher.communicate(timeout=5 * PATIENCE_S)[1]
        assert launcher.returncode == code, complaints
        assert "Traceback" not in complaints
        wait_until(lambda: not any(map(is_alive, self.processes)))
        assert self.cluster.gridveil_processes() == []
        assert list(self.cluster.scratch.glob("gridveil-*")) == []
        assert bool(list(self.out.rglob("schedule.csv"))) == (code == 0)
        return complaints


@pytest.fixture
def scenario(tmp_path):
    if given := os.environ.get("CHECKED_SCENARIO"):
        return Path(given).absolute()
    gridveil.example("street", agents=12).save(tmp_path / "home" / "street")
    return tmp_path / "home" / "street"


@pytest.fixture
def site(tmp_path, scenario):
    with namespaces(lambda host: f"10.77.0.{host + 1}/24") as names, DaskCluster(tmp_path) as cluster:
        (home := tmp_path / "home").mkdir(exist_ok=True)
        hidden = [("-t", "tmpfs", "none", folder) for folder in (scenario, home)]
        cluster.start_scheduler("10.77.0.1", 8786, inside(names[0]))
        for host in range(1, HOSTS):
            cluster.start_worker(f"10.77.0.{host + 1}", prefix=inside(names[host], *hidden))
        cluster.wait_for_workers()
        yield Site(names, cluster, home)


def test_three_workers_reach_the_optimum(site, scenario):
    site.ends_with(site.run(scenario, "--trace", "--timeout=300"), 0)
    result, optimum = gridveil.Result.load(site.out), gridveil.central(scenario).cost
    print(f"\n{result.status} at {result.cost:.4f}; central {optimum:.4f}; seconds {result.details['seconds']}")
    assert result.cost == pytest.approx(optimum, rel=1e-6)
    assert len(result.schedules) == result.details["agents"]
    assert sum(each["kw"] for each in result.schedules.values()) == pytest.approx(result.allocation_kw, abs=1e-3)
    assert sum(1 for _ in read_trace(site.out / "trace.csv")) == result.messages["total"]


def test_shares_go_from_worker_to_worker_and_a_crashed_agent_is_restarted(site):
    launcher = site.hold_run()
    agents = [process for process in site.processes if not process.children()]
    listed = subprocess.run([*inside(site.names[1]), "ss", "-Htnp"], capture_output=True, text=True, check=True)
    theirs = [line for line in listed.stdout.splitlines() if any(f"pid={agent.pid}," in line for agent in agents)]
    assert {line.split()[4].partition(":")[0] for line in theirs} == {f"10.77.0.{host + 1}" for host in range(HOSTS)}
    agents[0].kill()
    site.gate.open()
    assert "is restarted" in site.ends_with(launcher, 0)


@pytest.mark.parametrize("loss", ["killed", "unplugged"])
def test_a_lost_worker_aborts_the_run_cleanly(site, loss):
    launcher = site.hold_run("--timeout=10")
    if loss == "killed":
        site.cluster.kill(site.cluster.workers[1])
    else:
        subprocess.run(["ip", "-n", site.names[0], "link", "set", "port2", "down"], check=True)
    site.gate.open()
    complaints = site.ends_with(launcher, 4)
    assert result_in(site.out)["status"] == "aborted"
    assert "agent-0003" in complaints


@pytest.mark.parametrize(("sent", "code"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_a_launcher_that_is_stopped_leaves_nothing_on_the_workers(site, sent, code):
    launcher = site.hold_run("--timeout=10")
    site.processes += psutil.Process(launcher.pid).children()
    launcher.send_signal(sent)
    site.ends_with(launcher, code)


def test_an_unreachable_scheduler_is_named(site, scenario):
    site.cluster.address = "tcp://10.77.0.1:1"
    assert "cannot be reached" in site.ends_with(site.run(scenario, "--timeout=2"), 2)


def test_hosts_that_have_only_ipv6_and_are_known_by_name(tmp_path):
    with namespaces(lambda host: f"fd77::{host + 1}/64 nodad") as names, Hosts(tmp_path, figure_1()) as hosts:
        parties = list(hosts.addresses)
        (tmp_path / "hosts").write_text("".join(f"fd77::{n + 1} {party}.test\n" for n, party in enumerate(parties)))
        for party, name in zip(parties, names, strict=True):
            hosts.give_roster(party, hosts.rerouted({each: f"{each}.test:5555" for each in parties}))
            hosts.start(party, "--timeout=20", prefix=inside(name, ("--bind", tmp_path / "hosts", "/etc/hosts")))
        assert set(hosts.exit_codes().values()) == {0}, hosts.log("operator")
