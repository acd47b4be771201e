"""`gridveil measure`: its rows, and what its figures hold."""

import csv
from datetime import datetime

import pytest
from support.dask_cluster import DaskCluster
from support.hosts import free_addresses

from gridveil import __version__
from gridveil.cli.main import main
from gridveil.energy_io.scenario_folder import write_scenario
from gridveil.measure import plots
from gridveil.protocol.roster import split_address
from gridveil.protocol.trace import read_trace

ENERGIES = [1, 2, 4, 8, 16, 32]
"""At a price of 1, the cost of a sample says which agents it holds."""


@pytest.fixture
def scenario(tmp_path):
    (tmp_path / "prices.csv").write_text("time,price (EUR/kWh)\n2026-06-12T00:00Z,1\n2026-06-12T01:00Z,1\n")
    operator = {
        "horizon": {"start": datetime(2026, 6, 12), "step_minutes": 60, "periods": 2},
        "grid": {"import_price": {"file": "../prices.csv"}, "import_limit_kw": 40},
    }
    agents = {f"a{kwh}": {"flexible_load": [{"energy_kwh": kwh, "max_kw": kwh}]} for kwh in ENERGIES}
    write_scenario(tmp_path / "=own", operator, agents)
    return tmp_path / "=own"


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr(plots, "figure_files", lambda *_: [])


def measured(out, *arguments, code=0):
    assert main(["measure", *map(str, arguments), "--out", str(out)]) == code
    with (out / "measure.csv").open() as file:
        return list(csv.DictReader(file))


def test_samples_of_a_folder_are_nested_and_their_counts_follow_the_formulas(scenario, tmp_path):
    rows = measured(tmp_path, scenario, "--agents", 3, 5, "--fleet", "memory", "--neighbours", 3, "--gap", 1e-4)
    assert len(rows) == 12
    assert all(row["messages_total"] == row["messages_formula"] for row in rows)
    assert {(row["scenario"], row["gap"], row["version"]) for row in rows} == {("'=own", "0.0001", __version__)}
    assert max(abs(float(row["above_central"])) for row in rows) < 1e-4
    small, large, other_small, _ = (round(float(row["cost"])) for row in rows if row["sharing"] == "full")
    assert (small.bit_count(), large.bit_count()) == (3, 5) and small & large == small != other_small
    for name in plots.NAMES:
        for form, start in (("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")):
            assert (tmp_path / f"{name}.{form}").read_bytes().startswith(start)
    assert "Nk/2 + 2N" in (tmp_path / "measure.svg").read_text()


def test_a_folder_runs_as_it_is_and_keeps_its_trace(scenario, tmp_path):
    [row] = measured(tmp_path, scenario, "--sharing", "seeded", "--instances", 1, "--processes", 2, "--trace")
    assert (row["agents"], row["fleet"], row["counts"]) == ("6", "hosted", "protocol")
    assert float(row["cost"]) == pytest.approx(sum(ENERGIES))
    trace = read_trace(tmp_path / "runs" / f"6-{row['method']}-seeded-0" / "trace.csv")
    assert sum(each.bytes for each in trace) == int(row["bytes_total"])


def test_times_of_two_fleets_share_no_line_and_bars_span_the_instances():
    times = [(8, "processes", 1), (8, "processes", 3), (16, "processes", 5), (32, "memory", 0.1), (64, "memory", 0.2)]
    rows = [{"agents": n, "method": "apm", "sharing": "full", "fleet": f, "seconds_total": s} for n, f, s in times]
    in_memory, on_processes = (axes.containers[0] for axes in plots._time(rows).axes)
    assert in_memory.lines[0].get_xydata().tolist() == [[32, 0.1], [64, 0.2]]
    assert on_processes.lines[0].get_xydata().tolist() == [[8, 2], [16, 5]]
    assert on_processes.lines[2][0].get_segments()[0].tolist() == [[8, 1], [8, 3]]


def test_runs_that_do_not_finish_are_in_no_mean_and_leave_no_old_figure(scenario, tmp_path, capsys):
    site = scenario / "operator.toml"
    site.write_text(site.read_text().replace("import_limit_kw = 40", "import_limit_kw = 1"))
    (tmp_path / "measure.png").write_text("of an earlier sweep")
    [row] = measured(tmp_path, scenario, "--sharing", "full", "--instances", 1, "--fleet", "memory", code=3)
    assert row["status"] == "infeasible" and "1 of 1 runs ended infeasible" in capsys.readouterr().out
    assert not (tmp_path / "measure.png").exists()


@pytest.mark.parametrize(
    ("arguments", "problem"),
    [
        (["--agents", "7"], "has 6 agents"),
        (["--fleet", "memory", "--delay-ms", "5"], "--delay-ms needs real processes"),
        (["--example", "street"], "--example"),
        (["--delta", "0.01"], "without --epsilon"),
        (["--agents", "5", "--fleet", "memory"], "=own/agents/a"),
    ],
)
def test_what_cannot_be_measured_is_named(arguments, problem, scenario, tmp_path, capsys):
    for name in ("a1", "a2"):
        (scenario / "agents" / f"{name}.toml").write_text("[[flexible_lode]]")
    assert main(["measure", str(scenario), *arguments, "--out", str(tmp_path / "out")]) == 2
    assert problem in capsys.readouterr().err


def test_dask_workers_measure_what_this_machine_does(scenario, tmp_path, no_figures):
    sweep = [scenario, "--agents", 4, "--sharing", "full", "--instances", 1, "--fleet", "memory"]
    with DaskCluster(tmp_path) as cluster:
        cluster.start_scheduler(*split_address(*free_addresses(1)))
        cluster.start_worker("127.0.0.1", "--no-nanny")
        [here] = measured(tmp_path / "here", *sweep)
        cluster.wait_for_workers()
        [there] = measured(tmp_path / "there", *sweep, "--scheduler", cluster.address)
    assert {key for key in here if here[key] != there[key] and not key.startswith("seconds")} == {"scheduler"}
