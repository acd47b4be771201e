"""Writing a deployment's folder, whole, and over nothing."""

import os
import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from gridveil.energy_io.errors import InputError
from gridveil.energy_io.writing import write_whole

READABLE = 0o644
OWNER_ONLY = 0o600


@dataclass(frozen=True)
class File:
    """What to write, and who may read it."""

    content: str | bytes
    mode: int = READABLE


def write_folder(out: Path, files: Mapping[str, File], private: str) -> None:
    """Only the owner may enter the folder `private`. Modes ignore the umask: a container's user is not the owner."""
    tops = sorted({out / Path(place).parts[0] for place in files})
    for top in tops:
        if os.path.lexists(top):
            raise InputError(f"{top}: exists, and is never overwritten. Remove it, or choose another --out.")
    try:
        (out / private).mkdir(0o700, parents=True)
        for place, file in files.items():
            write_whole(out / place, file.content, file.mode)
            (out / place).chmod(file.mode)
        for folder in {parent for place in files for parent in Path(place).parents[:-1]} - {Path(private)}:
            (out / folder).chmod(0o755)
    except BaseException as error:
        for top in filter(os.path.lexists, tops):
            if top.is_dir():
                shutil.rmtree(top)
            else:
                top.unlink()
        if isinstance(error, OSError):
            raise InputError(f"{out}: cannot be written ({error.strerror}). Choose another --out.") from None
        raise
