"""Starts a party in its Compose container: makes its key, gathers the roster, and runs gridveil until the run ends."""

import secrets
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from gridveil.energy_io.writing import write_whole
from gridveil.launch import terminal
from gridveil.launch.deploy.layout import ALWAYS_JOIN, KEY_FILE, RESTARTS, ROSTER_FILE
from gridveil.protocol.constants import OPERATOR, Exit
from gridveil.protocol.keys import KeyPair, read_secret_key, write_secret_key
from gridveil.protocol.roster import Entry

_POLL_S = 0.1
_WATCH_S = 1.0
_GAVE_UP_FILE = "operator-gave-up"
# Not the hidden file in which a schedule waits: an agent that was killed may still have to adopt it.
_EARLIER_RESULTS = ("result.json", "allocation.csv", "transcript.jsonl", "report.html", "schedule.csv", "ocpp-*.json")


class Abandoned(Exception):
    """Another container has failed, so there is nothing to wait for."""


@dataclass(frozen=True)
class Container:
    """One party, and the folders that it is given. `entries` is the only one that it shares."""

    role: str
    name: str
    address: str
    keys: Path
    entries: Path
    out: Path

    def run(self, options: Sequence[str], parties: int, wait_s: float) -> int:
        """Gives the party's exit code. `options` are those of its command, but for the key and the roster."""
        key_file, roster_file, is_operator = self.keys / KEY_FILE, self.keys / ROSTER_FILE, self.role == OPERATOR
        # A run that is aborted before its first round must not leave the last one's schedules beside its result.
        for path in [path for pattern in _EARLIER_RESULTS for path in self.out.glob(pattern)]:
            path.unlink()
        # The shared volume outlives a run, so only a new notice counts.
        earlier_notice = self._notice()

        def check_on_operator() -> None:
            if not is_operator and self._notice() != earlier_notice:
                raise Abandoned("the operator cannot run. `docker compose logs operator` says why.")

        own = [f"--key={key_file}", f"--roster={roster_file}", *([] if is_operator else [ALWAYS_JOIN])]
        try:
            publish(self.name, self.address, is_operator, key_file, self.entries)
            write_whole(roster_file, gather_roster(self.entries, parties, wait_s))
            code = run_to_the_end([sys.executable, "-m", "gridveil", self.role, *own, *options], check_on_operator)
        except Abandoned as reason:
            terminal.complain("aborted", str(reason))
            return Exit.ABORTED
        if is_operator and code == Exit.INVALID:
            # An operator that cannot read its file never opens its port, so the protocol cannot tell the agents.
            write_whole(self.entries / _GAVE_UP_FILE, secrets.token_hex())
        return code

    def _notice(self) -> bytes:
        with suppress(OSError):
            return (self.entries / _GAVE_UP_FILE).read_bytes()
        return b""


def publish(name: str, address: str, is_operator: bool, key_file: Path, entries: Path) -> None:
    """The key is made at the first start and then kept, so that a restarted party is still on the roster."""
    if not key_file.exists():
        write_secret_key(key_file, KeyPair.generate())
    entry = Entry(name, read_secret_key(key_file).public, address)
    # A folder each, because a partial file is named after its process id, which containers have in common.
    write_whole(entries / address.replace(":", "-") / "entry.public", entry.as_toml(is_operator))


def gather_roster(entries: Path, parties: int, wait_s: float) -> bytes:
    """The roster's text, once every party has published its entry. Raises Abandoned."""
    deadline = time.monotonic() + wait_s
    while len(found := sorted(entries.glob("*/entry.public"))) < parties:
        if time.monotonic() >= deadline:
            raise Abandoned(
                f"only {len(found)} of {parties} parties gave a public key within {wait_s:g} s. "
                "`docker compose ps --all` shows which did not start."
            )
        time.sleep(_POLL_S)
    return b"".join(path.read_bytes() for path in found)


def run_to_the_end(command: Sequence[str], watch: Callable[[], None] = lambda: None) -> int:
    """Start the command again after a crash, which Compose's own restart policy cannot tell from a final exit code.

    `watch` is called every second, and ends the command by raising.
    """
    for restarts_left in range(RESTARTS, -1, -1):
        code = _run_once(command, watch)
        if code in list(Exit):
            break
        terminal.warn(f"gridveil crashed with code {code}. {'Starting it again' if restarts_left else 'Giving up'}.")
    return code if code >= 0 else 128 - code


def _run_once(command: Sequence[str], watch: Callable[[], None]) -> int:
    with subprocess.Popen(command) as party:
        try:
            while True:
                with suppress(subprocess.TimeoutExpired):
                    return party.wait(_WATCH_S)
                watch()
        finally:
            party.kill()
