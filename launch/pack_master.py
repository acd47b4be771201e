"""A master function as bytes, to carry it from the user's Python to the operator's process."""

import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import cloudpickle

from gridveil.energy_io.errors import InputError


def pack_master(master: Callable[..., Any]) -> bytes:
    """The function with all that it refers to, and the folders from which this process imports."""
    try:
        function = cloudpickle.dumps(master)
    except Exception as error:
        raise InputError(
            f"the master function cannot be sent to the operator's process ({type(error).__name__}: {error}). "
            "Make that object inside the function, or run with in_memory=True."
        ) from error
    return pickle.dumps(([str(Path(each).absolute()) for each in sys.path], function))


def unpack_master(packed: bytes) -> Callable[..., Any]:
    """The inverse of pack_master. It runs code, so it is only for bytes from the user's own process."""
    folders, function = pickle.loads(packed)
    sys.path += [folder for folder in folders if folder not in sys.path]
    try:
        return pickle.loads(function)
    except Exception as error:
        raise InputError(
            f"the master function cannot be loaded in the operator's process ({type(error).__name__}: {error})."
        ) from error
