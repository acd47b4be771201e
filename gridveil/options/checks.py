"""Checks on an option's value. Each takes text or a Python value, and gives the value or raises ValueError."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from gridveil.protocol.constants import MAX_AGENTS, MIN_AGENTS

_YES, _NO = ("1", "true", "yes", "on"), ("0", "false", "no", "off")


@dataclass(frozen=True)
class Number:
    """An int or a float within bounds."""

    kind: type
    least: float
    most: float = 1e9

    def __call__(self, value: object) -> Any:
        # Going through text refuses True as a number, and 2.5 as a whole one.
        with suppress(ValueError):
            if self.least <= (number := self.kind(str(value))) <= self.most:
                return number
        whole = "whole " if self.kind is int else ""
        raise ValueError(f"{value!r:.60} is not a {whole}number from {self.least:g} to {self.most:g}")


@dataclass(frozen=True)
class OneOf:
    """One of a few words."""

    choices: Sequence[str]

    def __call__(self, value: object) -> str:
        if str(value) not in self.choices:
            raise ValueError(f"{value!r:.60} is not one of {', '.join(self.choices)}")
        return str(value)


def switch(value: object) -> bool:
    """On or off. On the command line, an option with this check takes no value."""
    word = str(value).strip().lower()
    if word not in _YES + _NO:
        raise ValueError(f"{value!r:.60} is neither true nor false")
    return word in _YES


def text(value: object) -> str:
    """Any text that is not blank."""
    if not isinstance(value, str) or not value.strip():
        raise ValueError(f"{value!r:.60} is not a name")
    return value


def function_or_reference(value: object) -> object:
    """A function, or the text that says where to find one."""
    if not callable(value) and not isinstance(value, str):
        raise ValueError(f"{value!r:.60} is not a function")
    return value


agent_count = Number(int, MIN_AGENTS, MAX_AGENTS)
seed_number = Number(int, 0, 2**63)
