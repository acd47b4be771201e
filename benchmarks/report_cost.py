"""The time that drawing the report adds to a run: python benchmarks/report_cost.py [--repeats 5]

Each run is the real command in a fresh interpreter, with a stopwatch around the report's imports and its drawing.
"""

import argparse
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

CASES = (("microgrid", 16), ("microgrid", 64))
TIMED_COMMAND = """
import sys, time
from gridveil.cli import main as cli

def timed(conclude):
    def wrapper(*arguments):
        began, used = time.perf_counter(), time.process_time()
        code = conclude(*arguments)
        print(time.perf_counter() - began, time.process_time() - used)
        return code
    assert "gridveil.report" not in sys.modules and "jinja2" not in sys.modules
    return wrapper

from gridveil.cli import summary
summary.conclude = timed(summary.conclude)
sys.exit(cli.main(sys.argv[1:]))
"""


def time_run(scenario: Path, out: Path) -> tuple[float, ...]:
    """Seconds of the whole command; then seconds and CPU seconds of its last step, which under --quiet only draws."""
    command = [sys.executable, "-c", TIMED_COMMAND, "run", str(scenario), "--out", str(out), "--quiet"]
    began = time.perf_counter()
    # The stopwatch loads NumPy before the command can limit its threads.
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    printed = subprocess.run(command, env=environment, check=True, capture_output=True, text=True).stdout
    return time.perf_counter() - began, *map(float, printed.split())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5, help="runs of each case; the table has their medians")
    repeats = parser.parse_args().repeats
    print(f"Python {platform.python_version()} on {platform.machine()}, medians of {repeats} runs\n")
    print(
        "| scenario | whole run | drawing | share | its CPU time | report.html |\n| --- | --- | --- | --- | --- | --- |"
    )
    for example, agents in CASES:
        with tempfile.TemporaryDirectory() as folder:
            scenario, out = Path(folder, "scenario"), Path(folder, "out")
            write = ["example", example, str(scenario), "--agents", str(agents), "--quiet"]
            subprocess.run([sys.executable, "-m", "gridveil", *write], check=True)
            timings = [time_run(scenario, out) for _ in range(repeats)]
            whole, drawing, cpu = map(statistics.median, zip(*timings, strict=True))
            size = (out / "report.html").stat().st_size / 1e6
        figures = f"{whole:.2f} s | {drawing:.2f} s | {drawing / whole:.1%} | {cpu:.2f} s | {size:.1f} MB"
        print(f"| {example}, {agents} agents | {figures} |")


if __name__ == "__main__":
    main()
