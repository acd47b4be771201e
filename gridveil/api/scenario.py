"""A scenario held in Python."""

import os
from datetime import date, datetime, time
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gridveil.api.keywords import checked
from gridveil.energy_io.errors import InputError, suggest
from gridveil.energy_io.scenario_folder import OPERATOR_FILE, Tables, check_name, write_scenario
from gridveil.energy_io.toml_file import read_toml
from gridveil.examples.scenarios import EXAMPLES, street
from gridveil.launch.scenario_files import agent_paths
from gridveil.options.checks import Number, seed_number, switch
from gridveil.protocol.constants import MAX_AGENTS

Folder = str | os.PathLike[str]


class Scenario:
    """The tables of a scenario's files, with the same keys. Any series may be a NumPy array.

    The values are checked when the scenario is run, as those in a folder are.
    """

    def __init__(self, *, start: datetime | str, step_minutes: float, periods: int, timezone: str = "UTC") -> None:
        horizon = {"start": start, "step_minutes": step_minutes, "periods": periods, "timezone": timezone}
        self._operator: Tables = {"horizon": _plain(horizon, Path.cwd())}
        self._agents: dict[str, Tables] = {}

    @classmethod
    def load(cls, folder: Folder) -> "Scenario":
        """Reads every agent's file. To keep them private, pass the folder itself to `run`."""
        agents = {name: _plain(read_toml(path), path.parent) for name, path in agent_paths(Path(folder)).items()}
        return _from_tables(_plain(read_toml(Path(folder, OPERATOR_FILE)), Path(folder)), agents)

    @property
    def agents(self) -> list[str]:
        """The agents' names, in order."""
        return sorted(self._agents)

    def add_asset(self, kind: str, /, **keys: Any) -> None:
        """Add a table of operator.toml, such as "generator". There is one "grid", which this replaces."""
        table = _plain(keys, Path.cwd())
        self._operator[kind] = table if kind == "grid" else [*self._operator.get(kind, []), table]

    def add_device(self, agent: str, kind: str, /, **keys: Any) -> None:
        """Add a table, such as "ev", to an agent's file. The first one creates the agent.

        There is one "connection", which this replaces.
        """
        check_name(agent)
        tables, table = self._agents.setdefault(agent, {}), _plain(keys, Path.cwd())
        tables[kind] = table if kind == "connection" else [*tables.get(kind, []), table]

    def add_polytope(
        self,
        agent: str,
        /,
        *,
        a_ub: ArrayLike | None = None,
        b_ub: ArrayLike | None = None,
        a_eq: ArrayLike | None = None,
        b_eq: ArrayLike | None = None,
        min_kw: ArrayLike | None = None,
        max_kw: ArrayLike | None = None,
        extra_variables: int = 0,
        name: str | None = None,
    ) -> None:
        """Add a device of your own: a_ub·y ≤ b_ub, a_eq·y = b_eq, and min_kw ≤ power ≤ max_kw.

        y is the power in each period, followed by any extra variables. The power must be bounded.
        """
        constraints = [*_constraints(a_ub, b_ub, ("max",)), *_constraints(a_eq, b_eq, ("min", "max"))]
        keys = {"name": name, "min_kw": min_kw, "max_kw": max_kw, "extra_variables": extra_variables or None}
        self.add_device(agent, "polytope", **keys, constraints=constraints)

    def save(self, folder: Folder) -> None:
        """Write the scenario's files. A scenario that is already there is never overwritten."""
        write_scenario(Path(folder), self._operator, self._agents)


def example(name: str, agents: int = 16, seed: int = 0, *, real_chargers: bool = False) -> Scenario:
    """The same scenario that `gridveil example` writes."""
    if name not in EXAMPLES:
        raise InputError(f"there is no example {name!r}. {suggest(name, EXAMPLES)}")
    # Fewer agents than a run needs are allowed here, since the caller may add more.
    agents = checked("agents", Number(int, 0, MAX_AGENTS), agents)
    seed = seed if seed is None else checked("seed", seed_number, seed)
    if not checked("real_chargers", switch, real_chargers):
        return _from_tables(*EXAMPLES[name](agents, seed))
    if name != "street":
        raise InputError(f"real_chargers: the {name} has no cars. Leave it out, or choose 'street'.")
    return _from_tables(*street(agents, seed, real_chargers=True))


def _from_tables(operator: Tables, agents: dict[str, Tables]) -> Scenario:
    scenario = Scenario.__new__(Scenario)
    scenario._operator, scenario._agents = operator, agents
    return scenario


def _constraints(matrix: ArrayLike | None, bounds: ArrayLike | None, sides: tuple[str, ...]) -> list[Tables]:
    if matrix is None and bounds is None:
        return []
    rows, limits = np.atleast_2d(np.asarray(matrix, float)), np.atleast_1d(np.asarray(bounds, float))
    if matrix is None or bounds is None or rows.ndim != 2 or limits.shape != rows.shape[:1]:
        raise InputError(f"a matrix of shape {rows.shape} has bounds of shape {limits.shape}. Give one bound per row.")
    # Zeros are left out, but for the last, which lets the reader notice a matrix that is too wide.
    kept = [np.union1d(np.flatnonzero(row), [len(row) - 1]) for row in rows]
    return [
        {"variables": variables, "coefficients": row[variables], **dict.fromkeys(sides, limit)}
        for row, variables, limit in zip(rows, kept, limits, strict=True)
    ]


def _plain(value: Any, base: Path) -> Any:
    """What TOML can hold. A series' file is made absolute, so that it is found wherever the scenario is saved."""
    if isinstance(value, dict):
        located = {"file": str((base / value["file"]).absolute())} if isinstance(value.get("file"), str | Path) else {}
        return {key: _plain(each, base) for key, each in {**value, **located}.items() if each is not None}
    if isinstance(value, np.datetime64):
        return value.astype("datetime64[s]").item()
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [_plain(each, base) for each in value]
    if not isinstance(value, str | int | float | date | time):
        raise InputError(f"{value!r:.60} cannot be part of a scenario. Use numbers, arrays, text or times.")
    return value
