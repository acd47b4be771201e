"""Fleets with on/off devices. `both_results` steps every device through its schedule, and checks the site's limits."""

import numpy as np
import pytest
from support.comparison import both_results
from support.random_scenarios import Draw
from support.scenarios import site
from support.simulation import Simulation

import gridveil
from gridveil.energy_io.scenario_folder import write_scenario
from gridveil.examples.scenarios import street

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize("method", [None, "prices"])
def test_random_scenarios(tmp_path, method):
    statuses = set()
    for seed in range(20) if method is None else range(20, 30):
        draw = Draw(seed, most_periods=6, further_keys=seed % 2, on_off=True)
        central, private = both_results(tmp_path / str(seed), draw.operator, draw.agents, method)
        statuses.add(private.status)
        if central.status == "infeasible":
            assert private.status in ("infeasible", "limit")
            assert not private.schedules
        else:
            assert private.status in ("optimal", "feasible")
            assert private.cost >= central.cost - 1e-6 * max(abs(central.cost), 1e-3)
    assert {"optimal", "feasible"} <= statuses


def starts_per_car(result):
    is_on = np.array([schedule["car"] > 0 for schedule in result.schedules.values()], int)
    return (np.diff(is_on, prepend=0) > 0).sum() / len(is_on)


@pytest.mark.parametrize(("count", "limit_kw", "most_starts"), [(24, None, 1.5), (48, 96, 2.2)])
def test_cars_with_minimums_come_near_the_convex_optimum(tmp_path, count, limit_kw, most_starts):
    operator, agents = street(count, 1, step_minutes=15, stores=False)
    del operator["generator"]
    if limit_kw:
        operator["grid"] = {"import_price": operator["grid"]["import_price"], "import_limit_kw": limit_kw}
    convex, _ = both_results(tmp_path / "convex", operator, agents, None)
    for home in agents.values():
        home["ev"][0]["min_kw"] = 0.55 * home["ev"][0]["max_kw"]
    write_scenario(tmp_path / "on-off", operator, agents)
    result = gridveil.run(tmp_path / "on-off", in_memory=True)
    Simulation(operator).check(agents, result)
    assert result.lower_bound <= convex.cost * (1 + 1e-9) <= result.cost <= 1.01 * convex.cost
    assert starts_per_car(result) <= most_starts
    if limit_kw:
        assert max(convex.details["dispatch"]["grid"]["kw"]) == pytest.approx(limit_kw)


def test_rules_that_cannot_fit_the_site_are_not_called_infeasible():
    scenario = site(4, import_price=0.3, import_limit_kw=3)
    for name in "abc":
        scenario.add_device(name, "appliance", kw=3.5, minutes=60, earliest_start="00:00", latest_end="04:00")
    result = gridveil.run(scenario, in_memory=True)
    assert (result.status, result.schedules) == ("limit", {})
    assert "not proved infeasible" in result.details["message"]
    assert gridveil.central(scenario).status == "infeasible"
