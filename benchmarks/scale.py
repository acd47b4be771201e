"""Large fleets on the paper's microgrid. Linux only.

python benchmarks/scale.py [processes] [hosted] [largest] [--shrink K]

processes: time and memory with 1,024 agent processes.
hosted: 10,000 agents in two processes, beside the central solve.
largest: 100,000 agents in two processes, once. It needs a few GB of memory, and 1 GB in the temporary folder.
"""

import argparse
import contextlib
import subprocess
import tempfile
from pathlib import Path
from statistics import median

import psutil
from whole_command import Measured, command, measure

from gridveil.energy_io.scenario_folder import write_scenario
from gridveil.examples.scenarios import microgrid

TURNS = 3
HOSTED = ("--processes=2", "--sharing=seeded")


def pss_of_agents(folder: Path, agents: int) -> float:
    """The highest mean, in MB. The operator is held at each line of progress while the agents are read."""
    means = []
    with psutil.Popen(
        command("run", folder, "--timeout=600"), stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
    ) as run:
        for _ in run.stderr:
            with contextlib.suppress(psutil.NoSuchProcess):
                operator, *others = sorted(run.children(), key=lambda child: -child.memory_info().rss)
                operator.suspend()
                try:
                    if len(others) == agents:
                        means.append(sum(child.memory_full_info().pss for child in others) / agents / 1e6)
                finally:
                    operator.resume()
    return max(means)


def scenario(scratch: str, agents: int) -> Path:
    write_scenario(folder := Path(scratch, str(agents)), *microgrid(agents, 0))
    return folder


def show(run: Measured) -> None:
    record, agents = run.record, run.record["agents"]
    print(f"{agents:,} agents: {run.seconds:.1f} s, {run.rss_mb:.0f} MB, {record['rounds']} rounds")
    print(f"  seconds {record['seconds']}\n  {run.kb_per_agent:.0f} kB of messages per agent")


def processes(scratch: str, agents: int) -> None:
    folder = scenario(scratch, agents)
    record = measure("run", folder).record
    print(f"{agents:,} processes: {record['rounds']} rounds, {record['seconds']}")
    print(f"  {pss_of_agents(folder, agents):.1f} MB of PSS per agent")


def hosted(scratch: str, agents: int) -> None:
    small, large = scenario(scratch, agents // 10), scenario(scratch, agents)
    # Taking turns spreads the machine's slow spells over all three.
    turns = [
        (measure("run", large, *HOSTED), measure("run", small, *HOSTED), measure("central", large))
        for _ in range(TURNS)
    ]
    show(many := sorted((turn[0] for turn in turns), key=lambda run: run.seconds)[TURNS // 2])
    for index, label in ((1, f"{agents // 10:,} agents"), (2, "central")):
        ratios = sorted(turn[0].seconds / turn[index].seconds for turn in turns)
        print(f"  {median(ratios):.2f} times {label} ({ratios[0]:.2f} to {ratios[-1]:.2f})")
    print(f"  cost against central: {many.record['cost'] / turns[0][2].record['cost'] - 1:.0e}")


def largest(scratch: str, agents: int) -> None:
    show(run := measure("run", scenario(scratch, agents), *HOSTED))
    assert run.record["confirmed"] == agents


BENCHMARKS = {"processes": (processes, 1024), "hosted": (hosted, 10_000), "largest": (largest, 100_000)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", default=list(BENCHMARKS))
    parser.add_argument("--shrink", type=int, default=1, help="divide each fleet by this, for a quick try")
    arguments = parser.parse_args()
    for benchmark, agents in [BENCHMARKS[name] for name in arguments.names]:
        with tempfile.TemporaryDirectory() as scratch:
            benchmark(scratch, agents // arguments.shrink)


if __name__ == "__main__":
    main()
