"""A master function that also holds the operator before one of its rounds, so that a fault lands mid-run."""

import runpy

from support.commands import wait_until

_MASTER = """
import pathlib, time
import cvxpy as cp
import numpy as np

def master(allocation):
    price = 0.2 + 0.1 * np.cos(np.arange(allocation.size))
    return price @ allocation + 0.3 * cp.max(allocation), []

def held(allocation):
    from gridveil.operator_node.network import process
    ask, here = process._ThreadedFleet.ask, pathlib.Path(__file__).parent

    def wait_then_ask(fleet, question):
        if {when}:
            (here / "reached").touch()
            while not (here / "open").exists():
                time.sleep(0.01)
        time.sleep({pause_s})
        return ask(fleet, question)

    process._ThreadedFleet.ask = wait_then_ask
    return master(allocation)
"""
BEFORE_SETTLING = "type(question).__name__ == 'Settle'"


class Gate:
    def __init__(self, folder, when="fleet.rounds == 1", pause_s=0):
        self._folder, file = folder, folder / "gate.py"
        file.write_text(_MASTER.format(when=when, pause_s=pause_s))
        self.option = f"--master={file}:held"
        self.master = runpy.run_path(str(file))["master"]

    def is_reached(self):
        return (self._folder / "reached").exists()

    def wait(self):
        wait_until(self.is_reached)

    def open(self):
        (self._folder / "open").touch()
