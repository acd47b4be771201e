"""The private side of a party: its households, their answers and their schedules."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from gridveil.agent_node.answers.linear_devices import Unsolvable
from gridveil.agent_node.answers.responder import Responder
from gridveil.agent_node.household import Household, read_household
from gridveil.energy_io.arrays import Floats
from gridveil.energy_io.errors import InputError
from gridveil.energy_io.fields import Caution
from gridveil.protocol import ring
from gridveil.protocol.horizon import Horizon
from gridveil.protocol.questions import Question
from gridveil.protocol.revisions import REVISION

_GROUP = 256


class HouseholdGroup:
    """One household, or in a simulation many, answered for in groups that suit NumPy."""

    def __init__(
        self, files: Sequence[Path], horizon: Horizon, method: str, fleet_size: int, revision: int = REVISION
    ) -> None:
        self.revision = revision
        self._files, self._fleet_size = files, fleet_size
        self.households = [read_household(path, horizon, method, fleet_size) for path in files]
        self._responders = [
            Responder(self.households[first : first + _GROUP], horizon.periods)
            for first in range(0, len(files), _GROUP)
        ]

    def answer(self, question: Question) -> Iterator[ring.Words]:
        """The unmasked answers, a row per household and an array per group."""
        for number, responder in enumerate(self._responders):
            try:
                yield ring.encode(responder.answer(question), self._fleet_size)
            except (ring.Overflow, Unsolvable) as error:
                others = " or a file after it" if len(self._files) > 1 else ""
                raise InputError(f"{self._files[number * _GROUP]}{others}: {error}. Check its limits.") from None

    def total(self, question: Question) -> ring.Words:
        """What the secure sum would give."""
        return np.sum([group.sum(axis=0) for group in self.answer(question)], axis=0)

    def schedules(self) -> Iterator[tuple[Household, list[Floats]]]:
        """Each household with the variables of its devices, as last settled."""
        for row, household in enumerate(self.households):
            yield household, self._responders[row // _GROUP].schedule(row % _GROUP)

    def take_warnings(self) -> list[Caution]:
        found = [warning for household in self.households for warning in household.notes.warnings]
        for household in self.households:
            household.notes.warnings.clear()
        return found
