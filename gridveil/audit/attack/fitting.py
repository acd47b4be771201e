"""Explaining sums as a sparse, non-negative mix of the answers that single cars would have given."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.optimize import nnls

from gridveil.audit.attack.cars import NO_CARS, Evidence
from gridveil.energy_io.arrays import Floats

_RIDGE = 1e-11
"""Relative to each candidate's own size. It keeps candidates that answer alike from making the fit singular."""
_NEGLIGIBLE_WEIGHT = 1e-6
_SLIGHT_WEIGHTS = (0.01, 0.02, 0.04, 0.07)
_SOLVER_STEPS_PER_CANDIDATE = 30


@dataclass(frozen=True)
class Mix:
    """Candidate cars, and how many of each explain the sums best. The numbers need not be whole."""

    cars: Floats
    weights: Floats
    misfit: float
    """The norm of what is unexplained, as a share of the norm of the sums."""


def mixes(evidence: Evidence, cars: Floats = NO_CARS) -> Iterator[Mix]:
    """Non-negative least squares by column generation. Each pass adds suspects, fits, and drops the unused."""
    sums = residual = evidence.sums
    answers = evidence.answers(cars)
    while True:
        if len(cars):
            try:
                weights = _weights(answers, sums)
            except (RuntimeError, linalg.LinAlgError):
                return
            used = weights > _NEGLIGIBLE_WEIGHT * weights.max()
            cars, answers = cars[used], answers[used]
            residual = sums - weights[used] @ answers
            yield Mix(cars, weights[used], float(np.linalg.norm(residual) / np.linalg.norm(sums)))
        suspects = evidence.suspects(residual, cars, answers)
        if not len(suspects):
            return
        cars, answers = np.vstack([cars, suspects]), np.vstack([answers, evidence.answers(suspects)])


def thinned(evidence: Evidence, mix: Mix) -> Mix:
    """Without the many slight candidates that an inexact fit gathers. The others take over their weight."""
    for least in _SLIGHT_WEIGHTS:
        kept = mix.cars[mix.weights > least]
        if len(kept):
            mix = next(mixes(evidence, kept), mix)
    return mix


def _weights(answers: Floats, sums: Floats) -> Floats:
    """Through the Cholesky factor, which has one row per candidate however long the sums are."""
    gram = answers @ answers.T
    gram[np.diag_indices_from(gram)] += _RIDGE * (gram.diagonal() + gram.diagonal().mean())
    factor = linalg.cholesky(gram, check_finite=False)
    target = linalg.solve_triangular(factor, answers @ sums, trans="T", check_finite=False)
    return nnls(factor, target, maxiter=_SOLVER_STEPS_PER_CANDIDATE * len(gram))[0]
