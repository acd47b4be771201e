"""The charging profiles of all of a household's cars."""

import json
from collections import defaultdict
from functools import partial
from pathlib import Path

from gridveil.agent_node.devices.shapes import Plug
from gridveil.agent_node.ocpp.options import OcppOptions
from gridveil.agent_node.ocpp.payload import charging_profile, stay_s
from gridveil.energy_io.arrays import Floats
from gridveil.energy_io.fields import Caution, Notes
from gridveil.protocol.horizon import Horizon


def profile_files(
    path: Path, cars: list[tuple[Plug, Floats]], horizon: Horizon, options: OcppOptions, notes: Notes
) -> dict[str, str]:
    """The text of each car's file, by name, from its plug and its power. Warnings name `path` and go to `notes`."""
    files = {}
    stays: dict[int, dict[int, tuple[int, int]]] = defaultdict(dict)
    for number, (plug, power_kw) in enumerate(cars, 1):
        warn, earlier = partial(_warn, notes, f"{path}: car {number}"), stays[plug.connector]
        try:
            # A profile replaces any other at its connector and stack level. Level 0 is left for the site's own.
            profile = charging_profile(power_kw, plug, horizon, options, number, len(earlier) + 1, warn)
        except ValueError as error:
            warn("gets no OCPP profile.", f"Reason: {error}")
            continue
        files[f"ocpp-{number}.json"] = json.dumps(profile, indent=1)
        begin_s, end_s = stay_s(plug, horizon)
        if other := next((car for car, stay in earlier.items() if stay[0] < end_s and begin_s < stay[1]), None):
            warn(f"is on the same connector as car {other} at the same time. Set connector in its [[ev]].", "")
        earlier[number] = begin_s, end_s
    return files


def _warn(notes: Notes, car: str, problem: str, figures: str) -> None:
    notes.warnings.append(Caution(f"{car} {problem}", figures))
