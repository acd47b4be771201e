"""Runs inside a party's container, and prints who it is and which keys, data and results it can find anywhere."""

import hashlib
import json
import os
from pathlib import Path

mounts = [line.split()[1] for line in Path("/proc/mounts").read_text().splitlines()]
mounted = tuple(place for place in mounts if place != "/" and "init" not in place and not place.startswith("/etc/"))
files = {}
for folder, below, names in os.walk("/"):
    if folder == "/":
        below[:] = set(below) - {"proc", "sys", "dev"}
    for path in (Path(folder, name) for name in names):
        if str(path).startswith(mounted) or path.suffix in (".secret", ".toml") or path.name == "schedule.csv":
            files[str(path)] = hashlib.sha256(path.read_bytes()).hexdigest()
status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
key_mode = Path("/keys/party.secret").stat().st_mode & 0o777
print(json.dumps({"uid": os.getuid(), "powers": int(status["CapEff"], 16), "key_mode": key_mode, "files": files}))
