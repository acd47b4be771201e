"""What a party needs to run on its own host: its key, the roster, and a port."""

import argparse
import ipaddress
import socket
from dataclasses import dataclass

from gridveil.energy_io.errors import InputError
from gridveil.launch import terminal
from gridveil.launch.resources import reserve_files
from gridveil.protocol.addresses import wildcard_host
from gridveil.protocol.channels import listen
from gridveil.protocol.keys import KeyPair, read_secret_key
from gridveil.protocol.roster import Entry, Roster, read_roster, split_address


@dataclass(frozen=True)
class Identity:
    """A party's keys, and its own entry in the roster."""

    roster: Roster
    keys: KeyPair
    entry: Entry


def read_identity(arguments: argparse.Namespace, as_operator: bool) -> Identity:
    """From --roster and --key. Raises InputError if the roster does not list that key in this role."""
    roster, keys = read_roster(arguments.roster), read_secret_key(arguments.key)
    listed = [roster.operator] if as_operator else roster.agents
    entry = next((entry for entry in listed if entry.public_key == keys.public), None)
    if entry is None:
        role = "as the operator's" if as_operator else "as an agent's"
        raise InputError(f"{arguments.roster}: does not list the key in {arguments.key} {role}. Add its .public file.")
    if arguments.key.stat().st_mode & 0o007:
        terminal.warn(f"{arguments.key} can be read by other users. Run chmod 600 on it.")
    reserve_files(len(roster.agents) if as_operator else 3 * min(len(roster.agents), 300))
    return Identity(roster, keys, entry)


def open_port(arguments: argparse.Namespace, entry: Entry) -> socket.socket:
    """A party whose address is on this machine's loopback listens only there."""
    host, port = split_address(entry.address)
    return listen(arguments.listen or (entry.address if _is_loopback(host) else f"{wildcard_host()}:{port}"))


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host == "localhost"
