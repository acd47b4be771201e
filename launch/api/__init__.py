"""The Python interface, which users import as `gridveil`."""

from energy_io.errors import InputError
from launch.api.result import Result
from launch.api.scenario import Scenario, example
from launch.api.solving import central, run

__all__ = ["InputError", "Result", "Scenario", "central", "example", "run"]
