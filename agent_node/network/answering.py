"""What a party answers, and the schedules that it holds ready."""

from collections.abc import Callable, Iterable

from gridveil.agent_node.household_group import HouseholdGroup
from gridveil.agent_node.network.settings import AgentSettings
from gridveil.agent_node.privacy.answers import NoisyAnswers
from gridveil.agent_node.schedule import Draft, ScheduleFolder
from gridveil.protocol import codec
from gridveil.protocol.horizon import Horizon
from gridveil.protocol.messages import Adopt, Nu, Start
from gridveil.protocol.noisy import Noisy
from gridveil.protocol.questions import Question, Settle
from gridveil.protocol.revisions import stated_revision
from gridveil.protocol.ring import Words


class Answering:
    """A party's households during a run. Nothing here is sent: the answers leave only through a session's masks."""

    def __init__(self, settings: AgentSettings) -> None:
        self._settings = settings
        self._folders = [ScheduleFolder(seat.folder) for seat in settings.seats]
        self._noisy = NoisyAnswers([seat.folder for seat in settings.seats], settings.guards.max_epsilon)
        self._answered: tuple[int, int] | None = None
        self._answers: list[Words] = []

    def begin(self, start: Start, fleet_size: int) -> None:
        """Read the files against the run's horizon, and forget every iterate. Raises InputError."""
        files, numbers = zip(*((seat.file, seat.index) for seat in self._settings.seats), strict=True)
        self._fleet_size, self._answered = fleet_size, None
        self._group = HouseholdGroup(
            files, start.horizon, start.method, fleet_size, stated_revision(start.run), numbers
        )
        self._pass_on_warnings()

    def admit(self, question: Question, start: Start) -> None:
        """Raises Unwilling if the privacy budget does not cover this question."""
        self._noisy.admit(question, start)

    def answer(self, nu: Nu, start: Start, as_summands: Callable[[Iterable[Words]], list[Words]]) -> list[Words]:
        """The unmasked answers. A repeated question gets the same ones: an iterate must not move twice."""
        question, asked = nu.question, (nu.serial, nu.question.answer_length(start.horizon.periods))
        if self._answered is None:
            for folder in self._folders:
                folder.clear()
        if isinstance(question, Noisy):
            # The account knows a repeat by its content. The serial is the operator's to choose, and is not trusted.
            self._answers = as_summands([self._noisy.answer(question, self._group, start, self._fleet_size)])
        elif self._answered != asked:
            self._answers = as_summands(self._group.answer(question))
        else:
            return self._answers
        if isinstance(question.step if isinstance(question, Noisy) else question, Settle):
            self._hold_schedules(Adopt(start.run, nu.serial), start.horizon)
        self._answered = asked
        return self._answers

    def adopt(self, adopt: Adopt) -> bool:
        """Write the schedules that were held for this message. False if there are none."""
        ticket = codec.encode(adopt)
        if adopted := all(folder.adopt(ticket, self._settings.warn) for folder in self._folders):
            self._noisy.close()
        return adopted

    def discard_pending(self) -> None:
        """Remove the schedules that were held."""
        for folder in self._folders:
            folder.release()

    def _hold_schedules(self, adopt: Adopt, horizon: Horizon) -> None:
        ticket = codec.encode(adopt)
        for folder, (household, flows) in zip(self._folders, self._group.schedules(), strict=True):
            folder.hold(ticket, Draft.of(household, flows, horizon, self._settings.ocpp), horizon)
        self._pass_on_warnings()

    def _pass_on_warnings(self) -> None:
        for warning in self._group.take_warnings():
            self._settings.warn(warning)
