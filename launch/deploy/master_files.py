"""The operator's own model, and the modules beside it that it imports."""

from collections.abc import Callable
from modulefinder import ModuleFinder
from pathlib import Path
from typing import Any

from gridveil.energy_io.errors import InputError
from gridveil.launch.deploy.bundle import Bundle
from gridveil.launch.deploy.layout import DATA

_FOLDER = "master"


def pack_master(reference: str, warn: Callable[[str], None]) -> tuple[str, Bundle]:
    """What --master becomes inside the operator's container, and the files for it. None of them is run."""
    source, _, function = reference.rpartition(":") if ":" in reference else (reference, "", "master")
    if not source.endswith(".py"):
        warn(f"--master: the image must hold the module {source}. Write FILE.py:FUNCTION to have a file carried.")
        return reference, {}
    path = Path(source).absolute()
    if not path.is_file():
        raise InputError(f"--master: {source} is not a file. Write it as FILE.py:FUNCTION.")
    try:
        files = {path, *_imported_by(path)}
        bundle = {f"{_FOLDER}/{file.relative_to(path.parent).as_posix()}": file.read_bytes() for file in sorted(files)}
    except (OSError, SyntaxError, ValueError) as error:
        raise InputError(f"--master: reading {source} raised {type(error).__name__}: {error}") from None
    return f"{DATA}/{_FOLDER}/{path.name}:{function}", bundle


class _Finder(ModuleFinder):
    def find_module(self, name: str, path: Any, parent: Any = None) -> Any:
        try:
            return super().find_module(name, path, parent)
        except AttributeError:
            # The standard finder trips over a folder with no __init__.py that has an imported name.
            raise ImportError(name) from None


def _imported_by(path: Path) -> list[Path]:
    finder = _Finder(path=[str(path.parent)])
    finder.run_script(str(path))
    return [Path(file) for module in finder.modules.values() if (file := getattr(module, "__file__", None))]
