"""Moving a few whole cars until their answers add up to the sums."""

import time

import numpy as np
from scipy import linalg
from scipy.spatial.distance import cdist

from gridveil.audit.attack.cars import ARRIVAL, DEPARTURE, KW, NEED, Evidence, possible
from gridveil.audit.attack.grouping import usual_power
from gridveil.energy_io.arrays import Floats

EXACT_FIT = 1e-7
"""A misfit this small is the rounding of the sums."""
_PROBES = (0.3, 0.03, 1e-3, 1e-5)
"""Finite differences in periods, from wide ones that see past a period's edge to fine ones."""
_DAMPINGS = (1e-7, 1e-4, 1e-2, 0.3)
_PROGRESS = 0.98
_PARTNERS = 5
_REDRAWN_CARS = (2, 9)
_FULL_DOUBT = 0.1
"""A car whose power is off the usual by this share is as likely to be redrawn as any."""
_PRICE_OF_A_CAR = 1.5
"""One more car must divide the misfit by this. Otherwise fragments of cars would always fit a little better."""
_TINY = 1e-12
_SLIGHT_POWER = 0.02
"""A car with less than this share of the median power is dropped."""


class Refinement:
    """Cars, and what they leave unexplained. A change is kept if it lowers the misfit, or saves a car."""

    cars: Floats
    _answers: Floats
    _residual: Floats

    def __init__(self, evidence: Evidence, cars: Floats, deadline: float, sums: Floats | None = None) -> None:
        """`sums` are what these cars are to explain, if that is less than all of the evidence."""
        self._evidence, self._deadline = evidence, deadline
        self._sums, self.misfit = evidence.sums if sums is None else sums, np.inf
        self._try(cars)

    def descend(self) -> None:
        """Make small changes until the fit is exact, none of them helps, or time is up."""
        before = np.inf
        while self.misfit < _PROGRESS * before and not self.is_over():
            before = self.misfit
            for probe in _PROBES:
                while not self.is_over() and self._slide(probe):
                    pass
            for column in (ARRIVAL, DEPARTURE, NEED):
                self._swap(column)

    def redraw(self, random: np.random.Generator) -> bool:
        """Draw a few similar cars afresh, perhaps as more or fewer, and let them descend. True if that is progress."""
        before, kw = self.misfit, self.cars[:, KW]
        usual_kw = usual_power(kw)
        doubt = np.minimum(abs(kw / usual_kw - 1), _FULL_DOUBT) / _FULL_DOUBT
        unexplained = np.linalg.norm(self._answers * self._residual, axis=1) / np.linalg.norm(
            self._answers, axis=1
        ).clip(_TINY)
        odds = doubt + (unexplained / unexplained.max().clip(_TINY)) ** 2 + _TINY
        centre = self.cars[random.choice(len(kw), p=odds / odds.sum())]
        distances = np.linalg.norm(self.cars[:, :KW] - centre[:KW], axis=1) / (1 + doubt)
        chosen = distances.argsort()[: random.integers(*_REDRAWN_CARS)]
        sums = self._residual + self._answers[chosen].sum(axis=0)
        part = Refinement(self._evidence, _resampled(self.cars[chosen], usual_kw, random), self._deadline, sums)
        part.descend()
        saved = len(chosen) - len(part.cars)
        # Joining fragments is rewarded. Joining whole cars into a larger one is not.
        larger = part.cars[:, KW].max(initial=0) > (1 + _FULL_DOUBT) * max(usual_kw, kw[chosen].max())
        allowed = before * _PRICE_OF_A_CAR ** (min(saved, 0) if larger else saved)
        if part.misfit < allowed:
            self.misfit = np.inf
            self._try(np.vstack([np.delete(self.cars, chosen, axis=0), part.cars]))
        return part.misfit < _PROGRESS * allowed

    def is_over(self) -> bool:
        """Whether there is nothing more to gain, or no more time."""
        return self.misfit <= EXACT_FIT or time.monotonic() > self._deadline or not len(self.cars)

    def _slide(self, probe: float) -> bool:
        """One Levenberg-Marquardt step in every number of every car. True if it made progress."""
        before, cars, evidence = self.misfit, self.cars, self._evidence
        slopes = []
        for change in probe * np.eye(4):
            more, less = (possible(cars + sign * change, evidence.periods) for sign in (1, -1))
            width = np.maximum((more - less) @ change / probe, probe)[:, None]
            slopes.append((evidence.answers(more) - evidence.answers(less)) / width)
        jacobian = np.stack(slopes, axis=1).reshape(cars.size, -1)
        gram, gradient = jacobian @ jacobian.T, jacobian @ self._residual
        if not gram.any():
            return False
        for damping in _DAMPINGS:
            damped = gram + damping * np.diag(gram.diagonal() + gram.diagonal().mean())
            step = linalg.cho_solve(linalg.cho_factor(damped, check_finite=False), gradient, check_finite=False)
            self._try(cars + step.reshape(-1, 4))
        return self.misfit < _PROGRESS * before

    def _swap(self, column: int) -> None:
        """Let cars that are much alike trade one of their numbers, which sliding cannot do."""
        nearest = cdist(self.cars[:, :KW], self.cars[:, :KW]).argsort(axis=1)[:, 1 : 1 + _PARTNERS]
        for car, partners in enumerate(nearest):
            if not len(partners) or self.is_over():
                return
            mine, theirs = np.tile(self.cars[car], (len(partners), 1)), self.cars[partners]
            mine[:, column], theirs[:, column] = self.cars[partners, column], self.cars[car, column]
            traded = possible(np.vstack([mine, theirs]), self._evidence.periods).reshape(2, -1, 4)
            answers = np.array([self._evidence.answers(side) for side in traded])
            residuals = self._residual + self._answers[car] + self._answers[partners] - answers.sum(axis=0)
            best = np.linalg.norm(residuals, axis=1).argmin()
            if (misfit := self._misfit(residuals[best])) < self.misfit:
                pair = [car, partners[best]]
                self.cars[pair], self._answers[pair] = traded[:, best], answers[:, best]
                self._residual, self.misfit = residuals[best], misfit

    def _try(self, cars: Floats) -> None:
        cars = possible(cars, self._evidence.periods)
        cars = cars[cars[:, KW] > _SLIGHT_POWER * np.median(cars[:, KW])] if len(cars) else cars
        answers = self._evidence.answers(cars)
        residual = self._sums - answers.sum(axis=0)
        if (misfit := self._misfit(residual)) < self.misfit:
            self.cars, self._answers, self._residual, self.misfit = cars, answers, residual, misfit

    def _misfit(self, residual: Floats) -> float:
        return float(np.linalg.norm(residual) / np.linalg.norm(self._evidence.sums))


def _resampled(cars: Floats, usual_kw: float, random: np.random.Generator) -> Floats:
    """Cars of the same total power near these: of the usual power, or with one of them split in two or left out."""
    kw = cars[:, KW]
    if random.random() < 1 / 2:
        count = max(round(kw.sum() / usual_kw), 1)
        marks = (random.random() + np.arange(min(count, 2 * len(cars)))) / min(count, 2 * len(cars))
        drawn = cars[np.searchsorted(kw.cumsum() / kw.sum(), marks).clip(max=len(cars) - 1)]
        drawn[:, KW] = 1
    elif random.random() < 1 / 2 or len(cars) == 1:
        split = random.choice(len(cars), p=kw / kw.sum())
        drawn = np.vstack([cars, cars[split]])
        drawn[[split, -1], KW] *= random.dirichlet([4, 4])
    else:
        drawn = np.delete(cars, kw.argmin(), axis=0)
    drawn[:, KW] *= kw.sum() / drawn[:, KW].sum()
    drawn[:, :KW] += random.normal(0, random.random(), (len(drawn), KW))
    return drawn
