"""The least power at which each imported car charges, from `--min-kw` and `--phases`."""

from dataclasses import replace

from gridveil.charging_logs.log import Session
from gridveil.charging_logs.request import ImportRequest

KW_PER_PHASE = 1.38
"""6 A at 230 V, below which a charger gives nothing."""


def least_kw(request: ImportRequest) -> float:
    """The minimum that the flags ask for; 0 without them."""
    return round(KW_PER_PHASE * (request.phases or 0), 2) if request.min_kw is None else request.min_kw


def with_minimum(session: Session, request: ImportRequest) -> Session:
    """The session with the flags' minimum and phases, lowered where its own power is below that minimum.

    A car that drew less than 6 A on each phase must have used fewer. Its power is never raised, since the schedule
    would then count on more than the car was seen to take.
    """
    max_kw = session.max_kw or 0
    if least_kw(request) <= max_kw:
        return replace(session, min_kw=request.min_kw, phases=request.phases)
    phases = request.phases and (request.phases if KW_PER_PHASE * request.phases <= max_kw else 1)
    # On fewer phases, their own 6 A is the minimum. Otherwise the car is either off or at its full power.
    has_room = phases != request.phases and max_kw >= KW_PER_PHASE
    return replace(session, min_kw=None if has_room else max_kw, phases=phases)
