"""Doing what a message says, as its reader would."""

import json
import re
import shlex

from gridveil.energy_io.errors import InputError

_KEY = re.compile(r'\b([a-z_]+) = ("(?:[^"\\]|\\.)*")')
_FLAG = re.compile(r"""--([a-z-]+) ("[^"]*"|'[^']*'|[\w/-]+)""")
_PLACEHOLDER = re.compile("NAME|UNIT|ZONE|PATTERN|COLUMN|N min")


def offered(message):
    """The values that a message suggests, by option, in its order."""
    options = {}
    for sentence in re.findall(r"\b[Ss]et (.*?)\.(?= [A-Z]|\s*$)", message):
        found = [(key, json.loads(value)) for key, value in _KEY.findall(sentence)]
        found += [(flag, shlex.split(value)[0]) for flag, value in _FLAG.findall(sentence)]
        for option, value in found:
            if not _PLACEHOLDER.fullmatch(value):
                options.setdefault(option, []).append(value)
    return options


def followed(read, known=None):
    """The result of `read(options)` after obeying one message, and the options that it asked for.

    Of several values the first is taken, unless the user knows better. Then `known` must be on offer.
    """
    try:
        return read({}), []
    except InputError as error:
        choices = offered(str(error))
        if not choices:
            raise
    answers = {option: (known or {}).get(option, values[0]) for option, values in choices.items()}
    assert all(answers[option] in values for option, values in choices.items()), choices
    return read(answers), sorted(choices)
