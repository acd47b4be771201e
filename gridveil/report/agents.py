"""The agents' schedules, for someone who ran a simulation and holds every file."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gridveil.agent_node.schedule import SCHEDULE_FILE
from gridveil.energy_io.arrays import Floats
from gridveil.energy_io.errors import InputError
from gridveil.energy_io.scenario_folder import AGENTS_FOLDER
from gridveil.energy_io.writing import name_in_heading
from gridveil.operator_node.result import Record
from gridveil.report import estimates
from gridveil.report.section import (
    CURTAILED,
    INK,
    LINE_COLOURS,
    NEGLIGIBLE_KW,
    RED,
    TEAL,
    Section,
    Series,
    area,
    as_text,
    compact,
    line,
    named_rows,
)
from gridveil.report.wording import amount, counted, edges, hours

MOST_NUMBERS = 2_000_000
"""Keeps the page to some 20 MB. Agents beyond it are left out, and the page says so."""
_OVERVIEW_ROWS = 40
_DETAIL_COLUMN = re.compile(
    r"(.*)_(level_kwh|level_c|charge_kw|discharge_kw|curtailed_kw|undelivered_kwh)(_\d+)?", re.DOTALL
)


@dataclass(frozen=True)
class Schedule:
    """One agent's schedule.csv, without the columns that are not a device's power."""

    name: str
    kw: Floats
    devices: dict[str, Floats]
    """Empty for an agent with one device, which would only repeat `kw`."""
    curtailed_kw: Floats
    """What its roofs could have given, and do not."""


def sections(folder: Path, record: Record) -> list[Section]:
    """An overview of the agents, and a chart of each. Raises InputError."""
    schedules = _read_schedules(folder, record)
    note = "Choose an agent to see its power and its devices."
    if len(schedules) < record.agents:
        note += f" This page holds {len(schedules):,} of the {record.agents:,} schedules."
    choices = {each.name: _lines(each) for each in schedules}
    one_agent = Section("agent", "One agent's schedule", note, unit="kW", choices=choices)
    return [*_true_total(schedules, record), *_curtailed(schedules, record), _overview(schedules, record), one_agent]


def _true_total(schedules: list[Schedule], record: Record) -> list[Section]:
    if not record.privacy or record.allocation_kw is None or len(schedules) != record.agents:
        return []
    total = np.sum([each.kw for each in schedules], axis=0)
    series = [*estimates.allocation_band(record), line("estimate", record.allocation_kw, INK), line("true", total, RED)]
    note = "The schedules add up to the red line. The operator knows only the estimate, which differs by the noise."
    return [Section("total", "The true total", note, series, "kW")]


def _curtailed(schedules: list[Schedule], record: Record) -> list[Section]:
    total = np.sum([each.curtailed_kw for each in schedules], axis=0)
    if total.max() <= NEGLIGIBLE_KW:
        return []
    note = f"{amount(total.sum() * hours(record))} kWh that these agents' own roofs could have given goes unused."
    series = [area("curtailed", total, CURTAILED, fill="tozeroy")]
    return [Section("roofs", "Curtailed power of the agents", note, series, "kW", height=200)]


def _read_schedules(folder: Path, record: Record) -> list[Schedule]:
    """In order of name, as many as the page can hold."""
    paths = sorted((folder / AGENTS_FOLDER).glob(f"*/{SCHEDULE_FILE}"))
    if not paths:
        raise InputError(
            f"{folder / AGENTS_FOLDER}: holds no NAME/{SCHEDULE_FILE}. Copy the agents' folders there, "
            "or leave out --with-agents."
        )
    schedules, numbers = [], 0
    for path in paths:
        schedules.append(_read_schedule(path, record.horizon["starts"]))
        numbers += record.periods * (1 + len(schedules[-1].devices))
        if numbers >= MOST_NUMBERS:
            break
    return schedules


def _read_schedule(path: Path, starts: list[str]) -> Schedule:
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            header, *rows = csv.reader(file)
        values = np.array([row[1:] for row in rows], float)
        if header[:2] != ["start", "kw"] or [row[0] for row in rows] != starts or not np.isfinite(values).all():
            raise ValueError
        columns = dict(zip(map(name_in_heading, header[1:]), values.T, strict=True))
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Leave out --with-agents.") from None
    except (ValueError, IndexError, csv.Error):
        raise InputError(f"{path}: is not a schedule of this run. Run the scenario again.") from None
    kw = columns.pop("kw")
    matches = (match for name in columns if (match := _DETAIL_COLUMN.fullmatch(name)) and match[1] in columns)
    details = {match[0]: match[2] for match in matches}
    curtailed = sum((columns[name] for name in details if details[name] == "curtailed_kw"), np.zeros(len(kw)))
    devices = {name: power for name, power in columns.items() if name not in details}
    return Schedule(path.parent.name, kw, devices if len(devices) > 1 else {}, curtailed)


def _lines(schedule: Schedule) -> list[Series]:
    devices = list(schedule.devices.items())
    if len(devices) > len(LINE_COLOURS):
        rest = [power for _, power in devices[len(LINE_COLOURS) - 1 :]]
        devices[len(LINE_COLOURS) - 1 :] = [(counted(len(rest), "other device"), np.sum(rest, axis=0))]
    own = [line(name, power, colour, "dash") for (name, power), colour in zip(devices, LINE_COLOURS, strict=False)]
    return [line("total", schedule.kw, INK), *own]


def _overview(schedules: list[Schedule], record: Record) -> Section:
    largest = sorted(schedules, key=lambda each: -abs(each.kw).sum())[:_OVERVIEW_ROWS]
    shown = sorted(largest, key=lambda each: each.name)
    starts = edges(record)[:-1]
    feeds_in = any(each.kw.min() < -NEGLIGIBLE_KW for each in shown)
    scale = [[0, RED], [0.5, "#fff"], [1, TEAL]] if feeds_in else [[0, "#fff"], [1, TEAL]]
    trace = {
        "type": "heatmap",
        "x0": 0.5,
        "dx": 1,
        "z": [compact(each.kw) for each in shown],
        "text": [[f"{as_text(each.name)}<br>{start}" for start in starts] for each in shown],
        "hovertemplate": "%{text}<br>%{z:.4~r} kW<extra></extra>",
        "colorscale": scale,
        **({"zmid": 0} if feeds_in else {}),
        "colorbar": {"title": {"text": "kW"}, "thickness": 10, "outlinewidth": 0, "xpad": 4},
        "ygap": 1,
    }
    note = "One row for each agent. Green is power taken" + (", and red is power fed in." if feeds_in else ".")
    if len(shown) < len(schedules):
        note += f" These are the {len(shown)} that move the most energy, of {len(schedules):,}."
    layout, height = named_rows([each.name for each in shown]), max(170, 50 + 16 * len(shown))
    series = [Series("power", TEAL, "", trace)]
    return Section("agents", "The agents' schedules", note, series, axis="spans", height=height, layout=layout)
