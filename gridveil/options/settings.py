"""From the options' values to the settings that the parties take. An option fills the field of its own name."""

from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeVar

from gridveil.agent_node.ocpp.options import OcppOptions
from gridveil.energy_io.errors import InputError
from gridveil.launch.job import Job
from gridveil.operator_node.noisy.advice import small_group_warning
from gridveil.operator_node.noisy.options import NOISY_METHOD, NoiseOptions
from gridveil.operator_node.options import NetworkOptions, SolveOptions
from gridveil.options.table import OPTIONS, Values
from gridveil.protocol.constants import DEFAULT_GAP

Settings = TypeVar("Settings")

SMALLEST_GAP = 1e-9
"""Sums of fixed-point numbers prove no less, so a smaller gap counts as this one."""


def filled(kind: type[Settings], values: Values, **given: Any) -> Settings:
    """A dataclass with the fields in `given`, then those that an option sets. The rest keep their defaults."""
    names = {each.name for each in fields(kind)} & OPTIONS.keys()  # type: ignore[arg-type]
    return kind(**{name: values[name] for name in names if values.get(name) is not None} | given)


def solve_options(values: Values) -> SolveOptions:
    """What the search aims for. Raises InputError for a method that cannot work with noise."""
    noise = _noise_options(values)
    if noise and values.get("method") not in (None, NOISY_METHOD):
        raise InputError(f"--epsilon works only with --method {NOISY_METHOD}. Name that one, or none.")
    gap = max(values.get("gap", DEFAULT_GAP), SMALLEST_GAP)
    return filled(SolveOptions, values, gap=gap, baseline=not values.get("no_baseline"), noise=noise)


def _noise_options(values: Values) -> NoiseOptions | None:
    return None if values.get("epsilon") is None else filled(NoiseOptions, values)


def warn_of_small_group(values: Values, count_agents: Callable[[], int], warn: Callable[[str], None]) -> None:
    """Say, before any party starts, if the noise would swamp the sums. The agents are counted only for that."""
    noise = _noise_options(values)
    if noise and (warning := small_group_warning(noise, count_agents(), values["sharing"], values["neighbours"])):
        warn(warning)


def network_options(values: Values) -> NetworkOptions:
    """How the operator conducts the rounds."""
    return filled(NetworkOptions, values, timeout_s=values["timeout"])


def ocpp_options(values: Values) -> OcppOptions | None:
    """How the cars' charging profiles are written, if they are."""
    if values.get("ocpp") is None:
        return None
    return OcppOptions(values["ocpp"], values["ocpp_unit"], values["ocpp_max_steps"])


def job(scenario: Path, out: Path, values: Values, quiet: bool) -> Job:
    """A run of every party, from this machine."""
    parts = {"solve_options": solve_options(values), "network_options": network_options(values)}
    return filled(Job, values, scenario=scenario, out=out, quiet=quiet, ocpp=ocpp_options(values), **parts)
