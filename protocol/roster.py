"""Who takes part: the list of public keys that every party pins."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import msgpack
import tomli_w

from gridveil.energy_io.errors import InputError
from gridveil.energy_io.fields import Fields
from gridveil.protocol.codec import digest
from gridveil.protocol.constants import MAX_AGENTS, MIN_AGENTS, OPERATOR
from gridveil.protocol.keys import read_key

_MAX_ROSTER_BYTES = 64 * 2**20


@dataclass(frozen=True)
class Entry:
    """One party on the roster."""

    name: str
    public_key: str
    address: str
    """host:port, where this party listens."""

    def as_toml(self, is_operator: bool = False) -> str:
        """A roster is these texts one after another, in any order."""
        named = {} if is_operator else {"name": self.name}
        body = tomli_w.dumps({**named, "address": self.address, "public_key": self.public_key})
        return f"{'[operator]' if is_operator else '[[agent]]'}\n{body}\n"


@dataclass(frozen=True)
class Roster:
    """Agents are in order of name. Only a simulation lets several share a key, one per host process."""

    operator: Entry
    agents: tuple[Entry, ...]
    pooled: bool = False
    """The agents that share a key enter each secure sum as one, under the number of the first."""

    @cached_property
    def digest(self) -> bytes:
        """Addresses are left out: parties may reach a host by different ones, and the key authenticates it."""
        return digest(msgpack.packb([self.operator.public_key, [[each.name, each.public_key] for each in self.agents]]))

    @cached_property
    def seats(self) -> dict[str, list[int]]:
        """The agents that each key speaks for."""
        seats: dict[str, list[int]] = {}
        for index, agent in enumerate(self.agents):
            seats.setdefault(agent.public_key, []).append(index)
        return seats

    @cached_property
    def summands(self) -> Sequence[int]:
        """For each agent, the one whose shares and sigma stand for it: itself, unless the roster is pooled."""
        return [self.seats[agent.public_key][0] for agent in self.agents] if self.pooled else range(len(self.agents))

    def speaks_for(self, key: str, agent: int) -> bool:
        """Whether this key may send under this agent's number."""
        return 0 <= agent < len(self.agents) and self.agents[agent].public_key == key

    def as_toml(self) -> str:
        """The text of a roster file."""
        return self.operator.as_toml(is_operator=True) + "".join(agent.as_toml() for agent in self.agents)


def read_roster(path: Path) -> Roster:
    """Raises InputError, also if a name or a key is listed twice."""
    document = Fields.of_file(path, [OPERATOR, "agent"], max_bytes=_MAX_ROSTER_BYTES)
    operator, agents = document.table(OPERATOR), document.tables("agent")
    if not MIN_AGENTS <= len(agents) <= MAX_AGENTS:
        raise InputError(f"{path}: lists {len(agents)} agents. List {MIN_AGENTS} to {MAX_AGENTS} under [[agent]].")
    entries = [_entry(operator, OPERATOR), *(_entry(table, table.text("name")) for table in agents)]
    for key, first in (("name", 1), ("public_key", 0)):
        seen = set()
        for table, entry in zip([operator, *agents][first:], entries[first:], strict=True):
            if getattr(entry, key) in seen:
                table.fail(key, "is listed twice. Each party needs its own.")
            seen.add(getattr(entry, key))
    return Roster(entries[0], tuple(sorted(entries[1:], key=lambda entry: entry.name)))


def split_address(address: str) -> tuple[str, int]:
    """Raises ValueError unless the address is host:port."""
    match = re.fullmatch(r"([A-Za-z0-9][A-Za-z0-9_.-]*|\[[0-9A-Fa-f:.]+\]):([0-9]{1,5})", address)
    if not match or not 0 < int(match[2]) < 65536:
        raise ValueError(f"{address!r} is not host:port. Write it like home-1.example.org:5555.")
    return match[1], int(match[2])


def _entry(table: Fields, name: str) -> Entry:
    table.allow("name", "address", "public_key")
    address = table.text("address")
    try:
        split_address(address)
    except ValueError as error:
        table.fail("address", str(error))
    return Entry(name, read_key(table, "public_key"), address)
