"""Files that travel to a worker and back, as their contents by relative path."""

import tomllib
from collections.abc import Mapping
from pathlib import Path, PurePosixPath
from typing import Any

import tomli_w

from gridveil.energy_io.errors import InputError
from gridveil.energy_io.scenario_folder import AGENTS_FOLDER, OPERATOR_FILE
from gridveil.energy_io.writing import write_whole
from gridveil.launch.deploy.bundle import pack_files
from gridveil.launch.deploy.layout import PARTY_FILE
from gridveil.launch.scenario_files import agent_paths
from gridveil.protocol.codec import digest

Files = dict[str, bytes]


def unpack_files(files: Mapping[str, bytes], folder: Path) -> None:
    """Write the files below this folder. Raises InputError for a path that would lead out of it."""
    for name, content in files.items():
        if PurePosixPath(name).is_absolute() or ".." in PurePosixPath(name).parts:
            raise InputError(f"{name!r} came from the cluster, and does not lie inside {folder}.")
        write_whole(folder / name, content)


def pack_scenario(scenario: Path) -> Files:
    """A whole scenario, with one copy of each file that its series name."""
    sources = {f"{AGENTS_FOLDER}/{name}.toml": path for name, path in agent_paths(scenario).items()}
    packed: Files = {}
    for party, bundle in pack_files({OPERATOR_FILE: scenario / OPERATOR_FILE, **sources}, lambda _: None).items():
        text = bundle.pop(PARTY_FILE)
        places = {old: f"series/{digest(data).hex()}{PurePosixPath(old).suffix}" for old, data in bundle.items()}
        packed |= {places[old]: data for old, data in bundle.items()}
        if places:
            relative = {old: "../" * party.count("/") + new for old, new in places.items()}
            text = tomli_w.dumps(_renamed(tomllib.loads(text.decode()), relative)).encode()
        packed[party] = text
    return packed


def _renamed(value: Any, files: Mapping[str, str]) -> Any:
    if isinstance(value, list):
        return [_renamed(item, files) for item in value]
    if isinstance(value, dict):
        return {key: files.get(item, item) if key == "file" else _renamed(item, files) for key, item in value.items()}
    return value


def pack_folder(folder: Path) -> Files:
    """The files that lie directly in a folder, if it exists."""
    return {path.name: path.read_bytes() for path in folder.glob("*") if path.is_file()}
