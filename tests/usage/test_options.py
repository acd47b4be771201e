"""The one table of options, against the commands, the environment and the docs."""

import json
import re
from pathlib import Path

import pytest

from gridveil.cli.main import build_parser, main
from gridveil.options import settings
from gridveil.options.checks import Number, OneOf, switch
from gridveil.options.table import OPTIONS, options_of

PAGE = Path(__file__).parents[2] / "docs/options.md"
OPERATOR = ["operator", "--file=f", "--roster=r", "--key=k"]


def test_the_page_lists_each_option_with_its_commands_and_default():
    rows = re.findall(r"^\| `(--[\w-]+) ?([^`]*)` \| (.*?) \| (.*?) \|", PAGE.read_text(), re.MULTILINE)
    assert sorted(flag for flag, *_ in rows) == sorted(option.flag for option in OPTIONS.values())
    for flag, value, commands, default in rows:
        option = OPTIONS[flag[2:].replace("-", "_")]
        assert set(commands.split(", ")) == set(option.commands) - {"audit"}, flag
        if isinstance(option.check, OneOf):
            assert set(value.split("\\|")) == set(option.check.choices), flag
        if option.check is switch:
            assert (value, default) == ("", "off"), flag
        elif option.default is not None:
            assert option.check(default.strip("`").replace(",", "")) == option.default, flag


@pytest.mark.parametrize("option", options_of("run"), ids=lambda option: option.name)
def test_each_option_of_run_reaches_the_job(option):
    def flag(option):
        if isinstance(option.check, OneOf):
            return f"{option.flag}={option.check.choices[-1]}"
        if isinstance(option.check, Number):
            return f"{option.flag}={option.check.kind(option.check.most)}"
        return option.flag + ("" if option.check is switch else "=word")

    def job(*flags):
        return settings.job(Path(), Path(), vars(build_parser().parse_args(["run", ".", *flags])), quiet=True)

    companions = [flag(OPTIONS[option.needs])] if option.needs else []
    assert job(*companions, flag(option)) != job(*companions)


def test_the_environment_stands_in_for_a_flag_and_a_flag_wins(monkeypatch):
    for name, value in {"TIME_LIMIT": "7", "GAP": "nonsense", "TRANSCRIPT": "yes", "QUIET": "1", "JSON": "0"}.items():
        monkeypatch.setenv(f"GRIDVEIL_{name}", value)
    got = build_parser().parse_args([*OPERATOR, "--gap=0.5"])
    assert (got.time_limit, got.gap, got.transcript, got.quiet, got.json) == (7, 0.5, True, True, False)


@pytest.mark.parametrize("arguments", [OPERATOR, ["agent"], ["check", "nowhere"]], ids=lambda words: words[0])
def test_gridveil_json_serves_every_command(monkeypatch, capsys, arguments):
    monkeypatch.setenv("GRIDVEIL_JSON", "true")
    assert main(arguments) == 2
    assert json.loads(capsys.readouterr().out)["status"] == "error"


@pytest.mark.parametrize("variable", ["GRIDVEIL_METHOD", "GRIDVEIL_NO_BASELINE", "GRIDVEIL_JSON"])
def test_a_bad_variable_is_named(monkeypatch, capsys, variable):
    monkeypatch.setenv(variable, "ture")
    assert main(OPERATOR) == 2
    assert variable in capsys.readouterr().err


def test_an_option_that_would_be_ignored_is_refused(capsys):
    assert main(["run", ".", "--delta=1e-5"]) == 2
    assert "without --epsilon" in capsys.readouterr().err
