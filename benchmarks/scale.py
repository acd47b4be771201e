"""Memory with 1,024 agent processes, and time with 10,000 hosted agents beside the central solve. Linux only.

python benchmarks/scale.py [processes] [hosted]
"""

import contextlib
import json
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from statistics import median

import psutil

from gridveil.examples.scenarios import microgrid
from gridveil.launch.scenario_files import write_scenario

TURNS = 3


@dataclass
class Measured:
    record: dict
    seconds: float
    rss_mb: float
    """The highest RSS of each process, added up. Shared pages count more than once."""


def command(name: str, folder: Path, *options: str) -> list[str]:
    return [sys.executable, "-m", "gridveil", name, str(folder), f"--out={tempfile.mkdtemp(dir=folder)}", *options]


def measure(name: str, folder: Path, *options: str) -> Measured:
    began, peaks = time.perf_counter(), {}
    with psutil.Popen(command(name, folder, "--json", *options), stdout=subprocess.PIPE) as launcher:
        while True:
            with contextlib.suppress(subprocess.TimeoutExpired):
                printed, _ = launcher.communicate(timeout=0.5)
                break
            with contextlib.suppress(psutil.Error):
                for process in (launcher, *launcher.children()[:3]):
                    peaks[process.pid] = max(peaks.get(process.pid, 0), process.memory_info().rss / 1e6)
    record = json.loads(printed)
    assert record["status"] == "optimal"
    return Measured(record, time.perf_counter() - began, sum(peaks.values()))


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


def processes(scratch: str) -> None:
    folder = scenario(scratch, 1024)
    record = measure("run", folder).record
    print(f"1,024 processes: {record['rounds']} rounds, {record['seconds']}")
    print(f"  {pss_of_agents(folder, 1024):.1f} MB of PSS per agent")


def hosted(scratch: str) -> None:
    small, large, options = scenario(scratch, 1000), scenario(scratch, 10_000), ("--processes=2", "--sharing=seeded")
    # Taking turns spreads the machine's slow spells over all three.
    turns = [
        (measure("run", large, *options), measure("run", small, *options), measure("central", large))
        for _ in range(TURNS)
    ]
    many = sorted((turn[0] for turn in turns), key=lambda run: run.seconds)[TURNS // 2]
    print(f"10,000 agents: {many.seconds:.1f} s, {many.rss_mb:.0f} MB, {many.record['rounds']} rounds")
    print(f"  seconds {many.record['seconds']}\n  bytes {many.record['bytes']}")
    for index, label in ((1, "1,000 agents"), (2, "central")):
        ratios = sorted(turn[0].seconds / turn[index].seconds for turn in turns)
        print(f"  {median(ratios):.2f} times {label} ({ratios[0]:.2f} to {ratios[-1]:.2f})")
    print(f"  cost against central: {many.record['cost'] / turns[0][2].record['cost'] - 1:.0e}")


if __name__ == "__main__":
    for benchmark in sys.argv[1:] or ("processes", "hosted"):
        with tempfile.TemporaryDirectory() as temporary:
            {"processes": processes, "hosted": hosted}[benchmark](temporary)
