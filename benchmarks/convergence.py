"""Rounds, master solves and distance from the central optimum.

python benchmarks/convergence.py [SCENARIO ...]

Scenarios that are named run on real processes. Without any, synthetic ones run on the in-memory fleet.
"""

import sys
import tempfile
from pathlib import Path
from statistics import fmean

import gridveil
from gridveil.energy_io.scenario_folder import write_scenario
from gridveil.examples.scenarios import microgrid, street

SUITES = {
    "microgrid, 16 agents": (lambda seed: microgrid(16, seed), 20, ("prices", "proximal", "apm")),
    "microgrid, 256 agents": (lambda seed: microgrid(256, seed), 20, ("prices", "proximal", "apm")),
    "street, 24 agents with stores": (lambda seed: street(24, seed), 3, ("prices", "proximal")),
    "cars, 64 agents, 96 periods": (lambda seed: street(64, seed, 15, stores=False), 5, ("prices", "proximal")),
    "cars, 64 agents, 288 periods": (lambda seed: street(64, seed, 5, stores=False), 3, ("prices", "proximal")),
}


def compare(label: str, folders: list[Path], method: str, in_memory: bool) -> None:
    pairs = [
        (gridveil.run(each, method=method, in_memory=in_memory), gridveil.central(each, gap=1e-9)) for each in folders
    ]
    assert all(result.status == "optimal" for pair in pairs for result in pair)
    runs = [run for run, _ in pairs]
    error = max(abs(run.cost / central.cost - 1) for run, central in pairs)
    seconds, baseline = (fmean(pair[side].details["seconds"]["total"] for pair in pairs) for side in (0, 1))
    print(
        f"{label}, {method}, {len(runs)} runs: rounds {fmean(run.rounds for run in runs):.1f} "
        f"(most {max(run.rounds for run in runs)}), master solves {fmean(run.master_solves for run in runs):.1f}, "
        f"error at most {error:.1e}, {seconds:.1f} s ({seconds / baseline:.1f} times central)",
        flush=True,
    )


def main() -> None:
    for name in sys.argv[1:]:
        compare(name, [Path(name)], "prices", in_memory=False)
    for label, (draw, seeds, methods) in SUITES.items() if len(sys.argv) == 1 else ():
        with tempfile.TemporaryDirectory() as scratch:
            folders = [Path(scratch, str(seed)) for seed in range(seeds)]
            for seed, folder in enumerate(folders):
                write_scenario(folder, *draw(seed))
            for method in methods:
                compare(label, folders, method, in_memory=True)


if __name__ == "__main__":
    main()
