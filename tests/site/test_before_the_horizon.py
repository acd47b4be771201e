"""What the site did before the horizon: the month's peak, and a generator's run."""

import pytest
from night_cars import night_cars
from support.scenarios import site, with_agents

import gridveil

pytestmark = pytest.mark.parametrize(
    "solve", [gridveil.central, lambda scenario: gridveil.run(scenario, in_memory=True)], ids=["central", "run"]
)


def with_generator(prices, load=30, step_minutes=60, **keys):
    scenario = with_agents(site(len(prices), step_minutes, import_price=prices), kw=load)
    most = keys.setdefault("max_kw", 30)
    scenario.add_asset("generator", name="gen", min_kw=10, cost=[{"up_to_kw": most, "per_kwh": 0.25}], **keys)
    return scenario


def output(result):
    return result.details["dispatch"]["gen"]["kw"]


def test_a_peak_that_is_already_billed_is_free(solve):
    result = solve(night_cars((30, 25, 15), peak_price_per_kw=4, peak_so_far_kw=20))
    assert result.cost == pytest.approx(14.60)
    assert max(result.allocation_kw) == pytest.approx(20)


def test_only_the_import_above_the_billed_peak_is_paid_for(solve):
    result = solve(with_agents(site(2, import_price=0, peak_price_per_kw=4, peak_so_far_kw=20), kw=[5, 23]))
    assert result.details["cost_by_part"]["grid peak"] == result.cost == pytest.approx(12)


def test_a_generator_finishes_its_run_and_ramps_from_its_output(solve):
    before = {"initially_on": True, "initial_hours": 1, "initial_kw": 10}
    prices = [0.1, 0.1, 0.1, 0.1, 0.6, 0.6, 0.1, 0.1]
    result = solve(with_generator(prices, min_up_hours=4, ramp_kw_per_hour=5, start_cost=1, **before))
    assert output(result) == pytest.approx([10, 10, 15, 20, 25, 30, 0, 0])
    assert result.cost == pytest.approx(43)


@pytest.mark.parametrize(
    ("price", "keys", "expected"),
    [
        (1, {"min_down_hours": 2, "initial_hours": 0.75}, [0, 0, 0, 30]),
        (1, {"min_down_hours": 2, "initial_hours": 2, "initial_kw": 0, "ramp_kw_per_hour": 1}, [30] * 4),
        (1, {"initially_on": True, "initial_kw": 12, "ramp_kw_per_hour": 4, "start_cost": 99}, [14, 16, 18, 20]),
        (0, {"initially_on": True, "initial_kw": 30, "ramp_kw_per_hour": 4}, [0] * 4),
        (0, {"initially_on": True, "initial_hours": 0, "min_up_hours": 50}, [10] * 4),
        (
            0,
            {"initially_on": True, "initial_hours": 0, "min_up_hours": 1}
            | {"max_kw": 1e5, "initial_kw": 900, "ramp_kw_per_hour": 100},
            [850, 800, 0, 0],
        ),
    ],
)
def test_minimum_times_and_ramps_count_from_before_the_horizon(solve, price, keys, expected):
    assert output(solve(with_generator([price] * 4, step_minutes=30, **keys))) == pytest.approx(expected)


def test_one_period_ramps_too(solve):
    scenario = with_generator([1], initially_on=True, initial_kw=10, ramp_kw_per_hour=5)
    assert output(solve(scenario)) == pytest.approx([15])


@pytest.mark.parametrize(
    ("keys", "fix"),
    [({"initial_kw": 15}, "initially_on = true"), ({"initial_kw": 5, "initially_on": True}, "10 to 30")],
)
def test_an_output_that_contradicts_the_unit_is_refused(solve, keys, fix):
    with pytest.raises(gridveil.InputError, match=f"initial_kw.*{fix}"):
        solve(with_generator([1], **keys))


@pytest.mark.parametrize(("key", "missing"), [("export_price", "export_limit_kw"), ("peak_so_far_kw", "peak_price")])
def test_a_key_with_no_effect_names_the_one_it_needs(solve, key, missing):
    with pytest.warns(UserWarning, match=f"{key}: has no effect.*{missing}"):
        solve(with_agents(site(1, import_price=1, **{key: 0.1})))
