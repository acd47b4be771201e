"""An agent's own account of the privacy that it has spent. It outlasts faults, restarts and the operator's runs."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

import msgpack

from gridveil.agent_node.network.guards import Unwilling
from gridveil.energy_io.errors import InputError
from gridveil.energy_io.writing import write_whole
from gridveil.protocol import codec
from gridveil.protocol.accounting import Budget
from gridveil.protocol.horizon import Horizon
from gridveil.protocol.messages import Nu, Start
from gridveil.protocol.noisy import Noisy
from gridveil.protocol.questions import Question

ACCOUNT_FILE = ".privacy-account"


@dataclass(frozen=True)
class Entry:
    """A noisy answer that may have left the agent."""

    start: Start
    question: Noisy
    asked: tuple[bytes, bytes]
    """Both of the above, encoded. An answer is only ever sent again when these are the same."""
    words: bytes


class Account:
    """Open from the first noisy answer until a schedule is adopted. While it is open, nothing exact is answered."""

    def __init__(self, path: Path | None, max_epsilon: float | None) -> None:
        """With no path, the account lasts as long as the process."""
        self._path, self._most = path, None if max_epsilon is None else Budget(max_epsilon)
        self._loaded = False
        self.entries: list[Entry] = []

    def admit(self, question: Question, start: Start) -> None:
        """Raises Unwilling unless the budget covers this question."""
        if not self._loaded:
            self.entries, self._loaded = self._load(start.horizon), True
        if isinstance(question, Noisy):
            if self.find(question, start) is None:
                self._require_room(question, start.run)
        elif self._most:
            raise Unwilling(f"the operator asks for a sum with no noise, and --max-epsilon is {self._most.epsilon:g}")
        elif self.entries:
            raise Unwilling(f"the operator asks for a sum with no noise, after sums with noise. {self._way_out}")

    def find(self, question: Noisy, start: Start) -> Entry | None:
        """The answer already given to this question, in this run and group."""
        asked = _encoded(question, start)
        return next((entry for entry in self.entries if entry.asked == asked), None)

    def charge(self, question: Noisy, start: Start, words: bytes) -> Entry:
        """Book an answer. It is on the disk when this returns, and must not be sent before."""
        self.admit(question, start)
        self.entries.append(Entry(start, question, _encoded(question, start), words))
        if self._path:
            write_whole(self._path, msgpack.packb([[*each.asked, each.words] for each in self.entries]), mode=0o600)
            _flush_to_disk(self._path)
        return self.entries[-1]

    def close(self) -> None:
        """The work that the budget was granted for is done."""
        if self._path:
            self._path.unlink(missing_ok=True)

    def _require_room(self, question: Noisy, run: bytes) -> None:
        """The first question of a run fixes its budget. Without --max-epsilon, the first run's is also the limit."""
        this_run = [entry.question for entry in self.entries if entry.start.run == run]
        budget = [*this_run, question][0].budget
        limit = self._most or (self.entries[0].question.budget if self.entries else budget)
        spent_elsewhere = sum(entry.question.loss for entry in self.entries if entry.start.run != run)
        if budget.loss > limit.loss and self._most:
            raise Unwilling(
                f"the run's budget, ε = {budget.epsilon:g} at δ = {budget.delta:g}, is larger than "
                f"--max-epsilon {limit.epsilon:g} at δ = {limit.delta:g}"
            )
        if spent_elsewhere + budget.loss > limit.loss:
            raise Unwilling(
                f"an unfinished run has spent {spent_elsewhere / limit.loss:.0%} of the budget of "
                f"ε = {limit.epsilon:g}, and this run would overdraw it. {self._way_out}"
            )
        if sum(each.loss for each in [*this_run, question]) > budget.loss:
            raise Unwilling(f"the operator asks for more than the run's budget of ε = {budget.epsilon:g}")

    @property
    def _way_out(self) -> str:
        return f"To grant a new budget, delete {self._path}" if self._path else "A new process has a new budget"

    def _load(self, horizon: Horizon) -> list[Entry]:
        """What an earlier process left open. Its account lapses if it was for other hours altogether."""
        if self._path is None or not os.path.lexists(self._path):
            return []
        try:
            entries = [_entry(*stored) for stored in msgpack.unpackb(self._path.read_bytes())]
        except (OSError, ValueError, TypeError):
            raise Unwilling(
                f"the privacy account cannot be read, so what is spent is unknown. {self._way_out}"
            ) from None
        return entries if any(_overlap(entry.start.horizon, horizon) for entry in entries) else []


def _encoded(question: Noisy, start: Start) -> tuple[bytes, bytes]:
    """Without the numbers that change when a round is repeated."""
    return codec.encode(replace(start, attempt=0)), codec.encode(Nu(b"", 0, 0, question))


def _entry(start_payload: bytes, nu_payload: bytes, words: bytes) -> Entry:
    match codec.decode(start_payload), codec.decode(nu_payload, codec.MAX_NU_BYTES):
        case Start() as start, Nu(question=Noisy() as question):
            return Entry(start, question, (start_payload, nu_payload), words)
    raise ValueError("not an entry")


def _overlap(first: Horizon, second: Horizon) -> bool:
    return bool(first.edges[0] < second.edges[-1] and second.edges[0] < first.edges[-1])


def _flush_to_disk(path: Path) -> None:
    """The file and its name, so that a power cut does not undo the entry."""
    try:
        for each in (path, path.parent):
            descriptor = os.open(each, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Choose another --out.") from None
