"""The whole attack: from the questions and sums of a run to a list of cars."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gridveil.audit.attack.best_responses import best_response_evidence
from gridveil.audit.attack.cars import KW, NO_CARS, Evidence
from gridveil.audit.attack.fitting import Mix, mixes, thinned
from gridveil.audit.attack.grouping import groupings_of_exact, groupings_of_rough
from gridveil.audit.attack.iterates import iterate_evidence, noisy_evidence
from gridveil.audit.attack.refining import EXACT_FIT, Refinement
from gridveil.audit.observing import Heard
from gridveil.energy_io.arrays import Floats

_EXACT_MIXING, _ROUGH_MIXING = (0.7, 0.98), (0.5, 0.7)
"""The most of the time that goes to finding a mix, and the share of its misfit that a few more passes must beat."""
_PATIENCE_PASSES = 6
_PATIENCE_REDRAWS = 60
_HOPELESS = 0.5
"""If no mix leaves less unexplained, the sums are mostly noise or other devices, and redrawing cars cannot help."""


@dataclass(frozen=True)
class Guess:
    """The cars that the operator would name, the largest first."""

    cars: Floats
    misfit: float
    """What these cars leave unexplained, as a share of the sums."""
    timed_out: bool


def guess_cars(heard: Heard, periods: int, agents: int, seconds: float, say: Callable[[str], None]) -> Guess:
    """Search for about `seconds` at most. `say` is told of the progress."""
    started = time.monotonic()
    evidence = best_response_evidence(heard, periods) or iterate_evidence(heard, periods)
    evidence = evidence or noisy_evidence(heard, periods)
    mix = _best_mix(evidence, started, seconds, say) if evidence and evidence.sums.any() else None
    if evidence is None or mix is None:
        return Guess(NO_CARS, 1.0, False)
    if evidence.fits_exactly:
        starts = groupings_of_exact(mix, periods, agents)
    else:
        starts = groupings_of_rough(thinned(evidence, mix), periods)
    refinements = [Refinement(evidence, cars, started + seconds) for cars in starts]
    for each in refinements:
        each.descend()
    refinement = min(refinements, key=lambda each: each.misfit)
    random, failures = np.random.default_rng(0), 0
    while mix.misfit < _HOPELESS and failures < _PATIENCE_REDRAWS and not refinement.is_over():
        say(f"{len(refinement.cars):,} cars leave {refinement.misfit:.1e} of the sums unexplained")
        failures = 0 if refinement.redraw(random) else failures + 1
    cars = refinement.cars[np.argsort(-refinement.cars[:, KW], kind="stable")]
    return Guess(cars, refinement.misfit, time.monotonic() > started + seconds)


def _best_mix(evidence: Evidence, started: float, seconds: float, say: Callable[[str], None]) -> Mix | None:
    share, progress = _EXACT_MIXING if evidence.fits_exactly else _ROUGH_MIXING
    deadline = started + share * seconds
    mix, stalled, to_beat = None, 0, np.inf
    for mix in mixes(evidence):
        say(f"a mix of {len(mix.cars):,} stays leaves {mix.misfit:.1e} of the sums unexplained")
        stalled, to_beat = (0, progress * mix.misfit) if mix.misfit < to_beat else (stalled + 1, to_beat)
        if mix.misfit <= EXACT_FIT or stalled >= _PATIENCE_PASSES or time.monotonic() > deadline:
            break
    return mix
