"""The number of messages that the protocol prescribes, for N agents with k neighbours each."""

import math

PER_ROUND = {"full": "N(N + 1)", "neighbours": "Nk/2 + 2N", "seeded": "2N"}
"""`messages_per_round`, as a figure's legend states it."""

_OUTSIDE_ROUNDS = 5
"""Hello, Start, Ready, Adopt and Done, for each agent."""


def messages_per_round(agents: int, sharing: str, neighbours: int) -> int:
    """The shares, and for each agent a nu and a sigma."""
    shares = {"full": agents * (agents - 1), "neighbours": _links(agents, neighbours), "seeded": 0}
    return shares[sharing] + 2 * agents


def messages_per_run(agents: int, sharing: str, neighbours: int, rounds: int) -> int:
    """With no fault, and no message that only says that a party is alive."""
    seeds = _links(agents, neighbours) if sharing == "seeded" else 0
    return rounds * messages_per_round(agents, sharing, neighbours) + _OUTSIDE_ROUNDS * agents + seeds


def _links(agents: int, neighbours: int) -> int:
    return math.ceil(agents * neighbours / 2)
