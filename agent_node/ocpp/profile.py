"""One car's schedule as the payload of an OCPP SetChargingProfile request."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np

from gridveil.energy_io.arrays import Floats
from gridveil.protocol.horizon import Horizon

VERSIONS = ("1.6", "2.0.1")
MAX_STEPS_2_0_1 = 1024
_SOLVER_NOISE_W = 0.02
_DISCHARGE_TOLERANCE = 1e-5


@dataclass
class _Step:
    start_s: int
    end_s: int
    watts: float


def charging_profile(
    power_kw: Floats,
    horizon: Horizon,
    version: str,
    *,
    max_kw: float,
    arrival: datetime,
    departure: datetime,
    profile_id: int = 1,
    connector: int = 1,
) -> dict[str, Any]:
    """The payload that delivers `power_kw`, the car's average in each period, while it is plugged in.

    Raises ValueError for a schedule that this version of the protocol cannot express.
    """
    if version not in VERSIONS:
        raise ValueError(f"OCPP {version} is not supported. Use {' or '.join(VERSIONS)}.")
    if power_kw.min() < -_DISCHARGE_TOLERANCE * max_kw:
        raise ValueError(f"the car feeds power back, which an OCPP {version} profile cannot express.")
    begin_s = max(math.floor(arrival.timestamp()), horizon.start_s)
    end_s = min(math.ceil(departure.timestamp()), int(horizon.edges[-1]))
    if end_s <= begin_s:
        raise ValueError("the car is not plugged in during the horizon, so it needs no profile.")
    steps = _in_whole_watts(_while_plugged_in(power_kw, horizon, begin_s, end_s), max_kw)
    schedule = {
        "startSchedule": _utc(begin_s),
        "duration": end_s - begin_s,
        "chargingRateUnit": "W",
        "chargingSchedulePeriod": [{"startPeriod": step.start_s - begin_s, "limit": int(step.watts)} for step in steps],
    }
    # A TxProfile needs a running transaction, and a plan is made before the car arrives.
    profile = {
        "stackLevel": 0,
        "chargingProfilePurpose": "TxDefaultProfile",
        "chargingProfileKind": "Absolute",
        "validFrom": _utc(begin_s),
        "validTo": _utc(end_s),
    }
    if version == "1.6":
        return {
            "connectorId": connector,
            "csChargingProfiles": {"chargingProfileId": profile_id, **profile, "chargingSchedule": schedule},
        }
    if len(steps) > MAX_STEPS_2_0_1:
        raise ValueError(
            f"the schedule has {len(steps)} steps, and OCPP 2.0.1 allows {MAX_STEPS_2_0_1}. Use longer periods."
        )
    return {
        "evseId": connector,
        "chargingProfile": {
            "id": profile_id,
            **profile,
            "chargingSchedule": [{"id": profile_id, **schedule}],
        },
    }


def _while_plugged_in(power_kw: Floats, horizon: Horizon, begin_s: int, end_s: int) -> list[_Step]:
    """A car that is there for half a period draws twice the period's average."""
    edges = np.clip(horizon.edges, begin_s, end_s).astype(np.int64).tolist()
    steps = []
    for start, end, average_kw in zip(edges[:-1], edges[1:], power_kw.tolist(), strict=True):
        if end > start:
            watts = max(1000 * average_kw * horizon.step_s / (end - start), 0)
            is_whole = abs(watts - round(watts)) < _SOLVER_NOISE_W
            steps.append(_Step(start, end, round(watts, 0 if is_whole else 6)))
    return _merged(steps)


def _in_whole_watts(exact: list[_Step], max_kw: float) -> list[_Step]:
    """Round down, then give the lost energy back one watt at a time, largest remainder first.

    The protocol allows tenths, but validators that use binary floats reject most multiples of 0.1.
    """
    most_w = math.floor(1000 * max_kw + 1e-6)
    steps = [_Step(step.start_s, step.end_s, min(math.floor(step.watts), most_w)) for step in exact]
    lost_w = [before.watts - after.watts for before, after in zip(exact, steps, strict=True)]
    owed_ws = round(sum(w * (step.end_s - step.start_s) for w, step in zip(lost_w, steps, strict=True)))
    for index in sorted(range(len(steps)), key=lambda index: -lost_w[index]):
        step = steps[index]
        if owed_ws > 0 and exact[index].watts > 0 and step.watts < most_w:
            seconds = min(owed_ws, step.end_s - step.start_s)
            steps.append(_Step(step.start_s, step.start_s + seconds, step.watts + 1))
            step.start_s += seconds
            owed_ws -= seconds
    return _merged(sorted((step for step in steps if step.end_s > step.start_s), key=lambda s: s.start_s))


def _merged(steps: list[_Step]) -> list[_Step]:
    merged: list[_Step] = []
    for step in steps:
        if merged and merged[-1].watts == step.watts:
            merged[-1].end_s = step.end_s
        else:
            merged.append(step)
    return merged


def _utc(seconds: int) -> str:
    return datetime.fromtimestamp(seconds, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
