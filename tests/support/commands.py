"""The command line, run as a user runs it."""

import json
import subprocess
import sys
import time

import psutil

GRIDVEIL = [sys.executable, "-m", "gridveil"]
PATIENCE_S = 120


def command(*arguments, **options):
    return subprocess.run(
        [*GRIDVEIL, *map(str, arguments)], capture_output=True, text=True, timeout=PATIENCE_S, **options
    )


def start(*arguments, prefix=(), **options):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*prefix, *GRIDVEIL, *map(str, arguments)], **(streams | options))


def result_in(folder):
    return json.loads((folder / "result.json").read_text())


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not (outcome := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.01)
    return outcome
