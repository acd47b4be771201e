"""A meter's running total, which must not pass as the energy of each row."""

import numpy as np

from gridveil.energy_io.arrays import Floats
from gridveil.energy_io.series.times import Intervals
from gridveil.energy_io.tables.table import Table
from gridveil.energy_io.tables.words import mentions

ENERGY_KINDS = ("per row", "meter")
_METER_WORDS = "meter meterstand* reading* cumul* kumul* zahlerstand* register lifetime"
_TELLING_RISES = 8
_RISES_PER_RESET = 30
_FAR_FROM_ZERO = 100


def check_running_total(table: Table, column: int, values: Floats) -> None:
    """`values` are in the order of time. A total may fall now and then, when it is reset."""
    known = values[~np.isnan(values)]
    name, steps = table.names[column], np.diff(known)
    rises, is_named = steps[steps > 0], mentions(name, _METER_WORDS)
    if len(rises) < max(2 if is_named else _TELLING_RISES, _RISES_PER_RESET * (steps < 0).sum()):
        return
    per_row, meter = (table.options.spell("energy", kind) for kind in ENERGY_KINDS)
    problem = f"{name!r} keeps rising, like a meter's running total"
    advice = f"Set {meter} to take the differences, or {per_row} if each row holds its own energy."
    # A rise from near zero could also be a sunny morning.
    if is_named or known[0] > _FAR_FROM_ZERO * np.median(rises):
        table.fail(f"{problem}. {advice}")
    table.warnings.append(f"{table.place}: {problem}, but was read as energy per row. {advice}")


def between_readings(
    table: Table, lines: list[int], intervals: Intervals, readings: Floats, edges: Floats
) -> tuple[Intervals, Floats]:
    """The energy from each reading to the next. Where a reading is missing, the gap stays."""
    rows, energies = intervals.rows, np.full(len(readings), np.nan)
    starts, ends = intervals.start_s, intervals.end_s
    # A row that covers an interval gives the reading at that interval's end.
    later = slice(1, None) if intervals.has_ends else slice(None, -1)
    steps, is_twin = np.diff(readings[rows]), np.diff(starts) == 0
    is_inside = (ends[later] > edges[0]) & (starts[later] < edges[-1])
    for n in np.flatnonzero(is_inside & ((steps < 0) | (is_twin & (steps > 0))))[:1]:
        fault = "has a second reading for one time" if is_twin[n] else "falls"
        table.fail(f"the meter {fault}. Correct the reading, or give the energy per row.", lines[rows[n + 1]])
    kept = ends[:-1] == starts[1:]
    rows = rows[later][kept]
    if not len(rows):
        table.fail("has no two meter readings that follow each other. Export a longer range.")
    energies[rows] = steps[kept]
    description = f"differences of meter readings, {intervals.description}"
    return Intervals(rows, starts[later][kept], ends[later][kept], intervals.undated, description), energies
