import json
import runpy
import sys
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
from support.scenarios import figure_1, site, with_agents

import gridveil

EXAMPLES = Path(__file__).parents[2] / "examples"

pytestmark = pytest.mark.filterwarnings("ignore:the master function replaces")


@pytest.mark.parametrize("method", ["prices", "apm"])
@pytest.mark.parametrize("seed", range(4))
def test_a_quadratic_master_matches_an_interior_point_solve(method, seed):
    random, scenario = np.random.default_rng(seed), site(6)
    upper, signal = random.uniform(0, 5, (4, 6)), random.uniform(-5, 20, 6)
    energy = random.uniform(0.1, 0.9, 4) * upper.sum(axis=1)
    for n in range(4):
        scenario.add_device(f"a{n}", "flexible_load", max_kw=upper[n], energy_kwh=energy[n])

    def track(allocation):
        return cp.sum_squares(allocation - signal) + (seed % 2) * cp.quad_form(allocation, np.eye(6) + 1), []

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
