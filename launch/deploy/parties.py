"""A scenario as the parties that a deployment starts."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from gridveil.energy_io.errors import InputError
from gridveil.launch.deploy.layout import DATA, PARTY_FILE, PORT, RESULTS
from gridveil.launch.deploy.names import folder_names, host_names
from gridveil.launch.scenario_files import AGENTS_FOLDER, OPERATOR_FILE, agent_paths
from gridveil.protocol.constants import OPERATOR


@dataclass(frozen=True)
class Party:
    """The operator or an agent, as one container."""

    name: str
    role: str
    """The gridveil command that it runs: operator or agent."""
    host: str
    """Its name in DNS, and that of its service, Job and files."""
    source: Path
    results: str
    """Its own folder among the deployment's results."""
    options: Sequence[str]

    @property
    def is_operator(self) -> bool:
        """Whether it is the one party that solves."""
        return self.role == OPERATOR

    @property
    def address(self) -> str:
        """Where the others reach it."""
        return f"{self.host}:{PORT}"

    @property
    def command(self) -> list[str]:
        """The arguments of `gridveil`, but for the key and the roster."""
        return [self.role, f"--file={DATA}/{PARTY_FILE}", f"--out={RESULTS}", *self.options]


def parties_of(scenario: Path, operator_options: Sequence[str] = (), agent_options: Sequence[str] = ()) -> list[Party]:
    """The operator, then the agents in order of name."""
    paths = agent_paths(scenario)
    for name, path in paths.items():
        # Bytes that are not UTF-8 reach Python as lone surrogates, which neither YAML nor TOML can hold.
        if not name.strip() or any("\ud800" <= letter <= "\udfff" for letter in name):
            raise InputError(f"{path}: a roster cannot hold this name. Rename the file.")
    names = list(paths)
    hosts = host_names(names)
    return [
        Party(OPERATOR, OPERATOR, OPERATOR, scenario / OPERATOR_FILE, OPERATOR, operator_options),
        *(
            Party(name, "agent", host, paths[name], f"{AGENTS_FOLDER}/{folder}", agent_options)
            for name, host, folder in zip(names, hosts, folder_names(names, hosts), strict=True)
        ),
    ]
