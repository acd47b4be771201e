"""The Python interface, which users import as `gridveil`."""

from gridveil.api.result import Result
from gridveil.api.scenario import Scenario, example
from gridveil.api.solving import central, run
from gridveil.energy_io.errors import InputError

__all__ = ["InputError", "Result", "Scenario", "central", "example", "run"]
