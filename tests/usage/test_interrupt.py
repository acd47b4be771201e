"""Ctrl-C ends a solve in this process, however long HiGHS would go on."""

import json
import signal
import subprocess
import sys
import time

import pytest
from support.commands import start
from support.scenarios import figure_1

# A market-split problem: branch and bound needs hours for it.
ENDLESS_MASTER = """
import sys
import cvxpy as cp, numpy as np
def master(allocation):
    weights, chosen = np.random.default_rng(0).integers(100, size=(7, 60)), cp.Variable(60, boolean=True)
    print("built", file=sys.stderr, flush=True)
    return cp.norm1(weights @ chosen - weights.sum(axis=1) // 2) + cp.sum(allocation), []
"""
SCRIPT = """
import gridveil
try:
    gridveil.central(".", master=master)
except KeyboardInterrupt:
    print(gridveil.central(".").cost)
"""


def interrupt(process):
    try:
        assert process.stderr.readline() == "built\n"
        time.sleep(1)
        process.send_signal(signal.SIGINT)
        return process.communicate(timeout=60)
    finally:
        process.kill()


def test_the_central_command(tmp_path):
    figure_1().save(tmp_path)
    (tmp_path / "model.py").write_text(ENDLESS_MASTER)
    process = start("central", ".", "--master", "model.py", "--json", cwd=tmp_path)
    printed, logged = interrupt(process)
    assert (process.returncode, json.loads(printed)["status"]) == (130, "aborted")
    assert logged.endswith("aborted: interrupted.\n") and "Traceback" not in logged
    assert not (tmp_path / "out").exists()


def test_python_gets_the_exception_and_can_solve_again(tmp_path):
    figure_1().save(tmp_path)
    command = [sys.executable, "-c", ENDLESS_MASTER + SCRIPT]
    process = subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    printed, logged = interrupt(process)
    assert process.returncode == 0, logged
    assert float(printed) == pytest.approx(4)
