"""Files that appear whole or not at all."""

import csv
import io
import os
import shutil
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import IO

import numpy as np

from gridveil.energy_io.arrays import Floats
from gridveil.energy_io.errors import InputError

PARTIAL_SUFFIX = ".partial"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_whole(path: Path, content: str | bytes | IO[bytes], mode: int = 0o666) -> None:
    """Write beside `path`, then rename, so that no reader sees half a file."""
    partial = path.with_name(f".{os.getpid()}{PARTIAL_SUFFIX}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.unlink(missing_ok=True)
            with open(os.open(partial, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb") as file:
                if isinstance(content, str | bytes):
                    file.write(content.encode() if isinstance(content, str) else content)
                else:
                    shutil.copyfileobj(content, file)
            partial.replace(path)
        except BaseException:
            partial.unlink(missing_ok=True)
            raise
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Choose another folder.") from None


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """CSV in which a heading that a spreadsheet would run as a formula stays text."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(f"'{name}" if _needs_quote(name) else name for name in header)
    writer.writerows(rows)
    return text.getvalue()


def name_in_heading(heading: str) -> str:
    """The name that `csv_text` wrote as this heading."""
    return heading[1:] if heading.startswith("'") and _needs_quote(heading) else heading


def _needs_quote(name: str) -> bool:
    """A name that already looks quoted gets one more, so that the quote can always be taken off again."""
    return name.lstrip("'").lstrip().startswith(_FORMULA_STARTS)


def table_text(starts: Sequence[str], columns: Mapping[str, Floats | list[float]]) -> str:
    """CSV with a row per period. Nine decimals keep a watt exact to a millionth and drop solver noise."""
    rounded = (np.array(list(columns.values()), float).round(9) + 0).tolist()
    cells = ([f"{value:.9f}".rstrip("0").rstrip(".") for value in column] for column in rounded)
    return csv_text(["start", *columns], zip(starts, *cells, strict=True))


def distinct(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """The names, with a number added to any that repeats."""
    seen = set(taken)
    result = []
    for name in names:
        candidate, copy = name, 1
        while candidate in seen:
            copy += 1
            candidate = f"{name}_{copy}"
        seen.add(candidate)
        result.append(candidate)
    return result


def remove_partial_files(folder: Path) -> None:
    """Remove what a killed process left of the files that it was writing."""
    for path in folder.glob(f".*{PARTIAL_SUFFIX}"):
        if path.stem[1:].isdigit():
            path.unlink(missing_ok=True)
