"""Results of every shape that the report must draw: solved ones, and records too large to solve in a test."""

import json
import re
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import cvxpy as cp
import numpy as np

from gridveil.energy_io.scenario_folder import write_scenario
from gridveil.launch.central import solve_centrally
from gridveil.launch.in_memory import run_in_memory
from gridveil.launch.load_model import load_model
from gridveil.launch.output import write_output
from gridveil.launch.scenario_files import agent_paths
from gridveil.operator_node.options import NetworkOptions, SolveOptions
from gridveil.operator_node.result import Record, write_record
from gridveil.protocol.horizon import Horizon

AWKWARD_NAMES = ["<b>x</b>", "</script><!--", "$x^2$", "_hidden", "太阳能 Ω", "a&amp;b %{y} {{7*7}}"]
AGENT_NAMES = ["household-ada", "household-<i>bo", "household-Ζωή"]
HORIZON = {"start": datetime(2026, 6, 12), "timezone": "Europe/Oslo", "step_minutes": 60, "periods": 4}
GRID = {"import_price": [4, 3, 1, 2]}
"""Uncontrolled, the three agents take 6 kW in the first hour, for 24. At best they pay 6, in the third."""


def solved(folder: Path, operator: dict, master=None, method: str = "prices", time_limit: float = np.inf) -> Path:
    load = {"name": "<u>car</u>", "energy_kwh": 2, "max_kw": 2}
    agents = {name: {"flexible_load": [load], "fixed_load": [{"kw": 0}]} for name in AGENT_NAMES}
    scenario, out = folder / "scenario", folder / "out"
    write_scenario(scenario, {"horizon": HORIZON, **operator}, agents)
    model, paths = load_model(scenario / "operator.toml", master, print), agent_paths(scenario)
    if method == "central":
        record, homes, variables = solve_centrally(model, paths, SolveOptions())
        schedules = list(zip(paths, homes.households, variables, strict=True))
    else:
        record, homes = run_in_memory(model, paths, SolveOptions(method, time_limit=time_limit), NetworkOptions())
        settled = homes.schedules() if record.allocation_kw is not None else []
        schedules = [(name, *schedule) for name, schedule in zip(paths, settled, strict=False)]
    write_output(out, record, schedules, model.horizon, None)
    return out


def made_up(
    folder: Path, periods: int = 4, start: str = "2026-06-12T00:00+02:00", step_s: int = 3600, **fields
) -> Path:
    horizon = Horizon(int(datetime.fromisoformat(start).timestamp()), step_s, periods, "Europe/Oslo")
    scheduled = {"agents": 3, "confirmed": 3, "cost": 1.0, "gap": 0.0, "allocation_kw": [1.0] * periods}
    write_record(replace(Record.begin(horizon, "prices", "optimal"), **scheduled | fields), folder)
    return folder


def generator(name: str, per_kwh: float, max_kw: float = 1) -> dict:
    cost = [{"up_to_kw": max_kw, "per_kwh": per_kwh}]
    return {"name": name, "max_kw": max_kw, "cost": cost, "running_cost_per_hour": 0.01}


def _awkward(folder: Path) -> Path:
    operator = {
        "generator": [generator(name, 0.1) for name in AWKWARD_NAMES[:3]],
        "renewable": [{"name": name, "available_kw": [3, 1, 0, 0]} for name in AWKWARD_NAMES[3:]],
        "battery": [{"name": "W" * 90, "capacity_kwh": 4, "initial_kwh": 2, "charge_kw": 2}],
        "fixed_load": [{"kw": 1}],
        "grid": GRID | {"export_price": [3, 2, 0.5, 1], "export_limit_kw": 20},
    }
    return solved(folder, operator)


def _largest(folder: Path) -> Path:
    hour = np.arange(2016) / 12
    on = [(np.sin(hour * np.pi / 12) > unit / 40 - 0.9).astype(float) for unit in range(72)]
    dispatch = {
        f"unit {n}": {"kind": "generator", "kw": (900 * each).tolist(), "on": each.tolist()}
        for n, each in enumerate(on)
    }
    history = [{"round": n, "lower_bound": 1 - 1 / n, "upper_bound": 1 + 1 / n} for n in range(1, 5_001)]
    costs = {f"{name} fuel": 1 / 72 for name in dispatch}
    allocation = (900 * np.sum(on, axis=0)).tolist()
    return made_up(
        folder, 2016, step_s=300, allocation_kw=allocation, dispatch=dispatch, history=history, cost_by_part=costs
    )


def _named_master(allocation):
    bought = cp.Variable(4, name="<s>bought</s>")
    return np.array(GRID["import_price"]) @ bought, [bought == allocation]


def _estimated(folder: Path) -> Path:
    privacy = {"epsilon": 1, "delta": 1e-6, "sums": 12, "cost_spread": 0.25, "risk": 0.01}
    privacy |= {"allocation_spread_kw": [0.5] * 4, "margin_kw": [1.5] * 4}
    return made_up(folder, status="estimated", gap=None, privacy=privacy)


def _traced(folder: Path) -> Path:
    rows = ["seconds,round,kind,type,sender,receiver,bytes", f"0,0,other,Hello,{AGENT_NAMES[0]},operator,9"]
    for number in (1, 2):
        for name, following in zip(AGENT_NAMES, np.roll(AGENT_NAMES, 1), strict=True):
            rows += [f"0,{number},nu,Nu,operator,{name},9", f"0,{number},share,Share,{name},{following},9"]
    (folder / "trace.csv").write_text("\n".join(rows), encoding="utf-8")
    return made_up(folder, messages={"total": 13}, bytes={"total": 117}, counts="protocol")


def _own_costs(folder: Path) -> Path:
    return made_up(folder, scenario="<b>depot</b>", cost_by_part={"agents": 0.75, "grid": 0.25}, undelivered_kwh=16)


_UNSCHEDULED = {"cost": None, "gap": None, "allocation_kw": None, "confirmed": 0}

CASES: dict[str, Callable[[Path], Path]] = {
    "grid": lambda folder: solved(folder, {"grid": GRID}),
    "central": lambda folder: solved(folder, {"grid": GRID}, method="central"),
    "paper": lambda folder: solved(folder, {"grid": GRID}, method="paper"),
    "awkward": _awkward,
    "island": lambda folder: solved(folder, {"generator": [generator("diesel", 1, 2), generator("spare", 9)]}),
    "free": lambda folder: solved(folder, {"grid": {"import_price": 0}}),
    "paid to consume": lambda folder: solved(folder, {"grid": {"import_price": [-1, -2, 0, 0]}}),
    "infeasible": lambda folder: solved(folder, {"grid": GRID | {"import_limit_kw": 1}}),
    "named master": lambda folder: solved(folder, {}, _named_master),
    "bare master": lambda folder: solved(folder, {}, lambda allocation: (cp.max(allocation), [])),
    "limit": lambda folder: made_up(folder, status="limit", message="the time limit ended the run.", gap=0.025),
    "limit, unscheduled": lambda folder: made_up(folder, status="limit", lower_bound=3.5, **_UNSCHEDULED),
    "aborted": lambda folder: made_up(folder, status="aborted", message=f"{AGENT_NAMES[0]} was lost.", **_UNSCHEDULED),
    "one period": lambda folder: made_up(folder, 1),
    "clock change": lambda folder: made_up(folder, 25, "2026-10-25T00:00+02:00", allocation_kw=list(range(25))),
    "estimated": _estimated,
    "traced": _traced,
    "own costs": _own_costs,
    "largest": _largest,
}


def visible_text(out: Path) -> str:
    """The page's text outside its charts, with entities left as they are."""
    body = (out / "report.html").read_text(encoding="utf-8").partition("<body>")[2].partition("<script")[0]
    return " ".join(re.sub(r"<[^>]*>", " ", body).split())


def chart_data(out: Path) -> dict:
    page = (out / "report.html").read_text(encoding="utf-8")
    return json.loads(page.partition('type="application/json">')[2].partition("</script>")[0])


def traces(out: Path, chart: str, choice: int = 0) -> dict[str, dict]:
    return {series["name"]: series["trace"] for series in chart_data(out)["charts"][chart]["choices"][choice]}
