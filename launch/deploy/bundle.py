"""The files that travel with a party: its own TOML file, and those that its series name."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import tomli_w

from gridveil.energy_io.errors import InputError
from gridveil.energy_io.fields import Fields
from gridveil.energy_io.toml_file import read_toml
from gridveil.launch.deploy.layout import PARTY_FILE

Bundle = dict[str, bytes]
"""Contents by path, below the party's data folder."""

_LONGEST_FILE_NAME = 80
_SELECTORS = ("column", "where", "sheet")


def pack_files(sources: Mapping[str, Path], warn: Callable[[str], None]) -> dict[str, Bundle]:
    """For each party's TOML file, that file and those that it names, under the same key."""
    read = cache(Path.read_bytes)
    private = {source.resolve() for source in sources.values()}
    selections: dict[Path, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    packed = {}
    for party, source in sources.items():
        document, bundle = read_toml(source), {}
        places: dict[Path, str] = {}
        for table in _file_series(Fields(document, source)):
            path = _named_file(table, private)
            place = places.setdefault(path, f"series/{len(places) + 1}-{_plain(path.name)}")
            try:
                bundle[place] = read(path)
            except OSError as error:
                table.fail("file", f"{path} cannot be read ({error.strerror}). Check the path.")
            table.values["file"] = place
            selections[path][party].add(repr([table.values.get(key) for key in _SELECTORS]))
        # A file with no path to change keeps its comments and layout.
        text = tomli_w.dumps(document).encode() if places else source.read_bytes()
        packed[party] = {PARTY_FILE: text, **bundle}
    for path, readers in selections.items():
        if len({frozenset(parts) for parts in readers.values()}) > 1:
            warn(f"{path}: {len(readers)} parties read different parts, and each gets all of it. Split it if private.")
    return packed


def _file_series(table: Fields) -> Iterator[Fields]:
    """Every table with a `file`, however deep, so that a new kind of device needs no change here."""
    for key, value in table.values.items():
        if isinstance(value, dict):
            children = [table.table(key)]
        else:
            children = table.tables(key) if _is_list_of_tables(value) else []
        for child in children:
            yield from [child] if "file" in child else _file_series(child)


def _is_list_of_tables(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(entry, dict) for entry in value)


def _named_file(table: Fields, private: set[Path]) -> Path:
    path = table.path.parent / table.text("file").replace("\\", "/")
    try:
        found = path.is_file()
    except OSError as error:
        raise InputError(f"{table.path}: {path} cannot be read ({error.strerror}). Check the path.") from None
    if not found:
        table.fail("file", f"{path} is not a file. Check the path.")
    if path.resolve() in private:
        table.fail("file", f"{path} is a party's own file, which goes to no other. Name a table of values.")
    return path.resolve()


def _plain(name: str) -> str:
    return re.sub("[^A-Za-z0-9._-]+", "_", name)[-_LONGEST_FILE_NAME:]
