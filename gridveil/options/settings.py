"""From the options' values to the settings that the parties take. An option fills the field of its own name."""

from dataclasses import fields
from pathlib import Path
from typing import Any, TypeVar

from gridveil.launch.job import Job
from gridveil.operator_node.options import NetworkOptions, SolveOptions
from gridveil.options.table import OPTIONS, Values

Settings = TypeVar("Settings")

SMALLEST_GAP = 1e-9
"""Sums of fixed-point numbers prove no less, so a smaller gap counts as this one."""


def filled(kind: type[Settings], values: Values, **given: Any) -> Settings:
    """A dataclass with the fields in `given`, then those that an option sets. The rest keep their defaults."""
    names = {each.name for each in fields(kind)} & OPTIONS.keys()  # type: ignore[arg-type]
    return kind(**{name: values[name] for name in names if values.get(name) is not None} | given)


def solve_options(values: Values) -> SolveOptions:
    """What the search aims for."""
    return filled(SolveOptions, values, gap=max(values["gap"], SMALLEST_GAP))


def network_options(values: Values) -> NetworkOptions:
    """How the operator conducts the rounds."""
    return filled(NetworkOptions, values, timeout_s=values["timeout"])


def job(scenario: Path, out: Path, values: Values, quiet: bool) -> Job:
    """A run of every party, from this machine."""
    parts = {"solve_options": solve_options(values), "network_options": network_options(values)}
    return filled(Job, values, scenario=scenario, out=out, quiet=quiet, **parts)
