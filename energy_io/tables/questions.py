"""What a file leaves open and an option settles. One message asks for all such options."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from gridveil.energy_io.errors import InputError

_Read = TypeVar("_Read")


class OpenQuestion(InputError):
    """The file can be read in several ways. `answers` are the values of `option` that fit it, likeliest first.

    There are none if only the user can tell.
    """

    def __init__(self, place: str, problem: str, option: str, answers: Sequence[str]) -> None:
        super().__init__(f"{place}: {problem}")
        self.place, self.problem, self.option, self.answers = place, problem, option, list(answers)


def asking_once(read: Callable[[dict[str, Any]], _Read]) -> _Read:
    """The result of `read({})`, or one InputError that holds every open question.

    After a question, the file is read again with the likeliest answer, to find the next one. What such a trial
    reads is never returned.
    """
    asked: dict[str, OpenQuestion] = {}
    while True:
        trial = {option: question.answers[0] for option, question in asked.items()}
        try:
            result = read(trial)
        except OpenQuestion as question:
            if trial.get(question.option) in question.answers:
                break
            if question.answers or question.option not in asked:
                asked[question.option] = question
            if not question.answers:
                break
        except InputError:
            # In a trial, the fault may lie with the assumed answer.
            if not asked:
                raise
            break
        else:
            if not asked:
                return result
            break
    first, *further = asked.values()
    raise InputError(" Also: ".join([str(first), *(question.problem for question in further)]))
