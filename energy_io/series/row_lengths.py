"""How long each row of a series lasts, when the file gives only its start."""

import numpy as np

from gridveil.energy_io.arrays import Floats

_JITTER = 1.25
"""A row may last this many times the step around it before the rest counts as a gap."""
_LONG_RUN = 12
_COARSEST_S = 3600
"""This many equal distances in a row are a new step, if that is no longer than this."""


def row_lengths(starts: Floats) -> Floats:
    """Each row lasts until the next, unless that is longer than the step around it: then rows are missing.

    `starts` rise strictly and are at least two. The step may change, as when a market moves from hours to
    quarter-hours, but only a long run of equal distances counts as a step.
    """
    distances = np.diff(starts)
    least = distances.min()
    usual = least if (distances % least == 0).all() else np.sort(distances)[(len(distances) - 1) // 2]
    run_of = np.concatenate([[0], np.cumsum(distances[1:] != distances[:-1])])
    run_length = np.bincount(run_of)[run_of]
    is_long = run_length >= _LONG_RUN
    is_step = (distances == usual) | (is_long & (distances <= max(usual, _COARSEST_S)))
    steps = np.flatnonzero(is_step)
    rows = np.arange(len(starts))
    behind = steps[np.maximum(np.searchsorted(steps, rows, "right") - 1, 0)]
    ahead = steps[np.minimum(np.searchsorted(steps, rows), len(steps) - 1)]
    local = np.minimum(distances[behind], distances[ahead])
    to_next = np.append(distances, np.inf)
    return np.where(to_next <= _JITTER * local, to_next, local)
