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


def main(case: Path, gap: float) -> None:
    master = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "pglib_uc.py"))["unit_commitment"](case)
    for with_cars in (False, True):
        result = gridveil.run(scenario(json.loads(case.read_text())["time_periods"], with_cars), master=master, gap=gap)
        print(
            f"{'with' if with_cars else 'without'} cars: {result.status}, cost {result.cost:,.2f}, "
            f"lower bound {result.lower_bound:,.2f}, {result.rounds} rounds, {result.master_solves} master solves, "
            f"{result.details['seconds']['total']:.0f} s",
            flush=True,
        )
    unmanaged = result.details["uncontrolled"]
    if unmanaged["cost"] is not None:
        print(
            f"uncontrolled: cost {unmanaged['cost']:,.2f}; the fleet saves {unmanaged['cost'] - result.cost:,.2f}, "
            f"and at least {unmanaged['lower_bound'] - result.cost:,.2f} by the bounds"
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]).absolute(), float(sys.argv[2]) if sys.argv[2:] else 1e-3)
