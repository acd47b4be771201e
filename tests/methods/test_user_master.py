import json
import os
import runpy
import signal
import subprocess
import sys
import threading
from pathlib import Path

import cvxpy as cp
import highspy
import numpy as np
import pytest
from support.scenarios import figure_1, site, with_agents

import gridveil

EXAMPLES = Path(__file__).parents[2] / "examples"

pytestmark = pytest.mark.filterwarnings("ignore:the master function replaces", "ignore::FutureWarning:.*cvxpy")


@pytest.mark.parametrize("method", ["prices", "apm"])
@pytest.mark.parametrize("seed", range(4))
def test_a_quadratic_master_matches_an_interior_point_solve(method, seed):
    random, scenario = np.random.default_rng(seed), site(6)
    upper, target = random.uniform(0, 5, (4, 6)), random.uniform(-5, 20, 6)
    energy = random.uniform(0.1, 0.9, 4) * upper.sum(axis=1)
    for n in range(4):
        scenario.add_device(f"a{n}", "flexible_load", max_kw=upper[n], energy_kwh=energy[n])

    def track(allocation):
        return cp.sum_squares(allocation - target) + (seed % 2) * cp.quad_form(allocation, np.eye(6) + 1), []

    x = cp.Variable((4, 6), bounds=[0, upper])
    reference = cp.Problem(cp.Minimize(track(cp.sum(x, axis=0))[0]), [cp.sum(x, axis=1) == energy]).solve(cp.CLARABEL)
    result = gridveil.run(scenario, master=track, method=method, in_memory=True)
    assert (result.status, result.cost) == ("optimal", pytest.approx(reference, rel=1e-6))
    assert gridveil.central(scenario, master=track).cost == pytest.approx(reference, rel=1e-6)


def test_a_small_fleet_under_a_huge_quadratic_cost():
    result = gridveil.run(figure_1(), master=lambda allocation: (cp.sum_squares(allocation + 1e7), []), in_memory=True)
    assert (result.status, result.cost) == ("optimal", pytest.approx(2 * (1e7 + 1.5) ** 2))


def test_an_integer_master_reports_its_named_variables_and_parts():
    def blocks(allocation, horizon):
        bought = cp.Variable(horizon.periods, integer=True, name="blocks")
        return {"blocks": np.array([2, 1]) @ bought, "fee": 7}, [allocation <= 0.8 * bought]

    details = gridveil.run(figure_1(), master=blocks, in_memory=True).details
    assert details["dispatch"]["blocks"]["kw"] == [2, 2]
    assert details["cost_by_part"] == {"blocks": 6, "fee": 7}
    assert details["cost"] == pytest.approx(13)


@pytest.mark.parametrize(
    ("master", "cause"),
    [
        (lambda p: (cp.sum_squares(p), [p <= 3 * cp.Variable(2, boolean=True)]), "both integer variables and a quad"),
        (lambda p: (cp.sum_squares(p), [cp.FiniteSet(p, [0, 1, 2])]), "both integer variables and a quad"),
        (lambda p: (cp.sum(p), [p == 1e25]), "too large for HiGHS"),
        (lambda p: (cp.sum(cp.Variable(var_id=p.id)), []), "same CVXPY id"),
        (lambda p: (cp.norm(p), []), "HiGHS takes"),
        (lambda p: (-cp.sum_squares(p), []), "not convex"),
        (lambda p: (cp.Variable(), []), "no lower limit"),
        (lambda p: cp.sum(p), "must return"),
        (lambda p: sys.exit("no data"), "no data"),
        (lambda p: 1 / 0, "ZeroDivisionError"),
    ],
)
def test_a_model_that_highs_cannot_take_is_refused(master, cause):
    with pytest.raises(gridveil.InputError, match=cause):
        gridveil.run(figure_1(), master=master, in_memory=True)


SOLVERS = {
    "central": gridveil.central,
    "in_memory": lambda scenario, master: gridveil.run(scenario, master=master, in_memory=True),
    "processes": gridveil.run,
}


def switched(p, unit):
    energy, on = cp.Variable(2), cp.Variable(2, boolean=True)
    return np.array([2, 1]) / unit @ energy + cp.sum(on), [energy == unit * p, energy <= 1.7 * unit * on]


IN_A_UNIT = {
    "squares": (lambda p, unit: (cp.sum_squares(unit * p), []), lambda unit: 4.5 * unit**2),
    "excess": (lambda p, unit: (cp.sum_squares(cp.pos(unit * (p - 1))) / unit**2, []), lambda _: 0.5),
    "form": (
        lambda p, unit: (cp.quad_form(e := cp.Variable(2), np.eye(2) + 1), [e >= unit * p]),
        lambda u: 13.5 * u**2,
    ),
    "limit": (lambda p, unit: (np.array([2, 1]) @ p, [unit * p <= unit * 1.7]), lambda _: 4.3),
    "switched": (switched, lambda _: 6.3),
}


@pytest.mark.parametrize("solver", ["central", "in_memory"])
@pytest.mark.parametrize("unit", [1e-12, 1e-3, 3.6e6, 1e12])
@pytest.mark.parametrize("kind", IN_A_UNIT)
def test_a_master_may_be_written_in_any_unit(kind, unit, solver):
    master, optimum = IN_A_UNIT[kind]
    result = SOLVERS[solver](figure_1(), master=lambda p: master(p, unit))
    assert (result.status, result.cost) == ("optimal", pytest.approx(optimum(unit), rel=1e-6, abs=0))


def test_a_tiny_coefficient_is_not_taken_for_a_unit():
    def master(p):
        y = cp.Variable(2)
        return cp.sum(y) + np.array([2, 1]) @ p, [y >= 50 + 1e-17 * p]

    assert gridveil.central(figure_1(), master=master).cost == pytest.approx(104)


def test_only_its_constraints_make_a_quadratic_master_infeasible():
    far = gridveil.central(figure_1(), master=lambda p: (cp.sum_squares(y := cp.Variable(2)), [y >= 1e9 + p]))
    assert (far.status, far.cost) == ("optimal", pytest.approx(2 * (1e9 + 1.5) ** 2))
    tight = gridveil.central(figure_1(), master=lambda p: (cp.sum_squares(3.6e6 * p), [p <= 1]))
    assert (tight.status, sum(tight.details["shortfall_kw"])) == ("infeasible", pytest.approx(1))


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_number_beyond_the_solver_is_named(solver):
    with pytest.raises(gridveil.InputError, match=r"coefficient of 1e\+15"):
        SOLVERS[solver](figure_1(), master=lambda p: (cp.sum(on := cp.Variable(2, boolean=True)), [p <= 1e15 * on]))


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_master_may_call_highs_itself(solver):
    def master(p):
        price = cp.Variable()
        cp.Problem(cp.Minimize(price), [price >= 2]).solve(cp.HIGHS, threads=2)
        return price.value * cp.sum(p), []

    result = SOLVERS[solver](figure_1(), master=master)
    assert (result.status, result.cost) == ("optimal", pytest.approx(6))


NOTEBOOK = """
import cvxpy as cp, gridveil, sys
bought, limit = cp.Variable(2), cp.Parameter(value=1.7)
limits = [bought <= limit]
spare = [cp.Variable(nonneg=True) for _ in range(40)]
def master(p):
    peak = cp.Variable()
    return 2 * bought[0] + bought[1] + peak + sum(spare), [*limits, p <= bought, peak >= cp.max(p) / 10]
print(gridveil.run(sys.argv[1], master=master).cost)
"""


def test_objects_made_outside_the_master_keep_their_identity_on_processes(tmp_path):
    figure_1().save(tmp_path)
    printed = subprocess.run([sys.executable, "-c", NOTEBOOK, tmp_path], capture_output=True, text=True, check=True)
    assert float(printed.stdout) == pytest.approx(2 * 1.3 + 1.7 + 0.17)


def test_a_change_inside_cvxpy_is_named(monkeypatch):
    original = cp.Problem.get_problem_data

    def renamed(*arguments):
        data, *rest = original(*arguments)
        return {key: value for key, value in data.items() if key != "bool_vars_idx"}, *rest

    monkeypatch.setattr(cp.Problem, "get_problem_data", renamed)
    with pytest.raises(gridveil.InputError, match=r"CVXPY .* pip install"):
        gridveil.central(figure_1())


def test_ctrl_c_stops_highs(monkeypatch):
    def market_split(_):
        weights = np.random.default_rng(0).integers(0, 100, (6, 50))
        return cp.norm1(weights @ cp.Variable(50, boolean=True) - weights.sum(axis=1) // 2), []

    run, endings = highspy.Highs.run, []

    def run_and_interrupt(highs):
        threading.Timer(0.05, os.kill, (os.getpid(), signal.SIGINT)).start()
        try:
            run(highs)
        finally:
            endings.append(highs.getModelStatus())

    monkeypatch.setattr(highspy.Highs, "run", run_and_interrupt)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            gridveil.central(figure_1(), master=market_split, time_limit=30)
    finally:
        signal.signal(signal.SIGINT, before)
    assert endings == [highspy.HighsModelStatus.kInterrupt]


def test_the_flattening_example():
    master = runpy.run_path(str(EXAMPLES / "flatten.py"))["master"]
    assert gridveil.run(figure_1(), master=master, in_memory=True).allocation_kw == pytest.approx([1.5, 1.5], abs=2e-3)


def test_the_pglib_example_on_one_unit(tmp_path):
    unit = {
        **{"must_run": 0, "power_output_minimum": 10, "power_output_maximum": 30, "power_output_t0": 0},
        **{"ramp_up_limit": 30, "ramp_down_limit": 30, "ramp_startup_limit": 30, "ramp_shutdown_limit": 30},
        **{"time_up_minimum": 1, "time_down_minimum": 1, "unit_on_t0": 0, "time_down_t0": 5, "time_up_t0": 0},
        "startup": [{"lag": 1, "cost": 7}, {"lag": 3, "cost": 50}],
        "piecewise_production": [{"mw": 10, "cost": 100}, {"mw": 30, "cost": 140}],
    }
    case = {"time_periods": 3, "demand": [20, 0, 10], "reserves": [0] * 3, "renewable_generators": {}}
    (tmp_path / "case.json").write_text(json.dumps(case | {"thermal_generators": {"g": unit}}))
    master = runpy.run_path(str(EXAMPLES / "pglib_uc.py"))["unit_commitment"](tmp_path / "case.json")
    result = gridveil.run(with_agents(site(3), kw=[0, 0, 5000]), master=master, in_memory=True)
    assert result.cost == pytest.approx((50 + 120) + (7 + 110))
