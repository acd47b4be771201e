"""What a car would have answered in a run. The operator knows its own questions, so it can put them to any car."""

from collections.abc import Sequence

import numpy as np

from gridveil.agent_node.answers import closed_form
from gridveil.audit.attack.cars import limits
from gridveil.energy_io.arrays import Floats
from gridveil.physics.projection import project
from gridveil.protocol.questions import Accelerate, Project, Question, Survey
from gridveil.protocol.steps import Step

_LEAST_WEIGHT = 1e-9


def replay(questions: Sequence[Question], cars: Floats, periods: int) -> Floats:
    """For each car, a profile for each question. A survey gives two: the most power, and the uncontrolled profile."""
    lower, upper, total = limits(cars, periods)
    least, most = closed_form.reach(lower, upper, total)
    room, profiles = np.maximum(most - least, _LEAST_WEIGHT), []
    start = least + room * ((total - least.sum(axis=1)) / room.sum(axis=1))[:, None]
    latest = before = centre = 0 * start if any(isinstance(each, Project) for each in questions) else start
    numbered: dict[int, Floats] = {}
    for question in questions:
        match question:
            case Survey():
                earliest = closed_form.cheapest(np.zeros((1, periods)), lower, upper, total)[:, 0]
                profiles += [upper if question.stated_bounds else most, earliest if has_baseline(question) else start]
                continue
            case Project():
                point, weight = latest + question.nu, np.ones_like(room)
            case Accelerate():
                point, weight = latest + question.momentum * (latest - before) + room * question.nu, room
            case Step():
                anchor = numbered.get(question.anchor, start)
                centre = anchor + question.pull * (2 * latest - centre - anchor)
                point, weight = centre - room * (question.nu - question.nu.mean()) / question.rho, room
        before, latest = latest, project(point, least, most, total, weight)
        profiles.append(latest)
        if isinstance(question, Step):
            numbered[question.number] = latest
    return np.stack(profiles, axis=1)


def has_baseline(survey: Survey) -> bool:
    """Whether the survey sums the uncontrolled profile."""
    return getattr(survey, "baseline", True)
