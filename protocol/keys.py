"""CURVE key pairs, and the file that keeps a secret key."""

import struct
from dataclasses import dataclass, field
from pathlib import Path

import zmq
from zmq.utils import z85

from gridveil.energy_io.errors import InputError
from gridveil.energy_io.fields import FORMAT_VERSION, Fields
from gridveil.energy_io.writing import write_whole

_KEY_CHARACTERS = 40


@dataclass(frozen=True)
class KeyPair:
    """Both keys in Z85."""

    public: str
    secret: str = field(repr=False)

    @classmethod
    def generate(cls) -> "KeyPair":
        """A new random pair."""
        public, secret = zmq.curve_keypair()
        return cls(public.decode(), secret.decode())


def write_secret_key(path: Path, keys: KeyPair) -> None:
    """Write a file that only its owner can read. Raises InputError if it exists."""
    if path.exists():
        raise InputError(f"{path}: exists, and a key is never overwritten. Move it away or choose another name.")
    write_whole(path, f'format_version = {FORMAT_VERSION}\nsecret_key = "{keys.secret}"\n', mode=0o600)


def read_secret_key(path: Path) -> KeyPair:
    """The secret key in this file, with the public key that follows from it. Raises InputError."""
    secret = read_key(Fields.of_file(path, ["secret_key"]), "secret_key")
    return KeyPair(zmq.curve_public(secret.encode()).decode(), secret)


def read_key(table: Fields, key: str) -> str:
    """The Z85 key that a table holds under this name. Raises InputError."""
    text = table.raw(key)
    try:
        if isinstance(text, str) and len(text) == _KEY_CHARACTERS and z85.encode(z85.decode(text)) == text.encode():
            return text
    except (KeyError, ValueError, struct.error):
        pass
    table.fail(key, f"is not a key of {_KEY_CHARACTERS} Z85 characters. Use what `gridveil keygen` wrote.")
