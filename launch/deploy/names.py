"""An agent's name is any text. Hosts and mounted folders allow less."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

from gridveil.energy_io.file_names import folded

_PREFIX = "agent-"
# DNS allows 63. Kubernetes and Compose add to a name for their pods and containers.
_LONGEST_STEM = 36


def host_names(names: Sequence[str]) -> list[str]:
    """A distinct DNS label per agent. The prefix keeps them from `operator`, `localhost` and numbers."""
    stems = [_stem(name) for name in names]
    claims = Counter(stems)
    taken = set(stems)
    hosts = []
    for name, stem in zip(names, stems, strict=True):
        host = stem
        if claims[stem] > 1:
            # From the name, not its position, so that adding an agent renames as few others as can be.
            digest = name
            while host in taken:
                digest = hashlib.sha256(digest.encode()).hexdigest()
                host = f"{stem}-{digest[:6]}"
            taken.add(host)
        hosts.append(host)
    return hosts


def folder_names(names: Sequence[str], hosts: Sequence[str]) -> list[str]:
    """The name itself, unless Docker cannot mount it or a file system could take it for another. Then the host."""
    claims = Counter(folded(each) for pair in zip(names, hosts, strict=True) for each in set(pair))
    return [
        name if _mountable(name) and claims[folded(name)] == 1 else host
        for name, host in zip(names, hosts, strict=True)
    ]


def _stem(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    words = re.sub("[^a-z0-9]+", "-", letters).strip("-").removeprefix(_PREFIX)
    return (_PREFIX + words)[:_LONGEST_STEM].rstrip("-")


def _mountable(name: str) -> bool:
    return name.isprintable() and name == name.strip() and not re.search(r"[:\\]", name)
