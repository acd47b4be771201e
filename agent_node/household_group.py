"""The private side of a party: its households, their answers and their schedules."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from gridveil.agent_node.answers.responder import Responder, Unanswerable
from gridveil.agent_node.household import Household
from gridveil.agent_node.household_files import read_households
from gridveil.agent_node.linear.program import Unsolvable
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
        self,
        files: Sequence[Path],
        horizon: Horizon,
        method: str,
        fleet_size: int,
        revision: int = REVISION,
        numbers: Sequence[int] | None = None,
    ) -> None:
        """`numbers` are the agents' places on the roster, by default those of the files. Raises InputError."""
        self._files, self._fleet_size = files, fleet_size
        self.households = read_households(files, horizon, method, fleet_size, revision, numbers)
        self._responders = [
            Responder(self.households[n : n + _GROUP], fleet_size) for n in range(0, len(files), _GROUP)
        ]

    def answer(self, question: Question) -> Iterator[ring.Words]:
        """The unmasked answers, a row per household and an array per group."""
        for number, responder in enumerate(self._responders):
            try:
                yield ring.encode(responder.answer(question), self._fleet_size)
            except (ring.Overflow, Unsolvable, Unanswerable) as error:
                others = " or a file after it" if len(self._files) > 1 else ""
                raise InputError(f"{self._files[number * _GROUP]}{others}: {error}. Check its limits.") from None

    def total(self, question: Question) -> ring.Words:
        """What the secure sum would give."""
        return np.sum([group.sum(axis=0) for group in self.answer(question)], axis=0)

    def schedules(self) -> Iterator[tuple[Household, list[Floats]]]:
        """Each household with the flows of its devices, as last settled."""
        for row, household in enumerate(self.households):
            yield household, self._responders[row // _GROUP].schedule(row % _GROUP)

    def place(self, number: int, schedules: Sequence[Sequence[Floats]]) -> None:
        """Keep the flows of each household's devices, as a central solve found them, as an iterate."""
        for group, responder in enumerate(self._responders):
            responder.place(number, schedules[group * _GROUP : (group + 1) * _GROUP])

    def take_warnings(self) -> list[Caution]:
        """Those that have come up since the last call."""
        found = [warning for household in self.households for warning in household.notes.warnings]
        for household in self.households:
            household.notes.warnings.clear()
        return found
