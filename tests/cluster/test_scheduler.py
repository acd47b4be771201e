"""--scheduler, with two Dask workers on loopback. check_namespaces.py has the slower checks, on separate hosts."""

import pytest
from support.commands import command
from support.dask_cluster import DaskCluster
from support.hosts import free_addresses
from support.scenarios import figure_1

import gridveil
from gridveil.launch.cluster.shipping import pack_scenario, unpack_files
from gridveil.launch.cluster.spreading import spread
from gridveil.protocol.roster import split_address
from gridveil.protocol.trace import read_trace


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with DaskCluster(tmp_path_factory.mktemp("dask")) as cluster:
        cluster.start_scheduler(*split_address(*free_addresses(1)))
        for _ in range(2):
            cluster.start_worker("127.0.0.1", "--no-nanny")
        cluster.wait_for_workers()
        yield cluster


@pytest.fixture
def scenario(tmp_path):
    """Two agents read files of the same name from different folders."""
    figure_1().save(tmp_path / "scenario")
    for name, kw in (("d", 1), ("e", 2)):
        (tmp_path / name).mkdir()
        (tmp_path / name / "load.csv").write_text(f"time,kw\n2026-06-12 00:00,{kw}\n2026-06-12 01:00,{3 * kw}\n")
        table = f'[[fixed_load]]\nkw = {{ file = "../../{name}/load.csv" }}\n'
        (tmp_path / "scenario" / "agents" / f"{name}.toml").write_text(table)
    return tmp_path / "scenario"


def assert_nothing_left(cluster):
    assert cluster.gridveil_processes() == []
    assert list(cluster.scratch.glob("gridveil-*")) == []


def test_agents_on_workers_give_the_local_result(cluster, scenario, tmp_path):
    result = gridveil.run(scenario, out=tmp_path / "out", scheduler=cluster.address, trace=True)
    expected = gridveil.run(scenario, in_memory=True)
    assert (result.cost, result.messages) == (expected.cost, expected.messages)
    assert list(result.schedules["e"]["kw"]) == [2, 6]
    assert len(result.schedules) == 5
    assert len(list(read_trace(tmp_path / "out" / "trace.csv"))) == result.messages["total"]
    assert_nothing_left(cluster)


def test_bad_input_on_a_worker_names_the_users_file(cluster, scenario, tmp_path):
    (scenario / "agents" / "b.toml").write_text("[[flexible_load]]\nenergy_kwh = 9\nmax_kw = 1\n")
    ran = command("run", scenario, "--out", tmp_path / "out", "--scheduler", cluster.address, "--quiet")
    assert (ran.returncode, len(ran.stderr.splitlines())) == (2, 1)
    assert f"{scenario / 'agents' / 'b.toml'}: [[flexible_load]] #1 energy_kwh" in ran.stderr
    assert_nothing_left(cluster)


def test_calls_are_spread_and_their_errors_come_back(cluster, tmp_path):
    assert list(spread(cluster.address, abs, [-1, 2, -3])) == [1, 2, 3]
    with pytest.raises(gridveil.InputError, match="not found"):
        list(spread(cluster.address, pack_scenario, [tmp_path]))


def test_a_packed_scenario_is_the_same_scenario_elsewhere(scenario, tmp_path):
    unpack_files(pack_scenario(scenario), copy := tmp_path / "far" / "away" / "copy")
    assert gridveil.central(copy).cost == gridveil.central(scenario).cost
    with pytest.raises(gridveil.InputError, match="does not lie inside"):
        unpack_files({"../escaped": b""}, copy)
