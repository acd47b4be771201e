"""Logs whose rows can each be read, but which cannot be right as a whole."""

import numpy as np

from gridveil.charging_logs.log import Log, Session
from gridveil.charging_logs.stays import REVERSED
from gridveil.energy_io.series.meter_readings import is_running_total
from gridveil.energy_io.tables.cell_dates import DAY_S, HOUR_S
from gridveil.energy_io.tables.date_order import LEAP_S

_MOST_TYPICAL_KWH = 400
_MOST_TYPICAL_KW = 400
_LEAST_TYPICAL_KWH = 0.2
"""The median session of any fleet of cars lies within these."""
_MOST_BATTERY_KWH = 100
_FEWEST_REVERSED = 3
_SHARE_REVERSED = 0.05
"""Real logs have a few sessions that end before they start, but not this many."""


def check_sessions(log: Log) -> None:
    """Warn about stays of weeks, many that run backwards, and energies that suggest a wrong column or unit."""
    table, sessions = log.table, log.sessions
    if endless := [session for session in sessions if _hours(session) * HOUR_S > LEAP_S]:
        days = _hours(endless[0]) * HOUR_S / DAY_S
        others = f", and {len(endless) - 1} more last over three weeks" if len(endless) > 1 else ""
        table.warn(f"the stay lasts {days:.0f} days{others}. Check the dates.", endless[0].line)
    backwards = [remark.line for remark in log.skipped if remark.reason.startswith(REVERSED)]
    if len(backwards) >= max(_FEWEST_REVERSED, _SHARE_REVERSED * len(sessions)):
        doubt = "so the times of the others may be wrong too. Check the columns, the dates' order, and AM and PM."
        table.warn(f"{len(backwards)} sessions end before they start, {doubt}", backwards[0])
    energies = np.array([session.energy_kwh for session in sorted(sessions, key=lambda session: session.arrival_s)])
    if is_running_total(energies) and energies.max() > _MOST_BATTERY_KWH and " minus " not in log.choices["energy"]:
        doubt = 'keeps rising, like a meter. Name the readings with --energy "END - START", or another column.'
        table.warn(f"{log.choices['energy']} {doubt}")
    typical_kwh = np.median(energies)
    typical_kw = np.median([session.energy_kwh / _hours(session) for session in sessions])
    if not _LEAST_TYPICAL_KWH <= typical_kwh <= _MOST_TYPICAL_KWH or typical_kw > _MOST_TYPICAL_KW:
        table.warn(
            f"a typical session takes {typical_kwh:.4g} kWh at {typical_kw:.4g} kW, which is unlike a car. The energy "
            f"was {log.choices['energy']}. Check it, and set --energy or --energy-unit."
        )
    rated = [(session.max_kw * _hours(session), session.energy_kwh) for session in sessions if session.max_kw]
    if 2 * sum(energy_kwh > 2 * most_kwh for most_kwh, energy_kwh in rated) > len(rated):
        table.warn(f"{log.choices['power']} could not deliver half of most sessions' energy. Set --power or --max-kw.")


def _hours(session: Session) -> float:
    return (session.departure_s - session.arrival_s) / HOUR_S
