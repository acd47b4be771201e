"""Summed iterates as evidence, exact or with noise."""

from collections import Counter
from collections.abc import Callable

import numpy as np
from scipy import linalg

from gridveil.audit.attack.cars import KW, NEED, possible
from gridveil.audit.attack.replay import replay
from gridveil.audit.observing import Heard
from gridveil.energy_io.arrays import Floats
from gridveil.protocol.noisy import CLIP, Noisy
from gridveil.protocol.questions import Accelerate, Project, Survey
from gridveil.protocol.steps import Step

_MOST_NUMBERS = 2**11
_FEWEST_ROUNDS = 8
_TRIED_NUMBERS = 2**21
"""In the answers of the cars that one pass tries."""
_FEWEST_SUSPECTS, _MOST_SUSPECTS = 60, 300
_RATINGS_KW = (3.7, 7.4, 11.0, 22.0)
_SAMPLE_CARS = 200
_WHITENING_FLOOR = 1e-3
"""Of the largest variance. Below it, differences between rounds are not magnified further."""
_SHARED_PART = 0.7
"""This much of the period before is taken out of each period. The edges are what tells cars apart."""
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
    questions, ratings_kw = [survey, *(question for question, _ in rounds)], _ratings(envelope.upper)
    # Successive iterates are much alike. Whitening them lets every round count.
    sample = _edges(
        replay(questions, _random_cars(_SAMPLE_CARS, periods, ratings_kw, np.random.default_rng(0)), periods)
    )
    variances, directions = linalg.eigh(np.einsum("crt,cst->rs", sample, sample))
    whitening = (directions / np.sqrt(variances + _WHITENING_FLOOR * variances.max())).T

    def answers(cars: Floats) -> Floats:
        return whitening @ _edges(replay(questions, cars, periods))

    sums = whitening @ _edges(np.array([envelope.upper, envelope.uncontrolled, *(total for _, total in rounds)]))
    return ReplayEvidence(periods, sums.ravel(), answers, ratings_kw)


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
    return ReplayEvidence(periods, sums, answers, np.array(_RATINGS_KW))


class ReplayEvidence:
    """No formula scores every car at once here, so suspects are drawn: at random, and near the cars found so far."""

    def __init__(self, periods: int, sums: Floats, answers: Callable[[Floats], Floats], ratings_kw: Floats) -> None:
        self.periods, self.sums, self._answers, self.ratings_kw = periods, sums, answers, ratings_kw
        self._random = np.random.default_rng(0)

    def answers(self, cars: Floats) -> Floats:
        """A row like `sums` for each car."""
        return self._answers(cars).reshape(len(cars), -1) if len(cars) else np.empty((0, len(self.sums)))

    def suspects(self, residual: Floats, cars: Floats, answers: Floats) -> Floats:
        """Those that would lower the misfit most, if the weights of the others could change freely."""
        tried = self._drawn(cars, _TRIED_NUMBERS // len(self.sums))
        theirs = self.answers(tried)
        squares = (theirs**2).sum(axis=1)
        known = ((theirs @ linalg.qr(answers.T, mode="economic")[0]) ** 2).sum(axis=1) if len(cars) else 0
        scores = theirs @ residual / np.sqrt(np.maximum(squares - known, _TINY * (squares + _TINY)))
        best = np.argsort(-scores)[: int(np.clip(len(cars), _FEWEST_SUSPECTS, _MOST_SUSPECTS))]
        return tried[best[scores[best] > 0]]

    def _drawn(self, cars: Floats, count: int) -> Floats:
        random = self._random
        drawn = _random_cars(count, self.periods, self.ratings_kw, random)
        if len(cars):
            near, others = cars[random.integers(len(cars), size=(2, count))]
            near = np.where(random.random(near.shape) < 0.15, others, near)
            reach = 10 ** random.uniform(-1, 0.7, (count, 1)) * (random.random((count, KW)) < 0.7)
            near[:, :KW] += reach * random.normal(size=(count, KW)) * [1, 1, 0.5]
            drawn[count // 8 :] = near[count // 8 :]
        drawn[:, NEED] = abs(drawn[:, NEED])
        return possible(drawn, self.periods)


def _random_cars(count: int, periods: int, ratings_kw: Floats, random: np.random.Generator) -> Floats:
    stays = np.sort(random.uniform(0, periods, (count, 2)), axis=1)
    needs = np.diff(stays, axis=1) * random.random((count, 1)) ** 2
    return np.hstack([stays, needs, random.choice(ratings_kw, (count, 1))])


def _edges(profiles: Floats) -> Floats:
    return (1 - _SHARED_PART) * profiles + _SHARED_PART * np.diff(profiles, prepend=0)


def _ratings(upper: Floats) -> Floats:
    """Likely powers. A car that comes or goes alone changes the summed bound by its power within two periods."""
    steps = Counter(abs(upper[2:] - upper[:-2]).round(3).tolist())
    repeated = [(kw, count) for kw, count in steps.most_common(len(_RATINGS_KW) + 1) if kw > 0 and count > 1]
    return np.repeat(*zip(*repeated, strict=True)) if repeated else np.array(_RATINGS_KW)
