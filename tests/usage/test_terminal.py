"""What a run shows while it works, and when it ends."""

import time
from dataclasses import replace
from pathlib import Path

import pytest
from support.commands import wait_until

from gridveil.cli.summary import summary_lines
from gridveil.launch import progress
from gridveil.operator_node.options import Progress
from gridveil.operator_node.result import read_record

STORED = Path(__file__).parents[1] / "stored/1/out"


@pytest.mark.parametrize("out", ["out", "a-folder/" * 5, "/very" + "/long" * 30])
def test_the_summary_fits_80_columns_and_loses_nothing(out):
    record = read_record(STORED)
    record.agents, record.cost = 100_000, -123456789.0
    record.bytes = dict.fromkeys(record.bytes, 123_456_789_012)
    lines = summary_lines(record, Path(out))
    assert max(map(len, lines)) <= 80
    assert " ".join(lines).count("123,456,789,012") == 5 and "agents/NAME/schedule.csv" in " ".join(lines)
    assert all(f"{kind} 123,456,789,012" in "\n".join(lines) for kind in ("share", "sigma", "nu", "other"))


@pytest.mark.parametrize(
    ("changes", "told"),
    [
        ({"status": "feasible", "lower_bound": -987654321.5, "gap": 0.02}, ["feasible (", "than -987654321.5000"]),
        ({"status": "limit", "cost": None, "lower_bound": 7.0}, ["than 7.0000"]),
        (
            {"status": "estimated", "privacy": {"epsilon": 0.5, "delta": 1e-6, "sums": 12, "cost_spread": 1234567.0}},
            ["+/- 1234567.0000 (estimated)", "epsilon 0.5, delta 1e-06, over 12 sums"],
        ),
        (
            {"privacy": {"epsilon": 1, "delta": 1e-6, "sums": 1, "margin_kw": [0, 123456.0], "risk": 0.05}},
            ["123,456.0 kW", "breach 5%"],
        ),
        (
            {"cost_by_part": {"agents": -123456.5}, "undelivered_kwh": 7654321.0},
            ["-123456.5000 is the agents' own costs", "7654321.0000 kWh not delivered"],
        ),
    ],
    ids=["feasible", "limit", "estimated", "margin", "own costs"],
)
def test_the_summary_tells_each_kind_of_ending_within_80_columns(changes, told):
    large = replace(read_record(STORED), agents=100_000, periods=2016, method="proximal", cost=-123456789.0)
    lines = summary_lines(replace(large, **changes), Path("out"))
    assert max(map(len, lines)) <= 80
    for words in told:
        assert words in " ".join(lines) and words not in " ".join(summary_lines(large, Path("out")))


def test_progress_tells_start_up_then_gap_and_time_and_goes_on_during_a_long_solve(capsys, monkeypatch):
    monkeypatch.setattr(progress, "_PLAIN_REPEAT_S", 0)
    line = progress.ProgressLine(quiet=False, started=time.monotonic() - 1000)
    line.joining(7, 2, 256)
    line.show(Progress(round=3, lower_bound=99.0, upper_bound=100.0, cuts=0))
    told = capsys.readouterr().err
    assert told.startswith("starting: 7 of 256 agents joined, 2 ready (10")
    assert "round 3: best cost 100, gap 1.0e-02 (10" in told
    assert wait_until(lambda: capsys.readouterr().err).startswith("round 3")
    line.close()


def test_a_log_hears_nothing_of_a_small_and_quick_start(capsys):
    line = progress.ProgressLine(quiet=False)
    line.joining(0, 0, 4)
    line.close()
    assert capsys.readouterr().err == ""
