"""A household's answers to the operator's questions, before any mask."""

from collections.abc import Sequence

import numpy as np

from gridveil.agent_node.answers import closed_form
from gridveil.agent_node.answers.linear_devices import LinearDevices
from gridveil.agent_node.devices.shapes import BoundedLoad, Polytope
from gridveil.agent_node.household import Household
from gridveil.energy_io.arrays import Floats
from gridveil.protocol.questions import Accelerate, BestResponses, Project, Question, Settle, Survey

_NUMBERS_AT_ONCE = 2**17


class Responder:
    """Answers for one household, or for many at once in a simulation: one row each."""

    def __init__(self, households: Sequence[Household], periods: int) -> None:
        self._households, self._periods = households, periods
        nothing = BoundedLoad(np.zeros(periods), np.zeros(periods), 0)
        shapes = [[device.shape for device in household.devices] for household in households]
        owned = [[shape for shape in own if isinstance(shape, BoundedLoad)] or [nothing] for own in shapes]
        counts = [len(loads) for loads in owned]
        loads = [load for own in owned for load in own]
        self._first_load = np.cumsum([0, *counts[:-1]])
        self._lower, self._upper = (
            np.array([load.lower for load in loads]),
            np.array([load.upper for load in loads]),
        )
        self._total = np.array([load.total for load in loads])
        self._least, self._most = closed_form.reach(self._lower, self._upper, self._total)
        # A household's correction is split evenly over its devices that can move.
        moves = (self._most > self._least).any(axis=1).astype(float)
        self._share = (moves / np.repeat(np.maximum(self._per_household(moves), 1), counts))[:, None]
        self._linear = {
            row: LinearDevices(polytopes, periods)
            for row, own in enumerate(shapes)
            if (polytopes := [shape for shape in own if isinstance(shape, Polytope)])
        }
        self._iterate = self._previous = np.zeros_like(self._lower)
        self._projected = False
        self._settled_loads = self._iterate
        self._settled_linear: dict[int, Floats] = {}

    def answer(self, question: Question) -> Floats:
        match question:
            case Survey():
                return self._survey(question)
            case BestResponses():
                return self._best_responses(question.prices)
            case Project():
                return self._project(question)
            case Accelerate():
                return self._accelerate(question)
            case Settle():
                return self._settle(question)
        raise TypeError(f"no answer to {type(question).__name__}")

    def schedule(self, row: int) -> list[Floats]:
        """The variables of each device of one household, as last settled."""
        loads = iter(self._settled_loads[self._first_load[row] :])
        others = iter(self._linear[row].split(self._settled_linear[row]) if row in self._linear else [])
        devices = self._households[row].devices
        return [next(loads if isinstance(device.shape, BoundedLoad) else others) for device in devices]

    def _survey(self, question: Survey) -> Floats:
        bounds = (self._lower, self._upper) if question.stated_bounds else (self._least, self._most)
        envelope = self._per_household(np.stack([*bounds, self._most - self._least, self._earliest()], axis=1))
        beyond_paper = np.zeros((len(envelope), 1))
        for row, linear in self._linear.items():
            least, most = np.sum([polytope.span for polytope in linear.polytopes], axis=0)
            envelope[row] += [least, most, most - least, linear.power(linear.uncontrolled())]
            beyond_paper[row] = 1
        return np.hstack([envelope.reshape(len(envelope), -1), self._best_responses(question.prices), beyond_paper])

    def _best_responses(self, prices: Floats) -> Floats:
        responses = np.empty((len(self._households), len(prices), self._periods))
        step = max(1, _NUMBERS_AT_ONCE // self._lower.size)
        for start in range(0, len(prices), step):
            responses[:, start : start + step] = self._per_household(self._cheapest(prices[start : start + step]))
        for row, linear in self._linear.items():
            for index, price in enumerate(prices):
                responses[row, index] += linear.power(linear.cheapest(price))
        return responses.reshape(len(responses), -1)

    def _project(self, question: Project) -> Floats:
        self._move_to(self._iterate + self._share * question.nu, np.ones_like(self._lower))
        moved = abs(self._per_household(self._iterate - self._previous)).sum(axis=1, keepdims=True)
        return np.hstack([self._per_household(self._iterate), moved >= question.tolerance])

    def _accelerate(self, question: Accelerate) -> Floats:
        if not self._projected:
            self._iterate = self._previous = self._evenly()
        room = self._most - self._least
        ahead = self._iterate + question.momentum * (self._iterate - self._previous)
        self._move_to(ahead + room * question.nu, np.where(room > 0, room, 1))
        return np.hstack([self._per_household(self._iterate), self._best_responses(-question.nu[None])])

    def _settle(self, question: Settle) -> Floats:
        uncontrolled, iterate, *weights = question.weights
        current = self._iterate if self._projected else self._earliest()
        self._settled_loads = uncontrolled * self._earliest() + iterate * current
        for weight, price in zip(weights, question.prices, strict=True):
            self._settled_loads += weight * self._cheapest(price[None])[:, 0]
        power = self._per_household(self._settled_loads).copy()
        for row, linear in self._linear.items():
            mixed = (uncontrolled + iterate) * linear.uncontrolled()
            for weight, price in zip(weights, question.prices, strict=True):
                mixed += weight * linear.cheapest(price)
            self._settled_linear[row] = mixed
            power[row] += linear.power(mixed)
        return power

    def _move_to(self, point: Floats, weight: Floats) -> None:
        self._previous, self._projected = self._iterate, True
        self._iterate = closed_form.project(point, self._least, self._most, self._total, weight)

    def _cheapest(self, prices: Floats) -> Floats:
        return closed_form.cheapest(prices, self._lower, self._upper, self._total)

    def _earliest(self) -> Floats:
        return self._cheapest(np.zeros((1, self._periods)))[:, 0]

    def _evenly(self) -> Floats:
        room = self._most - self._least
        filled = (self._total - self._least.sum(axis=1)) / np.maximum(room.sum(axis=1), np.finfo(float).tiny)
        return self._least + room * np.clip(filled, 0, 1)[:, None]

    def _per_household(self, per_load: Floats) -> Floats:
        return per_load if len(per_load) == len(self._first_load) else np.add.reduceat(per_load, self._first_load)
