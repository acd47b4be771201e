"""Homes with stores: the whole command on real processes, beside `central` at the same gap.

python benchmarks/homes.py [WORD ...] [--turns 3]

Only the rows whose label holds one of the words are run. Each figure is that of the turn with the median ratio.
"""

import argparse
import tempfile
from pathlib import Path

import fleets
from whole_command import measure, print_header, print_row

from gridveil.energy_io.scenario_folder import write_scenario

HOSTED = "--processes=2"
ROWS = {
    "256 homes": (lambda: fleets.homes(256), "1e-6", [HOSTED]),
    "256 homes, roughly": (lambda: fleets.homes(256), "1e-3", [HOSTED]),
    "256 homes behind binding fuses": (lambda: fleets.behind_fuses(fleets.homes(256)), "1e-6", [HOSTED]),
    "1,000 homes": (lambda: fleets.homes(1000), "1e-4", [HOSTED]),
    "12 homes, a week": (lambda: fleets.over_days(fleets.homes(12), 7), "1e-4", []),
    "4 homes, two days": (lambda: fleets.over_days(fleets.homes(4), 2), "1e-6", []),
    "256 cars, `proximal`": (lambda: fleets.cars(256), "1e-3", [HOSTED, "--method=proximal"]),
    "export above import, 30 s": (fleets.export_above_import, "1e-6", ["--time-limit=30"]),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("words", nargs="*", default=[""])
    parser.add_argument("--turns", type=int, default=3)
    arguments = parser.parse_args()
    print_header("work", "gap", "rounds", "kB an agent", "MB", "above `central`", "seconds", "`central`", "ratio")
    for label, (draw, gap, options) in ROWS.items():
        if not any(word in label for word in arguments.words):
            continue
        is_limited = any("time-limit" in option for option in options)
        statuses = ("optimal", "limit") if is_limited else ("optimal",)
        with tempfile.TemporaryDirectory() as scratch:
            write_scenario(folder := Path(scratch), *draw())
            turns = [
                (
                    measure("run", folder, f"--gap={gap}", *options, statuses=statuses),
                    measure("central", folder, f"--gap={gap}"),
                )
                for _ in range(1 if is_limited else arguments.turns)
            ]
        run, central = sorted(turns, key=lambda turn: turn[0].seconds / turn[1].seconds)[len(turns) // 2]
        excess = (run.record["cost"] - central.record["cost"]) / abs(central.record["cost"])
        sizes = f"{run.record['rounds']:,}", f"{run.kb_per_agent:,.0f}", f"{run.rss_mb:,.0f}", f"{excess:.0e}"
        times = f"{run.seconds:.1f}", f"{central.seconds:.1f}", f"{run.seconds / central.seconds:.2f}"
        print_row(label, gap, *sizes, *times)


if __name__ == "__main__":
    main()
