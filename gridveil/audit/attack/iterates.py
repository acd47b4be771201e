"""Summed iterates as evidence, exact or with noise."""

from collections.abc import Callable

import numpy as np
from scipy import linalg

from gridveil.audit.attack.likely_cars import LikelyCars
from gridveil.audit.attack.replay import replay
from gridveil.audit.observing import Heard
from gridveil.energy_io.arrays import Floats
from gridveil.protocol.noisy import CLIP, Noisy
from gridveil.protocol.questions import Accelerate, Project, Survey
from gridveil.protocol.steps import Step

_MOST_NUMBERS = 2**10
_FEWEST_ROUNDS = 8
_TRIED_NUMBERS = 2**21
"""In the answers of the cars that one pass tries."""
_FEWEST_SUSPECTS, _MOST_SUSPECTS = 60, 300
_SAMPLE_CARS = 200
_WHITENING_FLOOR = 1e-2
"""Of the largest variance. Below it, differences between rounds are not magnified further."""
_LEAST_NEWS = 1e-3
"""A suspect is taken to differ from every mix of the known cars by at least this share of its square."""
_TINY = 1e-9


def iterate_evidence(heard: Heard, periods: int) -> "ReplayEvidence | None":
    """The survey and the first iterates, which move the most. None if the run has no iterates."""
    rounds = [
        (question, total.power if isinstance(question, Step) else total[0])
        for question, total in heard
        if isinstance(question, Project | Accelerate | Step)
    ][: max(_MOST_NUMBERS // periods, _FEWEST_ROUNDS)]
    if not rounds:
        return None
    survey, envelope = next(each for each in heard if isinstance(each[0], Survey))
    questions, likely = [survey, *(question for question, _ in rounds)], LikelyCars(periods, envelope.upper)
    # Successive iterates are much alike. Whitening them lets every round count.
    sample = replay(questions, likely.drawn(_SAMPLE_CARS), periods)
    variances, directions = linalg.eigh(np.einsum("crt,cst->rs", sample, sample))
    whitening = (directions / np.sqrt(variances + _WHITENING_FLOOR * variances.max())).T

    def answers(cars: Floats) -> Floats:
        return whitening @ replay(questions, cars, periods)

    sums = whitening @ np.array([envelope.upper, envelope.uncontrolled, *(total for _, total in rounds)])
    return ReplayEvidence(sums.ravel(), answers, likely)


def noisy_evidence(heard: Heard, periods: int) -> "ReplayEvidence | None":
    """Every noisy sum of a step, in units of its noise. None if the run had no noise."""
    rounds = [(each, total) for each, total in heard if isinstance(each, Noisy) and isinstance(each.step, Step)]
    if not rounds:
        return None

    def answers(cars: Floats) -> Floats:
        profiles, parts = replay([question.step for question, _ in rounds], cars, periods), []
        for number, (question, _) in enumerate(rounds):
            whole = question.unclipped_answers(profiles[:, number])
            parts.append(whole / np.maximum(np.linalg.norm(whole, axis=1, keepdims=True) / CLIP, 1) / question.sigma)
        return np.hstack(parts)

    sums = np.concatenate([total / question.sigma for question, total in rounds])
    return ReplayEvidence(sums, answers, LikelyCars(periods))


class ReplayEvidence:
    """No formula scores every car at once here, so suspects are drawn: at random, and near the cars found so far."""

    fits_exactly = False

    def __init__(self, sums: Floats, answers: Callable[[Floats], Floats], likely: LikelyCars) -> None:
        self.periods, self.sums, self._answers, self._likely = likely.periods, sums, answers, likely

    def answers(self, cars: Floats) -> Floats:
        """A row like `sums` for each car."""
        return self._answers(cars).reshape(len(cars), -1) if len(cars) else np.empty((0, len(self.sums)))

    def suspects(self, residual: Floats, cars: Floats, answers: Floats) -> Floats:
        """Those that would lower the misfit most, if the weights of the others could change freely."""
        count = _TRIED_NUMBERS // len(self.sums)
        tried = self._likely.near(cars, count // 2) if len(cars) else self._likely.drawn(count // 2)
        tried = np.unique(np.vstack([tried, self._likely.drawn(count // 2)]), axis=0)
        theirs = self.answers(tried)
        squares = (theirs**2).sum(axis=1)
        known = ((theirs @ linalg.qr(answers.T, mode="economic")[0]) ** 2).sum(axis=1) if len(cars) else 0
        scores = theirs @ residual / np.sqrt(np.maximum(squares - known, _LEAST_NEWS * squares + _TINY))
        best = np.argsort(-scores)[: int(np.clip(len(cars), _FEWEST_SUSPECTS, _MOST_SUSPECTS))]
        return tried[best[scores[best] > 0]]
