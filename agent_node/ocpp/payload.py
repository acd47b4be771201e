"""One car's schedule as the payload of an OCPP SetChargingProfile request."""

import math
from collections.abc import Callable
from datetime import UTC, datetime
from itertools import accumulate
from typing import Any

from gridveil.agent_node.devices.shapes import Plug
from gridveil.agent_node.ocpp.options import OcppOptions
from gridveil.agent_node.ocpp.rounding import Limits, rounded
from gridveil.agent_node.ocpp.steps import Step, coarser, moved_ws, while_plugged_in
from gridveil.energy_io.arrays import Floats
from gridveil.protocol.horizon import Horizon

Warn = Callable[[str, str], None]
"""Takes what is wrong, and apart from it the figures, which only the agent's owner may see."""

MAX_STEPS_2_0_1 = 1024
_DEFAULT_PHASES = 3
"""What OCPP assumes of a step without numberPhases."""
_LEAST_AMPS = 6
_VALID_EARLIER_S = 60
"""SteVe refuses a startSchedule that is not after validFrom, and its form counts in minutes."""
_DISCHARGE_TOLERANCE = 1e-5
_WS_PER_KWH = 3.6e6


def charging_profile(
    power_kw: Floats, plug: Plug, horizon: Horizon, options: OcppOptions, profile_id: int, stack_level: int, warn: Warn
) -> dict[str, Any]:
    """The payload that delivers `power_kw`, the car's average in each period, while it is plugged in.

    Raises ValueError for a schedule that no profile can express.
    """
    if power_kw.min() < -_DISCHARGE_TOLERANCE * plug.max_kw:
        raise ValueError(f"the car feeds power back, which an OCPP {options.version} profile cannot express.")
    begin_s, end_s = stay_s(plug, horizon)
    if end_s <= begin_s:
        raise ValueError("the car is not plugged in during the horizon, so it needs no profile.")
    watts_per_amp = plug.volts * (plug.phases or _DEFAULT_PHASES)
    limits = Limits(watts_per_amp if options.unit == "A" else None)
    most_steps = min(options.max_steps or math.inf, MAX_STEPS_2_0_1 if options.version == "2.0.1" else math.inf)
    planned = while_plugged_in(power_kw, horizon, begin_s, end_s, 1000 * plug.min_kw)
    few = _within(most_steps, planned, plug, warn)
    steps = rounded(few, limits, 1000 * plug.min_kw, 1000 * plug.max_kw, most_steps)
    _warn_of_current(steps, plug, watts_per_amp, options.unit, warn)
    phases = {"numberPhases": plug.phases} if plug.phases else {}
    starts = accumulate((step.seconds for step in steps), initial=0)
    schedule = {
        "startSchedule": _utc(begin_s),
        "duration": end_s - begin_s,
        "chargingRateUnit": options.unit,
        "chargingSchedulePeriod": [
            {"startPeriod": start, "limit": limits.stated(step.watts), **phases}
            for start, step in zip(starts, steps, strict=False)
        ],
    }
    # A TxProfile needs a running transaction, and a plan is made before the car arrives.
    profile = {
        "stackLevel": stack_level,
        "chargingProfilePurpose": "TxDefaultProfile",
        "chargingProfileKind": "Absolute",
        "validFrom": _utc(begin_s - _VALID_EARLIER_S),
        "validTo": _utc(end_s),
    }
    if options.version == "1.6":
        profile = {"chargingProfileId": profile_id, **profile, "chargingSchedule": schedule}
        return {"connectorId": plug.connector, "csChargingProfiles": profile}
    profile = {"id": profile_id, **profile, "chargingSchedule": [{"id": profile_id, **schedule}]}
    return {"evseId": plug.connector, "chargingProfile": profile}


def stay_s(plug: Plug, horizon: Horizon) -> tuple[int, int]:
    """The start and the end of the stay inside the horizon, in whole seconds since 1970."""
    begin_s = max(math.floor(plug.arrival.timestamp()), horizon.start_s)
    return begin_s, min(math.ceil(plug.departure.timestamp()), int(horizon.edges[-1]))


def _within(most_steps: float, planned: list[Step], plug: Plug, warn: Warn) -> list[Step]:
    steps = planned
    while len(steps) > most_steps:
        fewer = coarser(steps, 1000 * plug.min_kw)
        if fewer is None:
            raise ValueError("one step for the whole stay would lie below min_kw. Raise --ocpp-max-steps.")
        steps = fewer
    if steps is not planned:
        warn(
            f"has more steps than the {most_steps} allowed, so its profile departs from schedule.csv.",
            f"{len(planned)} steps were merged, which moves {moved_ws(planned, steps) / _WS_PER_KWH:.3g} kWh in time.",
        )
    return steps


def _warn_of_current(steps: list[Step], plug: Plug, watts_per_amp: float, unit: str, warn: Warn) -> None:
    if unit == "A" and plug.phases is None:
        warn(f"has no phases, so its amperes are for {_DEFAULT_PHASES}. Set phases in its [[ev]].", "")
    too_low = [step for step in steps if 0 < step.watts < _LEAST_AMPS * watts_per_amp]
    # In watts and without phases, a minimum in the file is taken to be the charger's own.
    if too_low and (unit == "A" or plug.phases or not plug.min_kw):
        energy = sum(step.watts * step.seconds for step in too_low) / _WS_PER_KWH
        warn(
            f"has limits under {_LEAST_AMPS} A, at which a charger gives no power. Check its phases and min_kw.",
            f"On {plug.phases or _DEFAULT_PHASES} phases it would miss {energy:.3g} kWh.",
        )


def _utc(seconds: int) -> str:
    return datetime.fromtimestamp(seconds, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
