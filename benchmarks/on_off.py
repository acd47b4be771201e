"""On/off devices: cost above the convex optimum and above `central`, starts a car, and the whole command's time.

python benchmarks/on_off.py [WORD ...]

`central` is asked for the gap that the run proved, and has two minutes.
"""

import csv
import sys
import tempfile
from pathlib import Path

import fleets
import numpy as np
from whole_command import measure, print_header, print_row

from gridveil.energy_io.scenario_folder import write_scenario

ROWS = {
    "24 cars, 1.38 kW": lambda: fleets.with_minimums(fleets.cars(24), 1.38),
    "24 cars, 4.14 kW": lambda: fleets.with_minimums(fleets.cars(24), 4.14),
    "48 cars, 4.14 kW, import limit": lambda: fleets.behind_import_limit(
        fleets.with_minimums(fleets.cars(48), 4.14), 2
    ),
    "24 cars, 1.38 kW, washing machines": lambda: fleets.with_washing_machines(
        fleets.with_minimums(fleets.cars(24), 1.38)
    ),
    "256 cars, 1.38 kW": lambda: fleets.with_minimums(fleets.cars(256), 1.38),
    "256 cars, 4.14 kW": lambda: fleets.with_minimums(fleets.cars(256), 4.14),
}
ENDINGS = ("optimal", "feasible")


def starts_per_car(out: Path) -> float:
    counts = []
    for path in out.glob("agents/*/schedule.csv"):
        with path.open() as file:
            is_on = np.array([float(row["car"]) > 0 for row in csv.DictReader(file)], int)
        counts.append((np.diff(is_on, prepend=0) > 0).sum())
    return float(np.mean(counts))


def main(words: list[str]) -> None:
    print_header("work", "rounds", "above the bound", "above `central`", "starts a car", "seconds", "`central`")
    for label, draw in ROWS.items():
        if not any(word in label for word in words):
            continue
        with tempfile.TemporaryDirectory() as scratch:
            write_scenario(folder := Path(scratch), *draw())
            run = measure("run", folder, "--processes=2", f"--out={folder / 'out'}", statuses=ENDINGS)
            gap, starts = run.record["gap"], starts_per_car(folder / "out")
            central = measure("central", folder, f"--gap={gap}", "--time-limit=120", statuses=(*ENDINGS, "limit"))
        found = central.record["cost"]
        excess = f"{(run.record['cost'] - found) / abs(found):.2%}" if found else "no schedule"
        ending = " (limit)" * (central.record["status"] == "limit")
        times = f"{run.seconds:.1f}", f"{central.seconds:.1f}{ending}"
        print_row(label, run.record["rounds"], f"{gap:.2%}", excess, f"{starts:.2f}", *times)


if __name__ == "__main__":
    main(sys.argv[1:] or [""])
