"""A party's answers in a run with noise: bounded, with each agent's part of the noise, and drawn only once."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from gridveil.agent_node.household_group import HouseholdGroup
from gridveil.agent_node.privacy.account import ACCOUNT_FILE, Account
from gridveil.agent_node.privacy.sampler import discrete_gaussian
from gridveil.energy_io.arrays import Floats
from gridveil.protocol import ring
from gridveil.protocol.accounting import noise_makers
from gridveil.protocol.messages import Start
from gridveil.protocol.noisy import CLIP, Noisy
from gridveil.protocol.questions import Question

_ROUNDING_ROOM = 1e-9
"""The share of the bound that is left unused, so that floating-point error cannot take a norm past it."""
_LATTICE_STEPS = 4
"""Added to each agent's standard deviation. It lets the account treat the discrete noise as continuous."""


class NoisyAnswers:
    """Stands between a party's households and its masks, and keeps their account."""

    def __init__(self, folders: Sequence[Path], max_epsilon: float | None) -> None:
        """One agent keeps its account in its folder. A simulation's host of several keeps it in memory."""
        self._account = Account(folders[0] / ACCOUNT_FILE if len(folders) == 1 else None, max_epsilon)
        self._group: HouseholdGroup | None = None

    def admit(self, question: Question, start: Start) -> None:
        """To be called for every question, exact ones too. Raises Unwilling unless the budget covers it."""
        self._account.admit(question, start)

    def answer(self, question: Noisy, group: HouseholdGroup, start: Start, agents: int) -> ring.Words:
        """A row for each household, ready for its mask. A question that is put again gets the same rows."""
        self.admit(question, start)
        if group is not self._group:
            self._catch_up(group, start)
        entry = self._account.find(question, start)
        if entry is None:
            words = on_lattice(question.unclipped_answers(_profiles(group, question.step)))
            noise = discrete_gaussian(noise_scale(question.sigma, agents, start.neighbours), words.size)
            entry = self._account.charge(question, start, (words + noise.reshape(words.shape)).tobytes())
        return np.frombuffer(entry.words, ring.WORD).reshape(len(group.households), -1)

    def close(self) -> None:
        """A schedule was adopted."""
        self._account.close()

    def _catch_up(self, group: HouseholdGroup, start: Start) -> None:
        """Households that were read anew, as after a restart, take the run's earlier steps again. Nothing is sent."""
        for entry in self._account.entries:
            if (entry.start.run, entry.start.horizon) == (start.run, start.horizon):
                _profiles(group, entry.question.step)
        self._group = group


def on_lattice(answers: Floats) -> np.ndarray:
    """Each row in the ring's steps, and no longer than the bound: scaled down to it, then rounded towards zero."""
    with np.errstate(over="ignore", invalid="ignore"):
        norms = np.linalg.norm(answers, axis=1, keepdims=True)
        bounded = np.where(np.isfinite(norms), answers * (CLIP * (1 - _ROUNDING_ROOM) / np.maximum(norms, CLIP)), 0)
    return np.trunc(bounded * ring.SCALE).astype(np.int64)


def noise_scale(sigma: float, agents: int, neighbours: int) -> int:
    """One agent's standard deviation in the ring's steps, so that those outside the coalition make up `sigma`."""
    return math.ceil(sigma * ring.SCALE / math.sqrt(noise_makers(agents, neighbours))) + _LATTICE_STEPS


def _profiles(group: HouseholdGroup, step: Question) -> Floats:
    return ring.decode(np.vstack(list(group.answer(step))))
