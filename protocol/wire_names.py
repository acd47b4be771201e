"""What each message and question is called on the wire, and the revision that brought it.

A released row never changes, whatever becomes of its class.
"""

from typing import NamedTuple

from gridveil.protocol import messages, noisy, questions, steps


class WireName(NamedTuple):
    """A name on the wire, and the first revision of the protocol that knows it."""

    name: str
    revision: int


MESSAGE_NAMES: dict[type, WireName] = {
    messages.Hello: WireName("Hello", 1),
    messages.Refuse: WireName("Refuse", 1),
    messages.Start: WireName("Start", 1),
    messages.Ready: WireName("Ready", 1),
    messages.Decline: WireName("Decline", 1),
    messages.Nu: WireName("Nu", 1),
    messages.Share: WireName("Share", 1),
    messages.Sigma: WireName("Sigma", 1),
    messages.Ping: WireName("Ping", 1),
    messages.Adopt: WireName("Adopt", 1),
    messages.End: WireName("End", 1),
    messages.Done: WireName("Done", 1),
    messages.Working: WireName("Working", 2),
}

QUESTION_NAMES: dict[type, WireName] = {
    questions.Survey: WireName("Survey", 1),
    questions.BestResponses: WireName("BestResponses", 1),
    questions.Project: WireName("Project", 1),
    questions.Accelerate: WireName("Accelerate", 1),
    questions.Settle: WireName("Settle", 1),
    questions.FullSurvey: WireName("FullSurvey", 2),
    questions.CostedResponses: WireName("CostedResponses", 2),
    steps.Step: WireName("Step", 2),
    steps.SettleMix: WireName("SettleMix", 2),
    noisy.Noisy: WireName("Noisy", 2),
}

_ALL_NAMES = MESSAGE_NAMES | QUESTION_NAMES


def wire_name(item: object) -> str:
    """The name under which this message or question travels."""
    return _ALL_NAMES[type(item)].name


def first_revision(item: object) -> int:
    """The first revision that has this message or question."""
    return _ALL_NAMES[type(item)].revision
