"""Which sessions fall into the horizon, and how much of their energy fits."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

from gridveil.charging_logs.log import Remark, Session
from gridveil.charging_logs.minimums import with_minimum
from gridveil.charging_logs.request import ImportRequest
from gridveil.protocol.horizon import Horizon

COMMON_RATINGS_KW = (7.4, 11, 22, 50, 150, 350)
SHARE_SERVED = 0.95
_STEPS_PER_KWH = 1e6
_ROUNDING_STEPS = 1e-3
"""Energies are written to six decimals. One that fits exactly must not be rounded down by a whole step."""


@dataclass
class Fitted:
    """The sessions that are imported, and what became of the others."""

    sessions: list[Session] = field(default_factory=list)
    """In the order of arrival, each with its power."""
    skipped: list[Remark] = field(default_factory=list)
    capped: list[Remark] = field(default_factory=list)
    capped_kwh: float = 0
    outside: int = 0
    moved: int = 0


def likely_rating_kw(sessions: Sequence[Session], least_kw: float) -> float:
    """The smallest common charger that could have delivered nearly all of the log's sessions."""
    needed = sorted(3600 * each.energy_kwh / (each.departure_s - each.arrival_s) for each in sessions)
    enough = max(needed[math.ceil(SHARE_SERVED * len(needed)) - 1], least_kw)
    return next((rating for rating in COMMON_RATINGS_KW if rating >= enough), COMMON_RATINGS_KW[-1])


def fit(sessions: Sequence[Session], horizon: Horizon, request: ImportRequest, default_kw: float) -> Fitted:
    """The sessions inside the horizon. One that has no power of its own gets `default_kw`."""
    begin_s, end_s = float(horizon.edges[0]), float(horizon.edges[-1])
    fitted = Fitted()
    for logged in sessions:
        must_move = request.move_to_horizon and not begin_s <= logged.arrival_s < end_s
        session = _moved(logged, horizon) if must_move else logged
        inside_s = min(session.departure_s, end_s) - max(session.arrival_s, begin_s)
        if inside_s <= 0:
            fitted.outside += 1
            continue
        is_partial = inside_s < session.departure_s - session.arrival_s
        if is_partial and not (request.keep_partial or request.move_to_horizon):
            reason = "lies only partly inside the horizon (--keep-partial takes that part)"
            fitted.skipped.append(Remark(session.line, reason))
            continue
        max_kw = float(f"{session.max_kw or default_kw:.9g}")
        energy_kwh = round(session.energy_kwh, 6)
        fits_kwh = math.floor(max_kw * inside_s / 3600 * _STEPS_PER_KWH + _ROUNDING_STEPS) / _STEPS_PER_KWH
        if energy_kwh > fits_kwh:
            reason = f"{energy_kwh:g} kWh capped to {fits_kwh:g}: {inside_s / 3600:.3g} h at {max_kw:g} kW"
            fitted.capped.append(Remark(session.line, reason))
            fitted.capped_kwh += energy_kwh - fits_kwh
        fitted.moved += must_move
        session = replace(session, energy_kwh=min(energy_kwh, fits_kwh), max_kw=max_kw)
        fitted.sessions.append(with_minimum(session, request))
    fitted.sessions.sort(key=lambda s: (s.arrival_s, s.departure_s, s.id, s.user, s.energy_kwh, s.max_kw))
    return fitted


def _moved(session: Session, horizon: Horizon) -> Session:
    """To the first time in the horizon at which the clock shows what it showed on arrival."""
    # A log kept in UTC says nothing about where its chargers stand.
    zone = horizon.zone if str(session.zone) == "UTC" else session.zone
    clock = datetime.fromtimestamp(session.arrival_s, zone).time().replace(fold=0)
    first_day = horizon.start.astimezone(horizon.zone).date()
    candidates = (datetime.combine(first_day + timedelta(days), clock, horizon.zone) for days in range(3))
    arrival_s = next(moment.timestamp() for moment in candidates if moment.timestamp() >= horizon.start_s)
    return replace(session, arrival_s=arrival_s, departure_s=arrival_s + session.departure_s - session.arrival_s)
