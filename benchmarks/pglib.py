"""A pglib-uc case as the master: its cost alone, and what a private fleet of cars saves on it.

python benchmarks/pglib.py CASE.json [GAP]
"""

import json
import runpy
import sys
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

import gridveil

START = datetime(2020, 7, 6)
DEPOTS, CARS_EACH = 32, 2000


def scenario(hours: int, with_cars: bool) -> gridveil.Scenario:
    """Each agent stands for 2,000 cars with the same habits, which charge on the first night and the second day."""
    made, random = gridveil.Scenario(start=START, step_minutes=60, periods=hours), np.random.default_rng(0)
    for number in range(DEPOTS):
        if not with_cars:
            made.add_device(f"depot-{number}", "fixed_load", kw=0)
        for arrival, stay in ((random.normal(18, 1.5), 12), (random.normal(32.5, 1), 8)) if with_cars else ():
            times = {"arrival": START + timedelta(hours=arrival), "departure": START + timedelta(hours=arrival + stay)}
            energy = random.uniform(6, 18) * CARS_EACH
            made.add_device(f"depot-{number}", "ev", **times, max_kw=7.4 * CARS_EACH, energy_kwh=energy)
    return made


def uncontrolled(hours: int, total_kw: list[float]) -> gridveil.Scenario:
    """A run prices this profile too, but gives a solve of this size too little time to prove its gap."""
    made = scenario(hours, with_cars=False)
    made.add_device("depot-0", "fixed_load", kw=total_kw)
    return made


def main(case: Path, gap: float) -> None:
    master = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "pglib_uc.py"))["unit_commitment"](case)
    hours = json.loads(case.read_text())["time_periods"]

    def solve(label: str, made: gridveil.Scenario) -> gridveil.Result:
        result = gridveil.run(made, master=master, gap=gap)
        print(
            f"{label}: {result.status}, cost {result.cost:,.2f}, lower bound {result.lower_bound:,.2f}, "
            f"{result.rounds} rounds, {result.master_solves} master solves, {result.details['seconds']['total']:.0f} s",
            flush=True,
        )
        return result

    solve("no cars", scenario(hours, with_cars=False))
    scheduled = solve("scheduled cars", scenario(hours, with_cars=True))
    unmanaged = solve("uncontrolled cars", uncontrolled(hours, scheduled.details["uncontrolled"]["allocation_kw"]))
    print(
        f"{scheduled.allocation_kw.sum() / 1000:,.0f} MWh scheduled saves {unmanaged.cost - scheduled.cost:,.0f}, "
        f"and at least {unmanaged.lower_bound - scheduled.cost:,.0f} by the bounds"
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]).absolute(), float(sys.argv[2]) if sys.argv[2:] else 1e-3)
