"""A meter's running total, which must not pass as the energy of each row. A counter may be reset, as at midnight."""

import numpy as np

from gridveil.energy_io.arrays import Floats
from gridveil.energy_io.series.period_means import Intervals
from gridveil.energy_io.tables.cell_numbers import read_numbers
from gridveil.energy_io.tables.column_units import stated_unit
from gridveil.energy_io.tables.table import Table
from gridveil.energy_io.tables.words import METER_WORDS, mentions

ENERGY_KINDS = ("meter", "per row")
_FEWEST_RISES = 2
_TELLING_RISES = 8
_RISES_PER_FAULT = 30
_RISES_PER_RESET = 3
"""A running total rises at least this often for each fall, be that a faulty reading or a reset."""
_FAR_FROM_ZERO = 100
"""A first value of this many typical rises is a meter's reading, not one row's energy."""
_RESTING_STEPS = 2
_RESET_MARGIN = 2
"""After a reset, a counter shows at most this many times its largest rise."""
_LEAP = 10
"""A rise that is this many times as steep as any other suggests that the meter was replaced."""


def is_running_total(values: Floats, least_rises: int = _TELLING_RISES) -> bool:
    """Whether values in the order of time keep rising, apart from resets and a rare fault."""
    known = values[~np.isnan(values)]
    steps, resets = np.diff(known), _restarts(known).sum()
    faults = (steps < 0).sum() - resets
    return bool((steps > 0).sum() >= max(least_rises, _RISES_PER_FAULT * faults, _RISES_PER_RESET * resets))


def is_meter_column(table: Table, column: int) -> bool:
    """Whether a column is named as a meter's readings, or rises like them at the top of the table."""
    unit = stated_unit(table, column)
    if unit and unit.dimension != "energy":
        return False
    values = read_numbers(table.head(column)).values
    is_named = mentions(table.names[column], METER_WORDS)
    return (is_named and is_running_total(values, 1)) or (bool(unit) and is_running_total(values))


def check_running_total(table: Table, column: int, values: Floats) -> None:
    """Ask or warn if energies, in the order of time, look like a running total."""
    name = table.names[column]
    is_named = mentions(name, METER_WORDS)
    if not is_running_total(values, _FEWEST_RISES):
        return
    known = values[~np.isnan(values)]
    steps = np.diff(known)
    is_far_from_zero = known[0] > _FAR_FROM_ZERO * np.median(steps[steps > 0])
    is_telling = is_named or is_running_total(values)
    problem = f"{name!r} keeps rising, like a meter's running total"
    # PV on a sunny morning also rises from zero. Unlike a counter, it does not then stay level or drop to zero at once.
    rests = ((known[1:] == known.max()) & (steps == 0)).sum() >= _RESTING_STEPS
    is_reset_rarely = 0 < _TELLING_RISES * _resets(known).sum() <= (steps > 0).sum()
    if is_telling and (is_named or rests or is_reset_rarely or is_far_from_zero):
        table.ask(f"{problem}, and may not be each row's own energy", "energy", ENERGY_KINDS)
    if is_telling or is_far_from_zero:
        table.warn(f"{problem}, but was read as energy per row. Set {table.options.choices('energy', ENERGY_KINDS)}.")


def between_readings(
    table: Table, lines: list[int], intervals: Intervals, readings: Floats, edges: Floats
) -> tuple[Intervals, Floats]:
    """The energy from each reading to the next. Where a reading is missing, the gap stays."""
    rows, energies = intervals.rows, np.full(len(readings), np.nan)
    starts, ends = intervals.start_s, intervals.end_s
    later = slice(1, None) if intervals.has_ends else slice(None, -1)
    ordered = readings[rows]
    steps, is_twin, is_reset = np.diff(ordered), np.diff(starts) == 0, _resets(ordered)
    is_inside = (ends[later] > edges[0]) & (starts[later] < edges[-1])
    # A reading that is too low also spoils the step after it.
    is_near = is_inside | np.append(is_inside[1:], False)
    for n in np.flatnonzero((is_near & (steps < 0) & ~is_reset) | (is_inside & is_twin & (np.abs(steps) > 0)))[:1]:
        fault = "has a second reading for one time" if is_twin[n] else "falls, and not as by a reset"
        table.fail(f"the meter {fault}. Correct the reading, or give the energy per row.", lines[rows[n + 1]])
    for n in np.flatnonzero(is_inside & is_reset & (np.append(0, steps[:-1]) > 0))[:1]:
        doubt = "the counter is reset while it rises. What it counted between its last reading and the reset is lost."
        table.warn(doubt, lines[rows[n + 1]])
    slopes = np.nan_to_num(steps / np.maximum(np.diff(starts), 1))
    if (
        (slopes > 0).sum() >= _TELLING_RISES
        and slopes.max() > _LEAP * np.sort(slopes)[-2]
        and is_inside[slopes.argmax()]
    ):
        doubt = f"the reading leaps by {steps[slopes.argmax()]:g} kWh. If the meter was replaced, correct the readings."
        table.warn(doubt, lines[rows[slopes.argmax() + 1]])
    kept = ends[:-1] == starts[1:]
    rows = rows[later][kept]
    if not len(rows):
        spelled = table.options.spell("row_length", "until next")
        table.fail(f"has no two meter readings that follow each other. Export a longer range, or set {spelled}.")
    energies[rows] = np.where(is_reset, ordered[1:], steps)[kept]
    description = f"differences of meter readings, {intervals.description}"
    return Intervals(rows, starts[later][kept], ends[later][kept], intervals.undated, description), energies


def _resets(readings: Floats) -> np.ndarray:
    """The restarts that are beyond doubt. Early in its count, a counter that dips a little is also near zero."""
    return _restarts(readings) & (2 * readings[1:] < readings[:-1])


def _restarts(readings: Floats) -> np.ndarray:
    """For each step, whether the counter may have started again. A faulty reading is followed by a leap back."""
    steps = np.diff(readings)
    falls = steps < 0
    ordinary = steps[(steps > 0) & ~np.append(False, falls[:-1])[: len(steps)]]
    most = _RESET_MARGIN * ordinary.max(initial=0)
    after = readings[1:]
    leaps_back = np.append(steps[1:] > most, False)[: len(steps)]
    return falls & (after >= 0) & (after <= most) & ~leaps_back
