"""A synthetic depot as its manager would have it: a charging log, a price export and a PV forecast."""

import json
import math
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from gridveil.energy_io.scenario_folder import AGENTS_FOLDER, OPERATOR_FILE
from gridveil.energy_io.writing import write_whole
from gridveil.examples.scenarios import WASHING_MACHINE

_NOON = datetime(2026, 6, 15, 12)
_MIDNIGHT = _NOON.replace(hour=0)
CHARGER_PHASES = 3
_CHARGER_KW = 11
_PRICED_HOURS = 48
_OPERATOR = """\
[horizon]
start = {start}
timezone = "Europe/Berlin"
step_minutes = 60
periods = 24

[[renewable]]
name = "roof"
available_kw = {{ file = "pv.csv" }}

[grid]
import_price = {{ file = "prices.csv", column = "Day-ahead", offset = 0.12 }}
import_limit_kw = {limit_kw}
"""
_LAUNDRY = "[[appliance]]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in WASHING_MACHINE.items())


def write_sample_files(folder: Path, agents: int, seed: int, real_chargers: bool = False) -> None:
    """Each file is saved in another style. The log has `agents` usable sessions inside the horizon.

    With `real_chargers`, the depot's washing machine is there as one more agent.
    """
    random = np.random.default_rng(seed)
    # Enough for every car's largest charge within the hours that all of them are there.
    limit_kw = max(_CHARGER_KW, 5 * agents)
    if real_chargers:
        write_whole(folder / AGENTS_FOLDER / "laundry.toml", _LAUNDRY)
    write_whole(folder / "sessions.csv", _log(agents, random).encode("utf-8-sig"))
    write_whole(folder / "prices.csv", _prices(random))
    write_whole(folder / "pv.csv", _pv_forecast(2.5 * agents, random))
    write_whole(folder / OPERATOR_FILE, _OPERATOR.format(start=_NOON.isoformat(), limit_kw=limit_kw))


def _log(agents: int, random: np.random.Generator) -> str:
    """Semicolons and decimal commas, with the day before and two faulty rows."""
    rows = []
    for day in (-1, 0):
        for driver in range(1, agents + 1):
            arrival = _NOON + timedelta(days=day, minutes=int(random.integers(120, 540)))
            departure = _NOON + timedelta(days=day, minutes=int(random.integers(1080, 1260)))
            rows.append((arrival, f"{departure:%d.%m.%Y %H:%M}", driver, random.uniform(6, 40)))
    rows.append((_NOON + timedelta(minutes=20), f"{_NOON + timedelta(minutes=22):%d.%m.%Y %H:%M}", 1, 0))
    rows.append((_NOON + timedelta(hours=22), "", 1, 3.2))
    lines = [
        "Charging sessions (synthetic)",
        "",
        "Session ID;Driver;Plugged in;Unplugged;Energy (kWh);Max power (kW)",
    ]
    for number, (arrival, end, driver, energy_kwh) in enumerate(sorted(rows), 1001):
        energy = f"{energy_kwh:.2f}".replace(".", ",")
        lines.append(f"{number};van-{driver:02};{arrival:%d.%m.%Y %H:%M};{end};{energy};{_CHARGER_KW}")
    return "\r\n".join([*lines, ""])


def _prices(random: np.random.Generator) -> str:
    """Hourly, per MWh, in local time. The third day's auction has not been held yet."""
    lines = ["Start date;End date;Day-ahead [€/MWh];Intraday [€/MWh]"]
    for hour in range(72):
        start, end = (_MIDNIGHT + timedelta(hours=hour + n) for n in (0, 1))
        price = 85 + 70 * _bell(hour, 20, 2) + 35 * _bell(hour, 7.5, 1.5) - 60 * _bell(hour, 13, 3)
        cells = [f"{price + random.normal(0, spread):.2f}" if hour < _PRICED_HOURS else "-" for spread in (4, 12)]
        lines.append(";".join([f"{start:%d.%m.%Y %H:%M}", f"{end:%d.%m.%Y %H:%M}", *cells]))
    return "\n".join([*lines, ""])


def _pv_forecast(peak_kw: float, random: np.random.Generator) -> str:
    """Quarter-hours, in watts and UTC."""
    lines = ["time,PV forecast (W)"]
    for quarter in range(192):
        start = _MIDNIGHT.replace(tzinfo=UTC) + timedelta(minutes=15 * quarter)
        sun = max(math.cos((quarter / 4 % 24 - 11.25) * math.pi / 16), 0) ** 2
        lines.append(f"{start:%Y-%m-%dT%H:%M:%SZ},{1000 * peak_kw * sun * random.uniform(0.75, 1):.0f}")
    return "\n".join([*lines, ""])


def _bell(hour: float, centre: float, width: float) -> float:
    return math.exp(-(((hour % 24 - centre) / width) ** 2) / 2)
