"""Listening and connecting over IPv4 or IPv6, whichever a host has."""

import socket

from gridveil.energy_io.errors import InputError
from gridveil.protocol.roster import split_address

BACKLOG = 4096
_ANY_PORT = 9


def listen(address: str) -> socket.socket:
    """A listening socket, bound here so that a launcher can hold the port while a party restarts."""
    try:
        host, port = (address[:-2], 0) if address.endswith(":0") else split_address(address)
        family = socket.AF_INET6 if needs_ipv6(host) else socket.AF_INET
        both = host == "[::]" and socket.has_dualstack_ipv6()
        listener = socket.create_server((host.strip("[]"), port), family=family, backlog=BACKLOG, dualstack_ipv6=both)
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot listen on {address}: {error}. Free that port, or choose another with --listen."
        ) from None
    listener.setblocking(False)
    return listener


def address_of(listener: socket.socket) -> str:
    """host:port, as a roster has it."""
    host, port = listener.getsockname()[:2]
    return f"{_bracketed(host)}:{port}"


def wildcard_host() -> str:
    """The host that stands for all of this machine's addresses, of both families where it has both."""
    return "[::]" if socket.has_dualstack_ipv6() else "0.0.0.0"


def needs_ipv6(host: str) -> bool:
    """Whether only IPv6 leads to this host. Where both do, IPv4 is used: a peer may listen on that alone."""
    if host.startswith("[") or host.replace(".", "").isdigit():
        return host.startswith("[")
    return _own_address(host, socket.AF_INET) is None and _own_address(host, socket.AF_INET6) is not None


def own_host_towards(host: str) -> str | None:
    """The address by which this machine reaches that host, or None if it has no route there."""
    found = _own_address(host, socket.AF_INET) or _own_address(host, socket.AF_INET6)
    return found and _bracketed(found)


def _own_address(host: str, family: socket.AddressFamily) -> str | None:
    """Connecting a UDP socket looks up the name and the route, and sends nothing to the host."""
    try:
        with socket.socket(family, socket.SOCK_DGRAM) as probe:
            probe.connect((host.strip("[]"), _ANY_PORT))
            return probe.getsockname()[0]
    except (OSError, UnicodeError):
        return None


def _bracketed(host: str) -> str:
    return f"[{host}]" if ":" in host else host
