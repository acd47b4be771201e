"""What report.html says, read without a browser."""

import copy
import json
import subprocess
import sys

import numpy as np
import pytest
from report_cases import CASES, chart_data, made_up, traces, visible_text

from gridveil.cli.main import main
from gridveil.energy_io.errors import InputError
from gridveil.report import agents, write_report


def drawn(case, folder, with_agents=False):
    out = CASES[case](folder)
    write_report(out, with_agents)
    return out


@pytest.mark.parametrize(
    ("case", "phrases"),
    [
        (
            "grid",
            ["Cost 6.00 proved optimal", "Saving 18.00 75.0% lower cost uncontrolled cost: 24.00", "6.0 kW no change"],
        ),
        ("central", ["Saving 18.00", "this run was not private"]),
        ("paper", ["A feasible schedule", "does not prove"]),
        ("island", ["could not serve uncontrolled", "2.0 kW 66.7% lower", "Off throughout: spare."]),
        ("free", ["Cost 0 ", "Saving 0 uncontrolled cost: 0"]),
        ("paid to consume", ["Cost −12.00", "Saving 6.00 uncontrolled cost: −6.00"]),
        ("infeasible", ["No allocation serves every agent", "Supply is short by 2.0 kWh"]),
        ("named master", ["Your model", "Cost 6.00"]),
        ("bare master", ["Cost 1.50", "75.0% lower"]),
        ("limit", ["The time limit ended the run.", "within 2.5% of the optimum"]),
        ("limit, unscheduled", ["without a schedule", "No schedule costs less than 3.50"]),
        ("aborted", ["The run was aborted"]),
        ("estimated", ["Estimated cost 1.00 ± 0.25", "1.0 ± 0.50 kW", "ε = 1 and δ = 1e-06", "broken: 1.0%"]),
        ("own costs", ["&lt;b&gt;depot&lt;/b&gt; · 3 agents", "own costs 0.75", "not delivered 16.0 kWh"]),
        ("one period", ["1 period of 60 min"]),
    ],
)
def test_each_outcome_is_told_and_no_agent_is_named(case, phrases, tmp_path):
    out = drawn(case, tmp_path)
    text = visible_text(out)
    assert [phrase for phrase in phrases if phrase not in text] == [], text
    assert b"household-" not in (out / "report.html").read_bytes()


def test_the_stack_adds_up_to_the_demand_with_exports_and_a_battery(tmp_path):
    supply = traces(drawn("awkward", tmp_path), "supply")
    stacked = np.sum([trace["y"] for trace in supply.values() if "stackgroup" in trace], axis=0)
    assert min(supply["grid export"]["y"]) < 0
    assert stacked == pytest.approx(supply["agents + fixed loads"]["y"], abs=1e-3)


def test_curtailed_power_is_drawn(tmp_path):
    roof = {"kind": "renewable", "kw": [0, 1, 1, 0], "available_kw": [0, 1, 4, 2]}
    write_report(made_up(tmp_path, dispatch={"roof": roof}))
    assert traces(tmp_path, "curtailed")["curtailed"]["y"] == [0, 0, 3, 2]


def test_estimates_get_a_band_and_claim_no_optimum_or_saving(tmp_path):
    write_schedules(CASES["estimated"](tmp_path), 3)
    write_report(tmp_path, with_agents=True)
    assert traces(tmp_path, "supply")["± 2 standard deviations"]["y"] == [2] * 4
    assert traces(tmp_path, "total")["true"]["y"] == [3] * 4
    assert "optim" not in visible_text(tmp_path) and "Saving" not in visible_text(tmp_path)


def test_a_trace_is_drawn_by_round_and_as_a_graph_without_names(tmp_path):
    out = drawn("traced", tmp_path)
    bars = {kind: trace["y"] for kind, trace in traces(out, "rounds").items()}
    assert bars == {"share": [0, 3, 3], "nu": [0, 3, 3], "other": [1, 0, 0]}
    assert traces(out, "rounds", choice=1)["nu"]["y"] == [0, 27, 27]
    assert traces(out, "graph")["a share was sent"]["x"].count(None) == 3
    assert "the protocol&#39;s counts" in visible_text(out)
    assert b"household-" not in (out / "report.html").read_bytes()


def test_many_generators_share_layers_and_a_long_history_is_thinned(tmp_path):
    out = drawn("largest", tmp_path)
    supply, rounds = traces(out, "supply"), traces(out, "bounds")["lower bound"]["x"]
    assert list(supply) == ["unit 0", "unit 1", "70 other generators", "agents' allocation"]
    *layers, allocation = (trace["y"] for trace in supply.values())
    assert np.sum(layers, axis=0) == pytest.approx(allocation)
    assert len(set(traces(out, "generators")["on"]["y"])) == 72
    assert (rounds[0], rounds[-1]) == (1, 5_000) and len(rounds) <= 1001
    assert "63 other parts" in visible_text(out)


def test_a_bar_spans_each_stretch_in_which_a_generator_is_on(tmp_path):
    on = [1, 0, 1, 1]
    write_report(made_up(tmp_path, dispatch={"chp": {"kind": "generator", "kw": on, "on": on}}))
    bars = traces(tmp_path, "generators")["on"]
    assert (bars["base"], bars["x"]) == ([0, 2], [1, 2])


def test_the_repeated_hour_of_a_clock_change_keeps_two_places(tmp_path):
    edges = chart_data(drawn("clock change", tmp_path))["edges"]
    assert len(set(edges)) == 26
    assert edges[2:4] == ["2026-10-25 02:00 UTC+0200", "2026-10-25 02:00 UTC+0100"]


def test_a_loosely_proved_baseline_makes_the_saving_an_upper_bound(tmp_path):
    write_report(made_up(tmp_path, uncontrolled={"allocation_kw": [0.5] * 4, "cost": 4, "lower_bound": 2}))
    assert "Saving, at most 3.00" in visible_text(tmp_path)
    assert "100.0% higher" in visible_text(tmp_path)


def test_the_command_adds_the_schedules_and_takes_them_out_again(tmp_path, capsys):
    out = CASES["grid"](tmp_path)
    assert main(["report", str(out), "--with-agents", "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == {"report": str(out / "report.html"), "with_agents": True}
    assert "household-ada" in visible_text(out) and "names none" not in visible_text(out)
    assert traces(out, "agents")["power"]["z"] == [[0, 0, 2, 0]] * 3
    assert main(["report", str(out), "--quiet"]) == 0
    assert capsys.readouterr().out == "" and "household" not in visible_text(out)


def write_schedules(out, count, header="start,kw", cells="1"):
    starts = json.loads((out / "result.json").read_text())["horizon"]["starts"]
    for number in range(count):
        (folder := out / "agents" / f"a{number:03}").mkdir(parents=True)
        (folder / "schedule.csv").write_text("\n".join([header, *(f"{start},{cells}" for start in starts)]))


def test_a_large_fleet_is_cut_to_what_a_page_holds_and_the_page_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(agents, "MOST_NUMBERS", 4 * 50)
    write_schedules(made_up(tmp_path, agents=60, confirmed=60), 60)
    write_report(tmp_path, with_agents=True)
    assert len(traces(tmp_path, "agents")["power"]["z"]) == 40
    assert "holds 50 of the 60 schedules" in visible_text(tmp_path)


def test_the_agents_own_curtailed_power_is_added_up(tmp_path):
    write_schedules(made_up(tmp_path), 3, "start,kw,roof,roof_curtailed_kw", "-1,-1,2")
    write_report(tmp_path, with_agents=True)
    assert traces(tmp_path, "roofs")["curtailed"]["y"] == [6] * 4


def test_a_level_is_not_drawn_as_power(tmp_path):
    write_schedules(made_up(tmp_path), 3, "start,kw,car,tank,car_undelivered_kwh,tank_level_kwh", "3,1,2,5,9")
    write_report(tmp_path, with_agents=True)
    assert list(traces(tmp_path, "agent")) == ["total", "car", "tank"]


@pytest.mark.parametrize(
    ("count", "cells", "problem"), [(0, "", "holds no"), (1, "x", "a000"), (1, "nan", "a000"), (1, "1,2", "a000")]
)
def test_missing_or_damaged_schedules_matter_only_with_agents(count, cells, problem, tmp_path):
    write_schedules(made_up(tmp_path), count, cells=cells)
    write_report(tmp_path)
    with pytest.raises(InputError, match=problem):
        write_report(tmp_path, with_agents=True)


@pytest.mark.parametrize("content", [None, "", "[]", '{"format_version": 1', '{"format_version": 99}'])
def test_a_result_that_cannot_be_read_is_named(content, tmp_path, capsys):
    if content is not None:
        (tmp_path / "result.json").write_text(content)
    assert main(["report", str(tmp_path)]) == 2
    assert "result.json" in capsys.readouterr().err
    assert not (tmp_path / "report.html").exists()


def places(value, path=()):
    children = value.items() if isinstance(value, dict) else enumerate(value[:1]) if isinstance(value, list) else ()
    for key, child in children:
        yield (*path, key)
        yield from places(child, (*path, key))


def test_any_damaged_value_is_drawn_or_refused_with_the_file_name(tmp_path, monkeypatch):
    monkeypatch.setattr("gridveil.report.render", lambda *_, **__: b"")
    result = CASES["grid"](tmp_path) / "result.json"
    intact, refused = json.loads(result.read_text()), set()
    intact["privacy"] = json.loads((CASES["estimated"](tmp_path) / "result.json").read_text())["privacy"]
    for path in places(intact):
        for damage in (None, "x", [], {}, float("nan"), 1e308, -1):
            holder = damaged = copy.deepcopy(intact if path[0] == "privacy" else intact | {"privacy": None})
            for key in path[:-1]:
                holder = holder[key]
            holder[path[-1]] = damage
            result.write_text(json.dumps(damaged))
            try:
                write_report(result.parent)
            except InputError as error:
                assert "result.json" in str(error)
                refused.add(path[0])
    assert refused >= {"status", "horizon", "cost", "allocation_kw", "dispatch", "history", "uncontrolled", "privacy"}


def test_drawing_imports_no_solver_and_no_plotting_module(tmp_path):
    script = "import sys; from gridveil.cli.main import main; main(sys.argv[1:]); print(*sys.modules)"
    command = [sys.executable, "-c", script, "report", str(made_up(tmp_path)), "--quiet"]
    loaded = set(subprocess.run(command, check=True, capture_output=True, text=True).stdout.split())
    assert "gridveil.report" in loaded
    assert not loaded & {"gridveil.agent_node.household", "cvxpy", "highspy", "matplotlib", "plotly", "scipy"}
