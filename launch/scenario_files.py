"""The folder that holds a scenario."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from gridveil.energy_io.errors import InputError
from gridveil.energy_io.writing import write_whole
from gridveil.protocol.constants import MAX_AGENTS, MIN_AGENTS

OPERATOR_FILE = "operator.toml"
AGENTS_FOLDER = "agents"

Tables = dict[str, Any]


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
    check_agent_count(len(paths), f"{folder}: ")
    return paths


def check_agent_count(count: int, where: str = "") -> None:
    if count < MIN_AGENTS:
        raise InputError(f"{where}{count} agents are too few for a sum to hide each one. Use at least {MIN_AGENTS}.")
    if count > MAX_AGENTS:
        raise InputError(f"{where}{count} agents are more than a run takes. Use at most {MAX_AGENTS}.")


def check_name(name: str) -> None:
    """A party's name becomes a file's name, and must not lead out of its folder."""
    if Path(name).name != name or name.startswith(".") or not name.strip() or not name.isprintable():
        raise InputError(f"{name!r} cannot name a file. Use a name with no slash and no leading dot.")


def write_scenario(folder: Path, operator: Tables, agents: Mapping[str, Tables]) -> None:
    require_no_scenario(folder)
    for name, tables in agents.items():
        write_whole(folder / AGENTS_FOLDER / f"{name}.toml", _toml(tables))
    write_whole(folder / OPERATOR_FILE, _toml(operator))


def require_no_scenario(folder: Path) -> None:
    if (folder / OPERATOR_FILE).exists() or any((folder / AGENTS_FOLDER).glob("*.toml")):
        raise InputError(f"{folder}: already holds a scenario, which stays as it is. Choose another folder.")


def _toml(document: Tables) -> str:
    """Laid out as a person would: [[table]] headings, and each series on one line."""
    settings = {key: value for key, value in document.items() if not isinstance(value, list | dict)}
    blocks = [f"{line}\n" for line in _pairs(settings)]
    for key, value in (item for item in document.items() if item[0] not in settings):
        heading, tables = (f"[[{key}]]", value) if isinstance(value, list) else (f"[{key}]", [value])
        blocks += ["\n".join([heading, *_pairs(table)]) + "\n" for table in tables]
    return "\n".join(blocks)


def _pairs(table: Tables) -> list[str]:
    return [f"{tomli_w.dumps({key: 0}).rpartition(' = ')[0]} = {_inline(value)}" for key, value in table.items()]


def _inline(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    if isinstance(value, dict):
        return f"{{ {', '.join(_pairs(value))} }}"
    return repr(value) if type(value) is float else tomli_w.dumps({"": value}).partition(" = ")[2].rstrip("\n")
