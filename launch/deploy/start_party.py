"""Starts a party in its Compose container: makes its key, gathers the roster, and runs gridveil until the run ends."""

import argparse
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path

from gridveil.energy_io.errors import InputError
from gridveil.energy_io.writing import write_whole
from gridveil.launch import terminal
from gridveil.launch.deploy.layout import KEY_FILE, RESTARTS, ROSTER_FILE
from gridveil.protocol.constants import Exit
from gridveil.protocol.keys import KeyPair, read_secret_key, write_secret_key
from gridveil.protocol.roster import OPERATOR, Entry

_POLL_S = 0.1
# Not the hidden file in which a schedule waits: an agent that was killed may still have to adopt it.
_EARLIER_RESULTS = ("result.json", "allocation.csv", "transcript.jsonl", "report.html", "schedule.csv", "ocpp-*.json")


def publish(name: str, address: str, is_operator: bool, key_file: Path, entries: Path) -> None:
    """The key is made at the first start and then kept, so that a restarted party is still on the roster."""
    if not key_file.exists():
        write_secret_key(key_file, KeyPair.generate())
    entry = Entry(name, read_secret_key(key_file).public, address)
    # A folder each, because a partial file is named after its process id, which containers have in common.
    write_whole(entries / address.replace(":", "-") / "entry.public", entry.as_toml(is_operator))


def gather_roster(entries: Path, parties: int, wait_s: float) -> bytes:
    deadline = time.monotonic() + wait_s
    while len(found := sorted(entries.glob("*/entry.public"))) < parties:
        if time.monotonic() >= deadline:
            raise TimeoutError(
                f"only {len(found)} of {parties} parties gave a public key within {wait_s:g} s. "
                "`docker compose ps --all` shows which did not start."
            )
        time.sleep(_POLL_S)
    return b"".join(path.read_bytes() for path in found)


def run_to_the_end(command: Sequence[str]) -> int:
    """Compose's own restart policy cannot tell a crash from an exit code that is the run's last word."""
    for restarts_left in range(RESTARTS, -1, -1):
        code = subprocess.call(command)
        if code in list(Exit):
            break
        terminal.warn(f"gridveil crashed with code {code}. {'Starting it again' if restarts_left else 'Giving up'}.")
    return code if code >= 0 else 128 - code


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other options go to gridveil.", allow_abbrev=False)
    add = parser.add_argument
    add("role", choices=(OPERATOR, "agent"))
    add("--name", required=True, help="on the roster")
    add("--address", required=True, help="where the others reach this party")
    add("--keys", type=Path, required=True, help="this party's own folder for its key")
    add("--entries", type=Path, required=True, help="the shared folder of roster entries")
    add("--parties", type=int, required=True, help="how many entries make the roster")
    add("--wait", type=float, required=True, help="seconds to wait for them")
    add("--out", type=Path, required=True, help="this party's own folder for results")
    arguments, options = parser.parse_known_args(argv)
    key_file, roster_file = arguments.keys / KEY_FILE, arguments.keys / ROSTER_FILE
    # A run that is aborted before its first round must not leave the last one's schedules beside its result.
    for path in [path for pattern in _EARLIER_RESULTS for path in arguments.out.glob(pattern)]:
        path.unlink()
    try:
        publish(arguments.name, arguments.address, arguments.role == OPERATOR, key_file, arguments.entries)
        write_whole(roster_file, gather_roster(arguments.entries, arguments.parties, arguments.wait))
    except InputError as error:
        terminal.complain("error", str(error))
        return Exit.INVALID
    except TimeoutError as error:
        terminal.complain("aborted", str(error))
        return Exit.ABORTED
    own = [f"--key={key_file}", f"--roster={roster_file}", f"--out={arguments.out}"]
    return run_to_the_end([sys.executable, "-m", "gridveil", arguments.role, *own, *options])


if __name__ == "__main__":
    sys.exit(main())
