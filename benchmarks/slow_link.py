"""The methods on a 50 ms, 1 Mbit/s link, beside the same runs at full speed. One process per agent.

python benchmarks/slow_link.py [--agents 16] [--gap 1e-3] [--time-limit 60]

Every party has such a link, the operator too. The seconds leave out start-up. A method that reaches the time limit
shows how far it came.
"""

import argparse
import tempfile
from pathlib import Path

from whole_command import print_header, print_row

import gridveil
from gridveil.energy_io.scenario_folder import write_scenario
from gridveil.examples.scenarios import microgrid, street

LINK = {"delay_ms": 50, "link_kbit": 1000}
SCENARIOS = {
    "microgrid, 24 periods": (lambda agents: microgrid(agents, 0), ("prices", "proximal", "apm", "paper")),
    "homes with stores, 96 periods": (lambda agents: street(agents, 0, 15), ("prices", "proximal")),
}
COLUMNS = ("scenario", "method", "status", "above the optimum", "rounds", "kB an agent", "seconds", "at full speed")


def seconds(result: gridveil.Result) -> str:
    spans = result.details["seconds"]
    return f"{spans['total'] - spans['startup']:.1f}{' (limit)' * (result.status == 'limit')}"


def row(folder: Path, optimum: float, **options: object) -> list[str]:
    slow, fast = gridveil.run(folder, **options, **LINK), gridveil.run(folder, **options)
    if "limit" not in (slow.status, fast.status):
        assert (slow.cost, slow.rounds) == (fast.cost, fast.rounds), "the link changed the result"
    excess = "no schedule" if slow.cost is None else f"{(slow.cost - optimum) / abs(optimum):.0e}"
    kilobytes = slow.bytes["total"] / slow.details["agents"] / 1000
    return [slow.status, excess, f"{slow.rounds:,}", f"{kilobytes:,.0f}", seconds(slow), seconds(fast)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--agents", type=int, default=16)
    parser.add_argument("--gap", type=float, default=1e-3)
    parser.add_argument("--time-limit", type=float, default=60)
    arguments = parser.parse_args()
    print_header(*COLUMNS)
    for label, (draw, methods) in SCENARIOS.items():
        with tempfile.TemporaryDirectory() as scratch:
            write_scenario(folder := Path(scratch), *draw(arguments.agents))
            optimum = gridveil.central(folder, gap=1e-9).cost
            for method in methods:
                cells = row(folder, optimum, method=method, gap=arguments.gap, time_limit=arguments.time_limit)
                print_row(label, f"`{method}`", *cells)


if __name__ == "__main__":
    main()
