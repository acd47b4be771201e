"""A method's result against the central solve, with both stepped through by the simulation."""

import warnings

import pytest

import gridveil
from gridveil.energy_io.scenario_folder import write_scenario
from support.simulation import Simulation


def both_results(folder, operator, agents, method, **options):
    write_scenario(folder, operator, agents)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        central, private = gridveil.central(folder), gridveil.run(folder, method=method, in_memory=True, **options)
    for result in (central, private):
        if result.schedules:
            Simulation(operator).check(agents, result, [str(each.message) for each in caught])
    if central.cost is not None and private.lower_bound is not None:
        assert private.lower_bound <= central.cost + 1e-8 * max(1, abs(central.cost))
    return central, private


def agrees_with_central(folder, operator, agents, method, **options):
    central, private = both_results(folder, operator, agents, method, **options)
    assert private.status == central.status, private.details["message"]
    if central.status == "infeasible":
        assert not private.schedules
    else:
        assert private.status == "optimal"
        assert private.cost == pytest.approx(central.cost, rel=1e-6, abs=1e-8)
    return private
