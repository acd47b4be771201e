"""Time and memory of a whole gridveil command, from the shell's point of view. Linux only."""

import contextlib
import json
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import psutil


@dataclass
class Measured:
    record: dict
    seconds: float
    rss_mb: float
    """The highest RSS of each process, added up. Shared pages count more than once."""

    @property
    def kb_per_agent(self) -> float:
        return self.record["bytes"]["total"] / self.record["agents"] / 1000


def command(name: str, folder: Path, *options: str) -> list[str]:
    return [sys.executable, "-m", "gridveil", name, str(folder), f"--out={tempfile.mkdtemp(dir=folder)}", *options]


def measure(name: str, folder: Path, *options: str, statuses: tuple[str, ...] = ("optimal",)) -> Measured:
    """Memory counts the launcher and its first three children."""
    began, peaks = time.perf_counter(), {}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with psutil.Popen(command(name, folder, "--json", *options), **pipes) as launcher:
        while True:
            with contextlib.suppress(subprocess.TimeoutExpired):
                printed, errors = launcher.communicate(timeout=0.2)
                break
            with contextlib.suppress(psutil.Error):
                for process in (launcher, *launcher.children()[:3]):
                    peaks[process.pid] = max(peaks.get(process.pid, 0), process.memory_info().rss / 1e6)
    seconds, record = time.perf_counter() - began, json.loads(printed or "{}")
    assert record.get("status") in statuses, (record.get("message"), errors.decode()[-2000:])
    return Measured(record, seconds, sum(peaks.values()))


def print_header(*columns: str) -> None:
    print_row(*columns)
    print_row(*["---"] * len(columns))


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)
