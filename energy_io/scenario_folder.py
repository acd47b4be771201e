"""The layout of a scenario's folder, and writing one."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from gridveil.energy_io.errors import InputError
from gridveil.energy_io.writing import write_whole

OPERATOR_FILE = "operator.toml"
AGENTS_FOLDER = "agents"

Tables = dict[str, Any]
"""The contents of one TOML file."""


def check_name(name: str) -> None:
    """A party's name becomes a file's name, and must not lead out of its folder."""
    if Path(name).name != name or name.startswith(".") or not name.strip() or not name.isprintable():
        raise InputError(f"{name!r} cannot name a file. Use a name with no slash and no leading dot.")


def write_scenario(folder: Path, operator: Tables, agents: Mapping[str, Tables]) -> None:
    """Write each party's file. Raises InputError if the folder already holds a scenario."""
    require_no_scenario(folder)
    for name, tables in agents.items():
        write_whole(folder / AGENTS_FOLDER / f"{name}.toml", _toml(tables))
    write_whole(folder / OPERATOR_FILE, _toml(operator))


def require_no_scenario(folder: Path) -> None:
    """Raises InputError, so that no scenario is overwritten."""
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
