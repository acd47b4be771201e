import json
import os
import shutil
import tomllib

import pytest
from awkward_scenario import write_awkward_scenario
from deploy_helpers import contents, deploy, party_services

from gridveil.energy_io.errors import InputError
from gridveil.launch.deploy.folder import File, write_folder


@pytest.fixture
def scenario(tmp_path):
    return write_awkward_scenario(tmp_path, ("a", "b", "c"))


def name_series(scenario, agent, series):
    (scenario / "agents" / f"{agent}.toml").write_text(f"[[fixed_load]]\nkw = {{ {series} }}\n")


def test_each_party_gets_the_files_that_it_names_and_no_others(scenario, tmp_path):
    assert deploy("compose", scenario, tmp_path / "out") == 0
    for host, source in (("agent-a", "first"), ("agent-b", "second")):
        files = contents(tmp_path / "out/parties" / host)
        named = tomllib.loads(files.pop("party.toml").decode())["fixed_load"][0]["kw"]["file"]
        assert files == {named: (tmp_path / source / "meter.csv").read_bytes()}
    assert contents(tmp_path / "out/parties/agent-c") == {"party.toml": (scenario / "agents/c.toml").read_bytes()}
    assert set(contents(tmp_path / "out/parties/operator")) == {"party.toml", "series/1-tariff_1_t_.csv"}


def test_two_files_of_one_name_stay_apart(scenario, tmp_path):
    loads = [f'[[fixed_load]]\nkw.file = "../../{place}/meter.csv"\n' for place in ("first", "second", "first")]
    (scenario / "agents/c.toml").write_text("".join(loads))
    assert deploy("compose", scenario, tmp_path / "out") == 0
    files = contents(tmp_path / "out/parties/agent-c")
    carried = [files[load["kw"]["file"]] for load in tomllib.loads(files["party.toml"].decode())["fixed_load"]]
    assert carried == [(tmp_path / place / "meter.csv").read_bytes() for place in ("first", "second", "first")]
    assert len(files) == 3


def test_a_table_with_a_column_per_household_draws_a_warning(scenario, tmp_path, capsys):
    for agent in "ab":
        name_series(scenario, agent, f'file = "../../first/meter.csv", column = "{agent}"')
    assert deploy("compose", scenario, tmp_path / "out") == 0
    assert "2 parties read different parts" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("series", "complaint"),
    [('file = "gone.csv"', "is not a file"), ('file = "a.toml"', "a party's own file"), ("file = 3", "must be text")],
)
def test_a_bad_path_is_refused_by_file_and_key(scenario, tmp_path, capsys, series, complaint):
    name_series(scenario, "c", series)
    assert deploy("compose", scenario, tmp_path / "out") == 2
    message = capsys.readouterr().err
    assert "c.toml: [[fixed_load]] #1 kw file" in message and complaint in message
    assert not (tmp_path / "out").exists()


def test_the_master_travels_with_its_imports_to_the_operator_alone(scenario, tmp_path):
    code = {
        "plant $1.py": "import cvxpy, first\nfrom parts import costs\nraise SystemExit('never run by deploy')",
        "parts/__init__.py": "",
        "parts/costs.py": "import rates",
        "rates.py": "",
    }
    for place, text in {**code, "unused.py": ""}.items():
        (tmp_path / place).parent.mkdir(exist_ok=True)
        (tmp_path / place).write_text(text)
    assert deploy("compose", scenario, tmp_path / "out", "--master", f"{tmp_path}/plant $1.py:build") == 0
    carried = {place for place in contents(tmp_path / "out/parties") if place.endswith(".py")}
    assert carried == {f"operator/master/{place}" for place in code}
    assert "--master=/data/master/plant $$1.py:build" in party_services(tmp_path / "out")["operator"]["command"]


@pytest.mark.parametrize(
    ("options", "complaint"),
    [("--master gone.py:f", "gone.py is not a file"), ("--min-agents 4", "has 3 agents"), ("--min-group 9", "Lower")],
)
def test_options_that_cannot_work_are_refused(scenario, tmp_path, capsys, options, complaint):
    assert deploy("compose", scenario, tmp_path / "out", *options.split()) == 2
    assert complaint in capsys.readouterr().err


def test_a_blank_name_is_refused(scenario, tmp_path, capsys):
    shutil.copy(scenario / "agents/c.toml", scenario / "agents/ .toml")
    assert deploy("compose", scenario, tmp_path / "out") == 2
    assert "Rename the file" in capsys.readouterr().err


@pytest.mark.parametrize("target", ["compose", "kubernetes"])
def test_nothing_is_overwritten(scenario, tmp_path, capsys, target):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/notes.txt").write_text("mine")
    assert deploy(target, scenario, tmp_path / "out", "--json") == 0
    assert [agent["name"] for agent in json.loads(capsys.readouterr().out)["agents"]] == ["a", "b", "c"]
    before = contents(tmp_path / "out")
    assert deploy(target, scenario, tmp_path / "out", "--method", "apm") == 2
    assert "never overwritten" in capsys.readouterr().err
    assert contents(tmp_path / "out") == before and before["notes.txt"] == b"mine"


def test_a_failed_write_leaves_no_half_deployment(tmp_path):
    with pytest.raises(InputError, match="cannot be written"):
        write_folder(tmp_path, {"a": File("a file"), "private/b": File(""), "a/c": File("below a file")}, "private")
    assert os.listdir(tmp_path) == []
