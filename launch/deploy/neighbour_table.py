"""Containers on one host share the kernel's table of ARP entries. Once it is full, connections fail."""

from gridveil.protocol.graph import degree

STOCK_LIMIT = 1024
"""Linux's default for net.ipv4.neigh.default.gc_thresh3, which counts all network namespaces together."""


def arp_entries(agents: int, sharing: str, neighbours: int | None) -> int:
    """Both ends of a link keep an entry. Each agent is linked to its neighbours and to the operator."""
    return agents * (degree(agents, sharing, neighbours) + 2)


def arp_warning(agents: int, sharing: str, neighbours: int | None) -> str | None:
    """What to tell a user whose deployment would not fit a stock table."""
    needed = arp_entries(agents, sharing, neighbours)
    if needed <= STOCK_LIMIT:
        return None
    return (
        f"{agents} agents need about {needed:,} ARP entries on the engine's host, and a stock Linux holds "
        f"{STOCK_LIMIT:,}. Before starting, run there: sudo sysctl -w net.ipv4.neigh.default.gc_thresh3={2 * needed}"
    )
