"""What users stored with format version 1 still opens, whole. Never rewrite the files in tests/stored."""

import json
import shutil
from pathlib import Path

import pytest

import gridveil
from gridveil.protocol.keys import KeyPair, read_secret_key
from gridveil.protocol.roster import read_roster
from gridveil.report import write_report

STORED = Path(__file__).parents[1] / "stored" / "1"


@pytest.mark.filterwarnings("ignore:.*capped")
def test_a_scenario_with_every_table_keeps_its_optimum():
    cost = gridveil.Result.load(STORED / "out").cost
    assert gridveil.run(STORED / "scenario", in_memory=True).cost == pytest.approx(cost, rel=1e-6)


def test_a_result_keeps_every_key_and_can_be_drawn(tmp_path):
    out = shutil.copytree(STORED / "out", tmp_path / "out")
    result = gridveil.Result.load(out)
    assert json.loads((out / "result.json").read_text()).items() <= result.details.items()
    assert list(result.schedules) == ["a", "b", "c"]
    write_report(out, with_agents=True)
    assert f"{result.cost:.2f}"[:-1] in (out / "report.html").read_text()


def test_a_roster_and_a_secret_key(tmp_path):
    assert [agent.address for agent in read_roster(STORED / "roster.toml").agents] == [
        f"{n}.example.org:5555" for n in "abc"
    ]
    keys = KeyPair.generate()
    (tmp_path / "key").write_text(f'format_version = 1\nsecret_key = "{keys.secret}"\n')
    assert read_secret_key(tmp_path / "key") == keys
