"""One Compose project on a real engine, and what must hold for it."""

import csv
import hashlib
import json
import os
import re
import secrets
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import yaml
from engine import output

from gridveil.launch.deploy.neighbour_table import arp_entries
from gridveil.protocol.graph import degree

PATIENCE_S = 1800
_ORDINARY_USER = 4321


def require(holds: object, claim: str) -> None:
    if not holds:
        sys.exit(f"FAILED: {claim}")
    print(f"  ok: {claim}", flush=True)


class Project:
    def __init__(self, compose: Sequence[str], folder: Path) -> None:
        self._name, self._folder, self._results = f"gridveil-check-{secrets.token_hex(3)}", folder, folder / "results"
        self._compose = [*compose, "--project-name", self._name]
        self._log = folder.with_suffix(".log")
        services = yaml.safe_load((folder / "docker-compose.yml").read_text())["services"]
        self._parties = {host: service for host, service in services.items() if host != "folders"}
        if os.geteuid() == 0:
            # Root can read and delete anything, so it would show nothing.
            output("chown", "-R", f"{_ORDINARY_USER}:{_ORDINARY_USER}", folder)

    def __enter__(self) -> "Project":
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if failure and self._log.exists():
            print(self._log.read_text()[-4000:])
        output(*self._compose, "down", "--volumes", "--timeout", "1", cwd=self._folder)

    def up(self, kill: bool = False, codes: Sequence[int] = ()) -> None:
        """`codes` are the containers' expected exit codes, in rising order. By default all are 0."""
        with self._running() as running:
            if kill:
                self._kill_an_agent(running)
            require(running.wait(PATIENCE_S) == 0, "`up --build` ends by itself")
        found = output("docker", "inspect", "--format", "{{.State.ExitCode}}", *self._containers()).split()
        expected = list(codes) or [0] * (len(self._parties) + 1)
        require(sorted(map(int, found)) == expected, f"the {len(found)} containers exit with {sorted(set(expected))}")

    def check_results(self, optimum: float) -> None:
        result = json.loads((self._results / "operator/result.json").read_text())
        close = abs(result["cost"] - optimum) <= 2e-6 * max(abs(optimum), 1)
        figures = f"{result['method']}, {result['rounds']} rounds, cost {result['cost']:.7f}, central {optimum:.7f}"
        require(result["status"] == "optimal" and close, f"the run ends at the optimum ({figures})")
        schedules = [_power(path) for path in self._results.glob("agents/*/schedule.csv")]
        require(len(schedules) == result["confirmed"] == len(self._parties) - 1, "every agent adopts a schedule")
        allocation = result["allocation_kw"]
        error = max(abs(sum(each) - total) for total, *each in zip(allocation, *schedules, strict=True))
        require(error <= 1e-5 * max(map(abs, allocation)), "the schedules add up to the allocation")

    def check_isolation(self) -> None:
        script = Path(__file__).with_name("look_around.py").read_text()
        run = [*self._compose, "run", "--rm", "--no-deps", "-T", "--entrypoint", "python3"]
        views = {host: json.loads(output(*run, host, "-c", script, cwd=self._folder)) for host in self._parties}
        require(all(view["uid"] and not view["powers"] for view in views.values()), "no party has root or its powers")
        keys = {view["files"].pop("/keys/party.secret") for view in views.values() if view["key_mode"] == 0o600}
        require(len(keys) == len(views), "each party has a key of its own, with mode 600")
        for host, view in views.items():
            public = r"/roster/[^/]+/[^/]+/entry\.public|/keys/roster\.toml"
            private = {place: digest for place, digest in view["files"].items() if not re.fullmatch(public, place)}
            if private != self._own_files(host) or keys.intersection(view["files"].values()):
                sys.exit(f"FAILED: {host} sees {sorted(private)}")
        require(views, "each party finds its own data and results, and no other's data, results or key")

    def check_owner_can_delete(self) -> None:
        owner = self._folder.stat()
        as_owner = {"user": owner.st_uid, "group": owner.st_gid, "extra_groups": []} if os.geteuid() == 0 else {}
        command = ["sh", "-c", "cat results/operator/* results/agents/*/* >/dev/null && rm -r results </dev/null"]
        done = subprocess.run(command, cwd=self._folder, **as_owner)
        require(done.returncode == 0, f"user {owner.st_uid} can read and delete the results")

    @contextmanager
    def _running(self) -> Iterator[subprocess.Popen]:
        with self._log.open("w") as log:
            running = subprocess.Popen([*self._compose, "up", "--build"], cwd=self._folder, stdout=log, stderr=log)
        try:
            yield running
        finally:
            running.kill()
            running.wait()

    def _kill_an_agent(self, running: subprocess.Popen) -> None:
        host, deadline = list(self._parties)[-1], time.monotonic() + PATIENCE_S
        victim: list[str] = []
        while not (rounds := re.findall(r"round ([2-9]|\d\d+):", self._log.read_text(errors="replace"))):
            if running.poll() is not None or time.monotonic() > deadline:
                sys.exit("FAILED: the run showed no round")
            victim = victim or self._containers(host)
            time.sleep(0.02)
        output("docker", "kill", *(victim or self._containers(host)))
        tops = [output("docker", "top", each, "-eo", "pid,uid") for each in self._containers(only_running=True)]
        users = [line.split()[1] for top in tops for line in top.splitlines()[1:]]
        require(len(tops) == len(self._parties) - 1, f"{host} is killed after round {rounds[-1]}, and the others wait")
        require("0" not in users, f"none of their {len(users)} processes runs as root")
        self._check_arp_count()
        output("docker", "start", *self._containers(host))

    def _check_arp_count(self) -> None:
        """While one agent is down. It held an entry for each neighbour, and one for the operator."""
        agents = len(self._parties) - 1
        tables = [
            output("docker", "exec", each, "cat", "/proc/net/arp") for each in self._containers(only_running=True)
        ]
        counted = sum(len(table.splitlines()) - 1 for table in tables) + degree(agents, "neighbours") + 1
        expected = arp_entries(agents, "neighbours", None)
        require(abs(counted - expected) <= agents, f"they hold {counted} ARP entries, where deploy reckons {expected}")

    def _containers(self, host: str = "", only_running: bool = False) -> list[str]:
        labels = [f"project={self._name}", *([f"service={host}"] if host else [])]
        filters = [f"--filter=label=com.docker.compose.{label}" for label in labels]
        return output("docker", "ps", "--quiet", *([] if only_running else ["--all"]), *filters).split()

    def _own_files(self, host: str) -> dict[str, str]:
        """What the host keeps for this party, by its place in the container."""
        files = {}
        for source, place, *_ in (mount.replace("$$", "$").split(":") for mount in self._parties[host]["volumes"]):
            top = self._folder / source
            for path in filter(Path.is_file, [top, *top.rglob("*")] if source.startswith("./") else []):
                files[str(place / path.relative_to(top))] = hashlib.sha256(path.read_bytes()).hexdigest()
        if sum(place.endswith((".toml", "schedule.csv", "result.json")) for place in files) != 2:
            sys.exit(f"FAILED: {host} is given {sorted(files)}, not one party's file and one result")
        return files


def _power(schedule: Path) -> list[float]:
    return [float(row["kw"]) for row in csv.DictReader(schedule.read_text().splitlines())]
