"""The Python interface, and the command line's general options."""

import csv
import json
import subprocess
import sys

import numpy as np
import pytest
from support.commands import command, result_in
from support.scenarios import figure_1, site, with_agents

import gridveil

UNGUARDED = """
import cvxpy as cp, gridveil
cp.Problem(cp.Minimize(cp.Variable(integer=True, nonneg=True))).solve(cp.HIGHS, threads=3)
scenario = gridveil.Scenario(start="2026-06-12", step_minutes=60, periods=2)
for name in "abc":
    scenario.add_device(name, "flexible_load", energy_kwh=1, max_kw=1)
weight = 2
def master(allocation):
    print("a stray print")
    return weight * cp.max(allocation), []
print([gridveil.run(scenario, master=master, in_memory=here).cost for here in (False, True)])
"""


def test_a_script_needs_no_main_guard_and_may_use_highs_itself():
    ran = subprocess.run([sys.executable, "-c", UNGUARDED], capture_output=True, text=True, check=False)
    assert ran.returncode == 0, ran.stderr
    assert json.loads(ran.stdout.splitlines()[-1]) == pytest.approx([3, 3])


def test_a_loaded_scenario_keeps_its_series_files_and_reads_back_a_schedule(tmp_path):
    first = gridveil.run(figure_1(), out=tmp_path / "first", in_memory=True)
    with_agents(site(2, import_price=1)).save(tmp_path / "second")
    (tmp_path / "second/agents/a.toml").write_text(
        'format_version = 1\n[[fixed_load]]\nkw = { file = "../../first/agents/b/schedule.csv", column = "kw" }\n'
    )
    again = gridveil.run(gridveil.Scenario.load(tmp_path / "second"), in_memory=True)
    assert list(again.allocation_kw) == list(first.schedules["b"]["kw"]) == [0, 0.5]


def test_bad_input_raises_from_processes_too():
    with pytest.raises(gridveil.InputError, match=r"^agents/a\.toml: .*3 values"):
        gridveil.run(with_agents(site(2, import_price=1), kw=np.ones(3)))
    with pytest.raises(gridveil.InputError, match=r"^method: 'simplex' is not one of"):
        gridveil.run(figure_1(), method="simplex")
    with pytest.raises(gridveil.InputError, match="cannot name a file"):
        figure_1().add_device("../x", "fixed_load", kw=1)


def test_version_quiet_and_json(tmp_path):
    assert command("--version").stdout == f"gridveil {gridveil.__version__}\n"
    figure_1().save(tmp_path)
    quiet = command("run", tmp_path, "--out", tmp_path / "out", "--quiet")
    assert (quiet.returncode, quiet.stdout, quiet.stderr) == (0, "", "")
    limited = command("--json", "run", tmp_path, "--out", tmp_path / "out", "--time-limit", 0)
    assert (limited.returncode, json.loads(limited.stdout)) == (5, result_in(tmp_path / "out"))
    assert json.loads(command("check", tmp_path / "nowhere", "--json").stdout)["status"] == "error"
    with (tmp_path / "out/allocation.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [row["start"] for row in rows] == ["2026-06-12T00:00:00+02:00", "2026-06-12T01:00:00+02:00"]
    assert [float(row["grid_kw"]) for row in rows] == result_in(tmp_path / "out")["allocation_kw"]


def test_measure_says_which_fleet_ran_and_writes_its_files(tmp_path):
    ran = command("measure", "--agents", "3,300", "--sharing", "seeded", "--instances", 1, "--out", tmp_path)
    with (tmp_path / "measure.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [(row["agents"], row["fleet"]) for row in rows] == [("3", "processes"), ("300", "memory")]
    assert all(int(row["messages_nu"]) == int(row["agents"]) * int(row["rounds"]) for row in rows)
    assert "processes" in ran.stdout and "memory" in ran.stdout
    assert (tmp_path / "measure.png").read_bytes().startswith(b"\x89PNG")
