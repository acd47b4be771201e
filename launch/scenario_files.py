"""The parties that a scenario's folder asks for."""

from pathlib import Path

from gridveil.energy_io.errors import InputError
from gridveil.energy_io.scenario_folder import AGENTS_FOLDER, OPERATOR_FILE, Tables, write_scenario
from gridveil.protocol.constants import MAX_AGENTS, MIN_AGENTS

__all__ = ["AGENTS_FOLDER", "OPERATOR_FILE", "Tables", "agent_paths", "write_scenario"]


def agent_paths(scenario: Path) -> dict[str, Path]:
    """Each agent's file by name, in order of name. None of them is opened."""
    if not (scenario / OPERATOR_FILE).is_file():
        raise InputError(
            f"{scenario / OPERATOR_FILE}: not found. A scenario is a folder with {OPERATOR_FILE} and "
            f"{AGENTS_FOLDER}/NAME.toml; `gridveil example street DIR` writes one."
        )
    folder = scenario / AGENTS_FOLDER
    try:
        found = [path for path in folder.iterdir() if path.suffix.lower() == ".toml" and path.name[0] != "."]
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror}). It must hold a NAME.toml per agent.") from None
    paths = {path.stem: path for path in sorted(found, key=lambda path: path.stem)}
    if len(paths) < len(found):
        raise InputError(f"{folder}: two files differ only in the case of .toml. Rename one.")
    for name in paths:
        if name != name.encode(errors="replace").decode():
            raise InputError(f"{folder}: the name {name!a} is not valid Unicode. Rename that file.")
    _check_agent_count(len(paths), f"{folder}: ")
    return paths


def _check_agent_count(count: int, where: str) -> None:
    if count < MIN_AGENTS:
        raise InputError(f"{where}{count} agents are too few for a sum to hide each one. Use at least {MIN_AGENTS}.")
    if count > MAX_AGENTS:
        raise InputError(f"{where}{count} agents are more than a run takes. Use at most {MAX_AGENTS}.")
