"""`gridveil run`: its processes, its limits, and what it leaves behind."""

import os
import resource
import signal

import psutil
import pytest
from support.commands import PATIENCE_S, command, is_alive, result_in, start, wait_until
from support.gate import Gate
from support.scenarios import figure_1, site

import gridveil


@pytest.fixture
def held(tmp_path):
    """A run that waits after its first round: the launcher, its gate, the operator, and the agents."""
    gridveil.example("microgrid", agents=4).save(tmp_path)
    gate = Gate(tmp_path)
    launcher = start("run", tmp_path, "--out", tmp_path / "out", gate.option, start_new_session=True)
    gate.wait()
    children = psutil.Process(launcher.pid).children()
    [operator] = [child for child in children if any("cvxcore" in area.path for area in child.memory_maps())]
    yield launcher, gate, operator, [child for child in children if child != operator]
    launcher.kill()
    launcher.communicate()


def ends_with(launcher, code, children):
    _, complaints = launcher.communicate(timeout=PATIENCE_S)
    assert launcher.returncode == code, complaints
    assert "Traceback" not in complaints
    wait_until(lambda: not any(map(is_alive, children)))
    return complaints


def files_in(folder):
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file())


def test_each_agent_is_a_process_on_loopback_and_a_crashed_one_is_restarted(held, tmp_path):
    launcher, gate, operator, agents = held
    assert len(agents) == 4
    assert {link.laddr.ip for child in (operator, *agents) for link in child.net_connections("tcp")} == {"127.0.0.1"}
    agents[1].kill()
    gate.open()
    assert "is restarted" in ends_with(launcher, 0, agents)
    with pytest.warns(UserWarning, match="replaces the assets"):
        optimum = gridveil.central(tmp_path, master=gate.master).cost
    record = result_in(tmp_path / "out")
    assert (record["cost"], record["confirmed"]) == (pytest.approx(optimum, rel=1e-6), 4)


def test_an_agent_that_keeps_crashing_ends_the_run(held, tmp_path):
    launcher, _, operator, agents = held
    seen, victim = {operator, *agents}, agents[0]
    for _ in range(3):
        victim.kill()
        [victim] = wait_until(lambda: set(psutil.Process(launcher.pid).children()) - seen)
        seen.add(victim)
    victim.kill()
    assert "died 4 times" in ends_with(launcher, 4, seen)
    assert files_in(tmp_path / "out") == ["report.html", "result.json"]


@pytest.mark.parametrize(("event", "code"), [("ctrl-c", 130), ("launcher killed", -9), ("operator killed", 4)])
def test_no_process_and_no_file_is_left(held, tmp_path, event, code):
    launcher, _, operator, agents = held
    agents[0].suspend()
    if event == "ctrl-c":
        os.killpg(launcher.pid, signal.SIGINT)
    else:
        (operator if event == "operator killed" else launcher).kill()
    ends_with(launcher, code, [operator, *agents])
    assert files_in(tmp_path / "out") == []


def test_only_its_own_process_opens_an_agents_file(tmp_path):
    figure_1().save(tmp_path)
    (tmp_path / "sitecustomize.py").write_text(
        "import os, sys\n"
        "def note(event, args):\n"
        "    if event == 'open' and str(args[0]).endswith('.toml'):\n"
        "        os.write(2, f'opened {os.getpid()} {os.path.basename(args[0])}\\n'.encode())\n"
        "sys.addaudithook(note)\n"
    )
    launcher = start("run", tmp_path, "--out", tmp_path / "out", "-q", env=os.environ | {"PYTHONPATH": str(tmp_path)})
    opened = [line.split()[1:] for line in ends_with(launcher, 0, []).splitlines()]
    assert sorted(name for _, name in opened) == ["a.toml", "b.toml", "c.toml", "operator.toml"]
    assert len({pid for pid, _ in opened} - {str(launcher.pid)}) == 4


def test_a_new_run_replaces_the_old_one_but_bad_input_does_not(tmp_path):
    out, scenario = tmp_path / "out", tmp_path / "scenario"
    assert command("demo", "--agents", 3, "--out", out).returncode == 0
    mine = [".download.partial", "agents/agent-0001/ocpp-1.6-config.json", "agents/notes.txt"]
    for name in mine:
        (out / name).write_text("mine")
    earlier = files_in(out)
    assert len([name for name in earlier if name.endswith("schedule.csv")]) == 3

    figure_1(import_limit_kw=[0.5, 3]).save(scenario)
    (scenario / "agents" / "d.toml").write_text("[[flexible_load]]\nenergy_kwh = 9\nmax_kw = 1\n")
    refused = command("run", scenario, "--out", out, "--quiet")
    assert (refused.returncode, len(refused.stderr.splitlines()), files_in(out)) == (2, 1, earlier)
    assert "d.toml: [[flexible_load]] #1 energy_kwh" in refused.stderr

    (scenario / "agents" / "d.toml").unlink()
    assert command("run", scenario, "--out", out).returncode == 3
    assert files_in(out) == [*mine, "report.html", "result.json"]


def test_hosting_agents_together_changes_no_count():
    scenario = gridveil.example("microgrid", agents=5)
    apart, together = (gridveil.run(scenario, processes=processes, neighbours=2).details for processes in (None, 2))
    for key in ("cost", "rounds", "messages", "bytes", "confirmed"):
        assert apart[key] == together[key]
    assert (apart["counts"], together["counts"]) == ("sent", "protocol")


def test_the_papers_method_finishes_on_processes():
    scenario = site(5, import_price=[1, 3, 2, 5, 4], peak_price_per_kw=1)
    for n in range(4):
        scenario.add_device(f"a{n}", "flexible_load", energy_kwh=2 + 4 * n, max_kw=[0] * n + [9] * (5 - n))
    result, optimum = gridveil.run(scenario, method="paper", sharing="full"), gridveil.central(scenario).cost
    assert result.status == "feasible"
    assert result.details["cuts"] > 0
    # Its cuts may be too deep, so it can end above the optimum; below only by what ε_dis of misplaced power is worth.
    assert result.lower_bound <= optimum <= result.cost + 4 * 0.01 * (5 + 1)
    assert abs(sum(each["kw"] for each in result.schedules.values()) - result.allocation_kw).sum() <= 4 * 0.01


@pytest.mark.parametrize(("hard", "code"), [(4096, 0), (24, 2)])
def test_the_open_file_limit_is_raised_or_named(tmp_path, hard, code):
    hard = min(hard, resource.getrlimit(resource.RLIMIT_NOFILE)[1])
    ran = command(
        "demo",
        "--agents",
        12,
        "--out",
        tmp_path,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (24, hard)),
    )
    assert ran.returncode == code
    assert ("ulimit -n" in ran.stderr and "--processes" in ran.stderr) == bool(code)
