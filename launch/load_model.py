"""The operator's file, and the master function named on the command line, as a model."""

import importlib
import runpy
import sys
from collections.abc import Callable
from pathlib import Path

import highspy

from gridveil.energy_io.errors import InputError
from gridveil.energy_io.fields import Caution
from gridveil.launch.pack_master import unpack_master
from gridveil.operator_node.master.cvxpy_internals import reserve_foreign_ids
from gridveil.operator_node.master.model import Model, UserMaster, build_model
from gridveil.operator_node.site import read_site


def load_model(operator_file: Path, master: UserMaster | str | bytes | None, warn: Callable[[Caution], None]) -> Model:
    """Read the site and build its model. `master` is a function, its name as --master takes it, or packed."""
    site = read_site(operator_file)
    if isinstance(master, str | bytes):
        reserve_foreign_ids()
        master = _import_master(master) if isinstance(master, str) else unpack_master(master)
    model = build_model(site, master)
    if master is not None:
        # HiGHS keeps one thread pool, and refuses to solve if the user's own call to it chose another size.
        highspy.Highs.resetGlobalScheduler(True)
    for warning in site.notes.warnings:
        warn(warning)
    return model


def _import_master(reference: str) -> UserMaster:
    source, _, name = reference.rpartition(":") if ":" in reference else (reference, "", "master")
    is_file = source.endswith(".py")
    if is_file and not Path(source).is_file():
        raise InputError(f"--master: {source} is not a file. Write it as FILE.py:FUNCTION.")
    sys.path.append(str(Path(source).parent.absolute() if is_file else Path.cwd()))
    try:
        found = runpy.run_path(source) if is_file else vars(importlib.import_module(source))
    except (Exception, SystemExit) as error:
        raise InputError(f"--master: loading {source} raised {type(error).__name__}: {error}") from error
    if not callable(found.get(name)):
        raise InputError(f"--master: {source} has no function {name!r}. Write it as FILE.py:FUNCTION.")
    return found[name]
