"""Sessions as `[[ev]]` tables in agent files."""

import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

import tomli_w

from gridveil.charging_logs.log import Session
from gridveil.energy_io.errors import InputError
from gridveil.energy_io.file_names import file_names, folded
from gridveil.energy_io.writing import write_whole
from gridveil.protocol.constants import MAX_AGENTS
from gridveil.protocol.horizon import Horizon


def agents_of(sessions: Sequence[Session], per_user: bool) -> dict[str, list[Session]]:
    """Sessions by their agent's name. A session that names no user is an agent of its own."""
    users: dict[str, list[Session]] = defaultdict(list)
    alone = []
    for number, session in enumerate(sessions, 1):
        if per_user and session.user:
            users[unicodedata.normalize("NFC", session.user)].append(session)
        else:
            label = f"session-{session.id}" if session.id.isdigit() else session.id
            alone.append((label or session.user or f"session-{number:04}", [session]))
    groups = [(user, users[user]) for user in sorted(users)] + alone
    if len(groups) > MAX_AGENTS:
        raise InputError(f"the log gives more than {MAX_AGENTS:,} agents. Use --per-user, or a shorter log.")
    return dict(zip(file_names(label for label, _ in groups), (group for _, group in groups), strict=True))


def write_agents(folder: Path, agents: dict[str, list[Session]], horizon: Horizon, overwrite: bool) -> int:
    """Write every file, or none if one is in the way. Returns how many other agents the folder holds."""
    try:
        present = {folded(path.name): path for path in folder.iterdir()} if folder.exists() else {}
    except OSError as error:
        raise InputError(f"{folder}: cannot be listed ({error.strerror}). Make it a folder.") from None
    paths = {name: present.pop(folded(f"{name}.toml"), None) for name in agents}
    clashes = [path for path in paths.values() if path]
    if clashes and not overwrite:
        raise InputError(
            f"{clashes[0]}: exists already ({len(clashes)} of the {len(agents)} files do), so nothing was "
            "written. Add --overwrite to replace them."
        )
    for name, sessions in agents.items():
        text = "\n".join(_ev_table(session, horizon) for session in sessions)
        write_whole(paths[name] or folder / f"{name}.toml", text)
    return sum(name.endswith(".toml") and not name.startswith(".") for name in present)


def _ev_table(session: Session, horizon: Horizon) -> str:
    keys = {
        "arrival": datetime.fromtimestamp(session.arrival_s, horizon.zone),
        "departure": datetime.fromtimestamp(session.departure_s, horizon.zone),
        "energy_kwh": session.energy_kwh,
        "max_kw": session.max_kw,
        **({} if session.min_kw is None else {"min_kw": session.min_kw}),
        **({} if session.phases is None else {"phases": session.phases}),
        "if_short": "cap",
    }
    labels = (("session", session.id), ("user", session.user))
    origin = ", ".join(f"{role} {unicodedata.normalize('NFC', label[:200])!r}" for role, label in labels if label)
    return (f"# From the log: {origin}\n" if origin else "") + "[[ev]]\n" + tomli_w.dumps(keys)
