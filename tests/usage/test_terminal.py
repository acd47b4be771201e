"""What a run shows while it works, and when it ends."""

import time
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
