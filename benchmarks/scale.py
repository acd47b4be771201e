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

import psutil

from launch.examples import microgrid
from launch.scenario_files import write_scenario


@dataclass
class Measured:
    record: dict
    seconds: float
    peak_mb: list[float]
    """The highest PSS seen in each process, smallest first."""


def measure(command: str, folder: Path, *options: str, sample_s: float) -> Measured:
    began, peaks = time.perf_counter(), {}
    arguments = [sys.executable, "-m", "gridveil", command, str(folder), f"--out={folder / 'out'}", "--quiet", *options]
    with psutil.Popen(arguments) as launcher:
        while True:
            with contextlib.suppress(psutil.TimeoutExpired, subprocess.TimeoutExpired):
                assert launcher.wait(sample_s) == 0
                break
            for process in (launcher, *launcher.children()):
                with contextlib.suppress(psutil.Error):
                    peaks[process.pid] = max(peaks.get(process.pid, 0), process.memory_full_info().pss / 1e6)
    seconds = time.perf_counter() - began
    return Measured(json.loads((folder / "out" / "result.json").read_text()), seconds, sorted(peaks.values()))


def scenario(scratch: str, agents: int) -> Path:
    write_scenario(folder := Path(scratch, str(agents)), *microgrid(agents, 0))
    return folder


def processes(scratch: str) -> None:
    run = measure("run", scenario(scratch, 1024), sample_s=3)
    agents = run.peak_mb[:1024]
    print(
        f"1,024 processes: {run.record['status']} in {run.record['rounds']} rounds, {run.record['seconds']}; "
        f"PSS per agent {sum(agents) / len(agents):.1f} MB, "
        f"or {sum(run.peak_mb) / 1024:.1f} MB with operator and launcher"
    )


def hosted(scratch: str) -> None:
    small, large = scenario(scratch, 1000), scenario(scratch, 10_000)
    few, many = (measure("run", each, "--processes=2", "--sharing=seeded", sample_s=1) for each in (small, large))
    central = measure("central", large, sample_s=1)
    print(
        f"10,000 agents: {many.seconds:.1f} s in {many.record['rounds']} rounds, {many.record['seconds']}, "
        f"bytes {many.record['bytes']}, {sum(many.peak_mb):.0f} MB\n"
        f"  {many.seconds / few.seconds:.1f} times the {few.seconds:.1f} s of 1,000 agents\n"
        f"  {many.seconds / central.seconds:.2f} times the {central.seconds:.1f} s of central "
        f"({sum(central.peak_mb):.0f} MB); costs differ by {abs(many.record['cost'] / central.record['cost'] - 1):.0e}"
    )


if __name__ == "__main__":
    for name in sys.argv[1:] or ("processes", "hosted"):
        with tempfile.TemporaryDirectory() as temporary:
            {"processes": processes, "hosted": hosted}[name](temporary)
