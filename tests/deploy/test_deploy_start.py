"""The commands of a Compose deployment, run as processes on loopback, with folders in place of mounts."""

import json
import os
import signal
import socket
import stat
import subprocess
import sys
from contextlib import ExitStack, suppress

import pytest
from awkward_scenario import write_awkward_scenario
from deploy_helpers import deploy, expanded, not_for_agents, party_services

import gridveil
from gridveil.cli.main import main
from gridveil.launch.deploy import start_party
from gridveil.launch.deploy.layout import RESTARTS


def on_loopback(service, folder, address):
    mounts = {place: folder / source for source, place, *_ in (expanded(m).split(":") for m in service["volumes"])}
    assert service["entrypoint"][0] == "gridveil"
    command = [sys.executable, "-m", "gridveil"]
    for word in map(expanded, service["entrypoint"][1:] + service["command"]):
        flag, _, value = word.partition("=")
        if place := next((place for place in mounts if value.startswith(place)), None):
            word = f"{flag}={mounts[place]}{value.removeprefix(place)}"
        command.append(f"{flag}={address}" if flag == "--address" else word)
    return command


def free_addresses(count):
    with ExitStack() as held:
        ports = [held.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(count)]
    return [f"127.0.0.1:{port}" for port in ports]


def run_services(out):
    """The exit code of each party, the operator's first. Agents lack the packages that their image lacks."""
    (lacking := out.with_name("lacking")).mkdir()
    for module in not_for_agents():
        (lacking / f"{module}.py").write_text("raise ImportError('not in the image')")
    services, agent = list(party_services(out).values()), os.environ | {"PYTHONPATH": str(lacking)}
    parties = [
        subprocess.Popen(on_loopback(service, out, address), start_new_session=True, env=agent if number else None)
        for number, (service, address) in enumerate(zip(services, free_addresses(len(services)), strict=True))
    ]
    try:
        return [party.wait(120) for party in parties]
    finally:
        for party in (party for party in parties if party.poll() is None):
            with suppress(ProcessLookupError):
                os.killpg(party.pid, signal.SIGKILL)


def test_the_generated_parties_reach_the_optimum_without_the_original_files(tmp_path):
    scenario, out = write_awkward_scenario(tmp_path / "original", ("operator", "$HOME", "Zoë: Ø")), tmp_path / "out"
    master = tmp_path / "original/plant.py"
    master.write_text("from rates import RATES\ndef master(allocation): return allocation @ RATES, []")
    master.with_name("rates.py").write_text("RATES = [4, 3, 1, 2]")
    assert deploy("compose", scenario, out, "--master", str(master)) == 0
    (tmp_path / "original").rename(tmp_path / "moved")
    assert run_services(out) == [0] * 4
    # Each flexible load fills the cheapest hour up to 3 kW, then the next. The two meters add up to `fixed`.
    flexible, fixed = 2.125 + 2.625 + 3 + 2 * 0.125, 4 * 1.22 + 3 * 1.24 + 1.26 + 2 * 1.28
    assert json.loads((out / "results/operator/result.json").read_text())["cost"] == pytest.approx(flexible + fixed)
    adopted = {path.parent.name for path in out.glob("results/agents/*/schedule.csv")}
    assert adopted == {"operator", "$HOME", "agent-zoe"}
    assert not any(b"secret" in path.read_bytes() for path in (out / "roster").rglob("*.public"))
    assert set(gridveil.Result.load(out / "results").schedules) == adopted
    for folder in ("results", "results/operator"):
        assert main(["report", str(out / folder), "--with-agents"]) == 0
        assert "agent-zoe" in (out / "results/report.html").read_text()
        assert "agent-zoe" not in (out / "results/operator/report.html").read_text()
        (out / "results/report.html").unlink()


@pytest.mark.parametrize(("host", "codes"), [("agent-b", [4, 4, 2, 4]), ("operator", [2, 4, 4, 4])])
def test_a_syntax_error_in_one_file_keeps_nobody_waiting(tmp_path, capfd, host, codes):
    scenario, out = write_awkward_scenario(tmp_path, ("a", "b", "c")), tmp_path / "out"
    assert deploy("compose", scenario, out, "--timeout", "3600") == 0
    (out / "parties" / host / "party.toml").write_text("x = = 1")
    assert run_services(out) == codes
    assert capfd.readouterr().err.count("is not valid TOML") == 1


def test_a_second_start_keeps_the_key(tmp_path):
    key, rosters = tmp_path / "party.secret", []
    for _ in range(2):
        start_party.publish("a", "agent-a:5555", False, key, tmp_path / "entries")
        rosters.append(start_party.gather_roster(tmp_path / "entries", 1, 0))
    assert rosters[0] == rosters[1] and stat.S_IMODE(key.stat().st_mode) == 0o600


def test_a_party_that_never_starts_aborts_the_others_and_no_old_schedule_stays(tmp_path, capsys):
    for name in ("schedule.csv", "ocpp-1.json", ".pending", "notes.txt"):
        (tmp_path / name).touch()
    own = [f"--keys={tmp_path}/keys", f"--entries={tmp_path}/entries", "--name=a", "--address=agent-a:1"]
    assert main(["compose-party", *own, "--parties=4", "--wait=0", "agent", f"--out={tmp_path}"]) == 4
    assert "only 1 of 4 parties" in capsys.readouterr().err
    assert {path.name for path in tmp_path.iterdir() if path.is_file()} == {".pending", "notes.txt"}


@pytest.mark.parametrize(
    ("ending", "code", "starts"),
    [
        *((f"exit {code}", code, 1) for code in (0, 2, 3, 4, 5)),
        ("exit 1", 1, RESTARTS + 1),
        ("kill -9 $$", 137, RESTARTS + 1),
        ('[ $(wc -l <"$0") -gt 1 ] || kill -9 $$', 0, 2),
    ],
)
def test_only_a_crash_is_restarted(tmp_path, ending, code, starts):
    tally = tmp_path / "starts"
    assert start_party.run_to_the_end(["sh", "-c", f'echo >>"$0"; {ending}', str(tally)]) == code
    assert len(tally.read_text()) == starts
