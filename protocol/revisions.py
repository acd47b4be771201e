"""How the parties of a run agree on a revision of the protocol, in messages that every revision can read.

An agent states its revision in the nonce of its Hello. The operator states the run's, the lowest among its members,
in the run id of Start. To a party of revision 1, both look like the random bytes that it expects.
"""

import secrets

from gridveil.protocol.messages import ID_BYTES

FIRST_REVISION = 1
REVISION = 2
"""The newest revision, which this code speaks along with every earlier one."""
NO_BASELINE_REVISION = 2
"""Agents of an earlier revision always add their uncontrolled profile to the opening sum."""

_TAG = b"gridrev"
_METHOD_REVISIONS = {"proximal": 2}


def tagged_id(revision: int) -> bytes:
    """A fresh nonce or run id that states this revision."""
    stated = _TAG + bytes([revision])
    return stated + secrets.token_bytes(ID_BYTES - len(stated))


def stated_revision(identifier: bytes) -> int:
    """The revision that a nonce or run id states. One without the tag comes from revision 1."""
    tagged = len(identifier) == ID_BYTES and identifier.startswith(_TAG)
    return max(identifier[len(_TAG)], FIRST_REVISION) if tagged else FIRST_REVISION


def stated_timeout(timeout_s: float, revision: int) -> float | None:
    """The operator's timeout as Start carries it: revision 1 has no such field."""
    return float(timeout_s) if revision > FIRST_REVISION else None


def method_revision(method: str | None) -> int:
    """The first revision whose agents can serve this method. With no method named, any revision will do."""
    return _METHOD_REVISIONS.get(method or "", FIRST_REVISION)


def announced_method(method: str | None, revision: int) -> str:
    """The method that Start names: the one asked for, or else the best that this revision has."""
    return method or ("proximal" if revision >= method_revision("proximal") else "prices")
