import json
from datetime import timedelta
from importlib.resources import files
from pathlib import Path

import jsonschema
import numpy as np
import pytest
from charger_model import Charger, send

from gridveil.agent_node.devices.shapes import Plug
from gridveil.agent_node.ocpp.files import profile_files
from gridveil.agent_node.ocpp.options import OcppOptions
from gridveil.energy_io.fields import Notes
from gridveil.protocol.constants import OCPP_VERSIONS
from gridveil.protocol.horizon import Horizon

SCHEMAS = {"1.6": "v16/schemas/SetChargingProfile.json", "2.0.1": "v201/schemas/SetChargingProfileRequest.json"}
HOURS = Horizon(1781222400, 3600, 6, "Europe/Berlin")
QUARTERS = Horizon(1781222400, 900, 96, "Europe/Berlin")
THREE_PHASE = {"max_kw": 11, "min_kw": 4.14, "phases": 3}


def plug(minutes=(0, 360), max_kw=7.4, **keys):
    return Plug(*(HOURS.start + timedelta(minutes=minute) for minute in minutes), max_kw, **keys)


def written(cars, *options, horizon=HOURS):
    """The payloads, and the text of all warnings."""
    notes, cars = Notes(), [(each, np.array(power_kw, float)) for each, power_kw in cars]
    texts = profile_files(Path("home.toml"), cars, horizon, OcppOptions(*options or ["1.6"]), notes)
    return [json.loads(text) for text in texts.values()], "\n".join(map(str, notes.warnings))


def schedule_of(payload):
    if "connectorId" in payload:
        return payload["csChargingProfiles"]["chargingSchedule"]
    return payload["chargingProfile"]["chargingSchedule"][0]


def steps_of(payload):
    return [(step["startPeriod"], step["limit"]) for step in schedule_of(payload)["chargingSchedulePeriod"]]


def steps(car, power_kw, *options):
    return steps_of(written([(car, power_kw)], *options)[0][0])


def random_car(random, **keys):
    car = plug((int(random.integers(-60, 600)), int(random.integers(700, 1500))), **keys)
    power_kw = np.clip(random.uniform(car.min_kw, 1.3 * car.max_kw, 96), 0, car.max_kw) * (random.random(96) < 0.7)
    power_kw *= QUARTERS.share_inside(car.arrival, car.departure)
    power_kw[np.flatnonzero(power_kw)[-1]] *= random.random()
    return car, power_kw


@pytest.mark.parametrize("version", OCPP_VERSIONS)
@pytest.mark.parametrize(("unit", "error_kwh"), [("W", 1e-3), ("A", 5e-3)])
@pytest.mark.parametrize("most_steps", [None, 42, 5, 2])
def test_random_schedules_fit_the_schema_and_keep_energy_and_limits(version, unit, error_kwh, most_steps):
    schema = json.loads((files("ocpp") / SCHEMAS[version]).read_text(encoding="utf-8-sig"))
    validator = jsonschema.validators.validator_for(schema)(schema)
    random = np.random.default_rng(0)
    for keys in [THREE_PHASE, {"phases": 1, "min_kw": 1.5, "volts": 240}, {"phases": 1}] * 4:
        car, power_kw = random_car(random, **keys)
        [payload], _ = written([(car, power_kw)], version, unit, most_steps, horizon=QUARTERS)
        validator.validate(payload)
        starts, limits = np.array(steps_of(payload)).T
        kw = limits / 1000 * (car.phases * car.volts if unit == "A" else 1)
        seconds = np.diff(starts, append=schedule_of(payload)["duration"])
        assert starts[0] == 0 and seconds.min() > 0 and len(starts) <= (most_steps or np.inf)
        assert car.min_kw - 1e-9 <= kw[kw != 0].min() and kw.max() <= car.max_kw
        assert {step["numberPhases"] for step in schedule_of(payload)["chargingSchedulePeriod"]} == {car.phases}
        assert kw @ seconds / 3600 == pytest.approx(power_kw.sum() / 4, abs=error_kwh * (2 if most_steps else 1))


@pytest.mark.parametrize("most_steps", [2, 3, 4])
def test_steps_that_round_to_one_limit_keep_their_energy(most_steps):
    random = np.random.default_rng(0)
    for max_kw in [4.2, 7.4, 11] * 20:
        car = plug(**THREE_PHASE | {"max_kw": max_kw})
        power_kw = random.choice([max_kw, max_kw - 0.05, 4.14, 0], 6, p=[0.6, 0.2, 0.1, 0.1])
        starts, amps = np.array(steps(car, power_kw, "1.6", "A", most_steps)).T
        assert len(starts) <= most_steps
        assert 0.69 * amps @ np.diff(starts, append=6 * 3600) / 3600 == pytest.approx(power_kw.sum(), abs=0.02)


def test_a_car_that_is_there_for_half_a_period_draws_twice_the_average():
    [payload], _ = written([(plug((30, 195)), [3.7, 7.4, 0, 1, 0, 0])])
    assert schedule_of(payload)["startSchedule"] == "2026-06-12T00:30:00Z"
    assert schedule_of(payload)["duration"] == 165 * 60
    assert steps_of(payload) == [(0, 7400), (5400, 0), (9000, 4000)]


def test_solver_noise_adds_no_steps():
    assert steps(plug(), [7.4000001, 7.3999999, -1e-9, 1e-9, 0, 0]) == [(0, 7400), (7200, 0)]


def test_a_limit_between_two_watts_is_never_passed():
    assert steps(plug(max_kw=3.6805), [3.6805] * 6) == [(0, 3680)]


def test_a_last_period_below_the_minimum_ends_early():
    assert steps(plug(**THREE_PHASE), [0, 6.9, 1.035, 0, 0, 0], "1.6", "A") == [
        (0, 0),
        (3600, 10),
        (7200, 6),
        (8100, 0),
    ]


def test_full_power_between_two_limits_runs_longer_or_else_rounds_up():
    assert steps(plug(**THREE_PHASE), [11, 11, 0, 0, 0, 0], "1.6", "A") == [(0, 15.9), (7219, 0)]
    assert [limit for _, limit in steps(plug(**THREE_PHASE), [11] * 6, "1.6", "A")] == [16, 15.9]


def test_too_many_steps_are_merged_where_that_changes_least():
    [payload], warnings = written([(plug(min_kw=1), [2, 0, 0, 5, 5.2, 0])], "1.6", "W", 4)
    assert steps_of(payload) == [(0, 2000), (3600, 0), (10800, 5100), (18000, 0)]
    assert "moves 0.1 kWh" in warnings
    minutes = Horizon(HOURS.start_s, 60, 1100, "UTC")
    [payload], _ = written([(plug((0, 1100)), [1, 2] * 550)], "2.0.1", horizon=minutes)
    assert len(steps_of(payload)) <= 1024


@pytest.mark.parametrize(
    ("car", "power_kw", "options", "warning"),
    [
        (plug(), [1, -1, 0, 0, 0, 0], ["1.6"], "feeds power back"),
        (plug((400, 500)), [0] * 6, ["1.6"], "not plugged in"),
        (plug(**THREE_PHASE), [5, 0, 0, 0, 0, 0], ["1.6", "W", 1], "Raise --ocpp-max-steps"),
    ],
)
def test_what_no_profile_can_express_gets_a_warning_instead(car, power_kw, options, warning):
    payloads, warnings = written([(car, power_kw)], *options)
    assert not payloads and warning in warnings


def test_the_warnings_about_current_and_connectors():
    assert "would miss 2 kWh" in written([(plug(), [2, 7, 0, 0, 0, 0])])[1]
    assert "under 6 A" in written([(plug(min_kw=1.38), [2] * 6)], "1.6", "A")[1]
    assert "home.toml: car 1 has no phases" in written([(plug(), [7] * 6)], "1.6", "A")[1]
    assert "same connector as car 1" in written([(plug(), [7] * 6)] * 2)[1]
    assert written([(plug(), [7] * 6), (plug(connector=2, min_kw=1.38), [2] * 6)])[1] == ""


@pytest.mark.parametrize("version", OCPP_VERSIONS)
def test_a_charger_meters_each_of_several_stays(version):
    cars = [
        (plug((0, 120), **THREE_PHASE), [11, 2, 0, 0, 0, 0]),
        (plug((120, 360), **THREE_PHASE), [0, 0, 0, 5, 7.77, 0]),
        (plug((30, 300), min_kw=1.38, phases=1, connector=2), [1, 0, 7.3, 0.2, 0, 0]),
    ]
    charger = Charger()
    assert send(charger, version, written(cars, version, "A")[0]) == ["Accepted"] * 3
    metered = [charger.kwh(car.connector, car.arrival, car.departure) for car, _ in cars]
    assert metered == pytest.approx([13, 12.77, 8.5], abs=0.005)


def test_the_charger_refuses_watts_and_long_profiles_and_starves_low_limits():
    car = plug((0, 1440), **THREE_PHASE), [5, 0] * 48
    payloads = [written([car], "1.6", *options, horizon=QUARTERS)[0][0] for options in (("W", 42), ("A",), ("A", 42))]
    charger = Charger()
    assert send(charger, "1.6", payloads) == ["Rejected", "Rejected", "Accepted"]
    assert charger.kwh(1, car[0].arrival, car[0].departure) == pytest.approx(60, abs=0.005)
    send(charger, "1.6", written([(plug(), [2] * 6)], "1.6", "A")[0])
    assert charger.kwh(1, plug().arrival, plug().departure) == 0


def test_an_early_car_charges_at_once_unless_the_site_has_a_profile_at_level_0():
    car, charger = plug((120, 240), **THREE_PHASE), Charger(most_amps=16)
    [payload], _ = written([(car, [0, 0, 0, 6.9, 0, 0])], "1.6", "A")
    send(charger, "1.6", [payload])
    assert charger.kwh(1, HOURS.start, car.departure) == pytest.approx(2 * 11.04 + 6.9)
    [pause], _ = written([(plug(), [0] * 6)], "1.6", "A")
    pause["csChargingProfiles"] |= {"chargingProfileId": 100, "stackLevel": 0}
    send(charger, "1.6", [pause])
    assert charger.kwh(1, HOURS.start, plug().departure) == pytest.approx(6.9)
