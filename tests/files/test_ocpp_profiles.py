import json
from datetime import timedelta
from importlib.resources import files

import jsonschema
import numpy as np
import pytest

from gridveil.agent_node.ocpp.profile import VERSIONS, charging_profile
from gridveil.protocol.horizon import Horizon

SCHEMAS = {
    "1.6": "v16/schemas/SetChargingProfile.json",
    "2.0.1": "v201/schemas/SetChargingProfileRequest.json",
}
HORIZON = Horizon(1781222400, 3600, 6, "Europe/Berlin")


def profile(power_kw, version="1.6", horizon=HORIZON, max_kw=7.4, minutes=(0, 360)):
    arrival, departure = (horizon.start + timedelta(minutes=minute) for minute in minutes)
    return charging_profile(
        np.array(power_kw, float), horizon, version, max_kw=max_kw, arrival=arrival, departure=departure
    )


def schedule_of(payload):
    if "connectorId" in payload:
        return payload["csChargingProfiles"]["chargingSchedule"]
    return payload["chargingProfile"]["chargingSchedule"][0]


def steps_of(payload):
    return [(step["startPeriod"], step["limit"]) for step in schedule_of(payload)["chargingSchedulePeriod"]]


@pytest.mark.parametrize("version", VERSIONS)
def test_random_schedules_fit_the_schema_and_keep_energy_and_limit(version):
    schema = json.loads((files("ocpp") / SCHEMAS[version]).read_text(encoding="utf-8-sig"))
    validator = jsonschema.validators.validator_for(schema)(schema)
    random = np.random.default_rng(0)
    for _ in range(40):
        minutes = int(random.integers(-60, 150)), int(random.integers(160, 420))
        share = HORIZON.share_inside(*(HORIZON.start + timedelta(minutes=minute) for minute in minutes))
        power_kw = 7.4 * share * np.clip(random.uniform(-0.3, 1.3, 6), 0, 1)
        payload = json.loads(json.dumps(profile(power_kw, version, minutes=minutes)))
        validator.validate(payload)
        starts, watts = np.array(steps_of(payload)).T
        seconds = np.diff(starts, append=schedule_of(payload)["duration"])
        assert starts[0] == 0 and seconds.min() > 0
        assert watts.min() >= 0 and watts.max() <= 7400
        assert watts @ seconds / 3.6e6 == pytest.approx(power_kw.sum(), abs=1e-4)


def test_a_car_that_is_there_for_half_a_period_draws_twice_the_average():
    payload = profile([3.7, 7.4, 0, 1, 0, 0], minutes=(30, 195))
    assert schedule_of(payload)["startSchedule"] == "2026-06-12T00:30:00Z"
    assert schedule_of(payload)["duration"] == 165 * 60
    assert steps_of(payload) == [(0, 7400), (5400, 0), (9000, 4000)]


def test_solver_noise_adds_no_steps():
    assert steps_of(profile([7.4000001, 7.3999999, -1e-9, 1e-9, 0, 0])) == [(0, 7400), (7200, 0)]


def test_a_limit_between_two_watts_is_never_passed():
    assert steps_of(profile([3.6805] * 6, max_kw=3.6805)) == [(0, 3680)]


def test_what_the_protocol_cannot_express_is_refused():
    with pytest.raises(ValueError, match="feeds power back"):
        profile([1, -1, 0, 0, 0, 0])
    with pytest.raises(ValueError, match="not plugged in"):
        profile([0] * 6, minutes=(400, 500))
    with pytest.raises(ValueError, match="not supported"):
        profile([0] * 6, "2.1")
    with pytest.raises(ValueError, match="allows 1024"):
        profile([1, 2] * 600, "2.0.1", Horizon(0, 60, 1200, "UTC"), minutes=(0, 1200))
