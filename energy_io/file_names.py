"""Labels as file names that are safe on every system."""

import os
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

MAX_NAME_BYTES = 100
_RESERVED = re.compile(r"con|prn|aux|nul|com\d|lpt\d|operator", re.I)


def file_names(labels: Iterable[str]) -> list[str]:
    """One name per label, distinct even where a file system ignores letter case and accent encoding."""
    safe = [_safe(label) for label in labels]
    wanted = set(map(folded, safe))
    copies: Counter[str] = Counter()
    names = []
    for name in safe:
        key, candidate = folded(name), name
        copies[key] += 1
        if copies[key] > 1:
            while folded(candidate := f"{name}-{copies[key]}") in wanted:
                copies[key] += 1
        names.append(candidate)
    return names


def folded(name: str) -> str:
    """The same text for any two names that some file system takes for one."""
    return unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", name).upper().casefold())


def _safe(label: str) -> str:
    text = unicodedata.normalize("NFKC", label)
    name = "".join(c if c == "-" or unicodedata.category(c)[0] in "LMN" else "_" for c in text)
    try:
        os.fsencode(name)
    except UnicodeEncodeError:
        name = name.encode("ascii", "backslashreplace").decode().replace("\\", "_")
    name = re.sub("_+", "_", name).encode()[:MAX_NAME_BYTES].decode(errors="ignore").strip("_-")
    return f"{name}_" if _RESERVED.fullmatch(name) else name or "unnamed"
