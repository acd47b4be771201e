"""A small scenario with the names and paths that a deployment could trip over."""

from pathlib import Path

import tomli_w

ODD_NAMES = ("Zoë Ø", "=SUM(A1)", "$HOME", "a: b", "operator", "-q", "1e3", "long " * 49 + "name")


def write_awkward_scenario(folder: Path, names: tuple[str, ...] = ODD_NAMES) -> Path:
    """The operator's file and the first agent's point up and out. The second's path is absolute."""
    scenario = folder / "scenario"
    (scenario / "agents").mkdir(parents=True)
    _series(folder / "tariff $1: été.csv", "EUR/kWh", [0.3, 0.1, 0.2, 0.4])
    operator = {
        "horizon": {"start": "2026-06-12T00:00:00", "step_minutes": 60, "periods": 4},
        "grid": {"import_price": {"file": "../tariff $1: été.csv", "unit": "EUR/kWh"}},
    }
    (scenario / "operator.toml").write_text(tomli_w.dumps(operator), encoding="utf-8")
    first = _series(folder / "first/meter.csv", "kW", [0.51, 0.52, 0.53, 0.54])
    second = _series(folder / "second/meter.csv", "kW", [0.71, 0.72, 0.73, 0.74])
    meters = [f"..\\..\\first\\{first.name}", str(second)]
    for number, name in enumerate(names):
        agent = {"flexible_load": [{"energy_kwh": 2.125 + number / 2, "max_kw": 3}]}
        if number < len(meters):
            agent["fixed_load"] = [{"kw": {"file": meters[number], "unit": "kW"}}]
        (scenario / "agents" / f"{name}.toml").write_text(tomli_w.dumps(agent), encoding="utf-8")
    return scenario


def _series(path: Path, heading: str, values: list[float]) -> Path:
    path.parent.mkdir(exist_ok=True)
    rows = [f"2026-06-12T{hour:02}:00:00Z,{value}\n" for hour, value in enumerate(values)]
    path.write_text("".join([f"time,{heading}\n", *rows]))
    return path
