"""What `import gridveil` promises, at its edges."""

import inspect
from datetime import UTC, datetime
from functools import partial

import pytest
from support.scenarios import figure_1, site, with_agents

import gridveil
from gridveil.api.keywords import in_python_spelling
from gridveil.cli.main import main
from gridveil.energy_io.typed_times import parse_typed


@pytest.mark.parametrize(
    "keywords",
    [
        {"gap": -1},
        {"gap": float("nan")},
        {"neighbours": 2.5},
        {"processes": True},
        {"sharing": "none"},
        {"master": 7},
        {"transcript": "maybe"},
        {"delta": 1e-5},
        {"epsilon": 1, "method": "apm"},
        {"transcript": True, "in_memory": True},
        {"out": f"{__file__}/below"},
        {"master": "missing.py:f", "in_memory": True},
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:.*swamp")
def test_an_error_names_the_keyword_and_no_flag(keywords):
    with pytest.raises(gridveil.InputError, match=next(iter(keywords))) as raised:
        gridveil.run(figure_1(), **keywords)
    assert " --" not in f" {raised.value}"


@pytest.mark.parametrize("solve", [gridveil.central, gridveil.run])
def test_a_warning_names_no_temporary_folder(solve):
    car = {"arrival": "00:00", "departure": "01:00", "energy_kwh": 9, "max_kw": 1, "if_short": "cap"}
    with pytest.warns(UserWarning, match=r"^agents/a\.toml: "):
        solve(with_agents(site(2, import_price=1), "ev", **car))


def test_flags_are_respelled_and_a_users_text_is_not():
    told = "a--gap/--out/--trace.csv: --method apm fails. Use --method prices. Raise --timeout or try --gap 0.1."
    expected = "a--gap/--out/--trace.csv: method='apm' fails. Use method='prices'. Raise `timeout` or try gap=0.1."
    assert in_python_spelling(told) == expected


def test_the_signatures_show_the_options_and_others_are_refused():
    assert inspect.signature(gridveil.run).parameters["sharing"].default == "neighbours"
    with pytest.raises(TypeError, match="Did you mean 'time_limit'"):
        gridveil.run(figure_1(), timelimit=3)
    with pytest.raises(TypeError, match="'sharing'"):
        gridveil.central(figure_1(), sharing="full")


def test_an_example_takes_its_size_and_seed_by_position():
    assert len(gridveil.example("microgrid", 8).agents) == len(gridveil.example("street", 8, 1).agents) == 8
    with pytest.raises(gridveil.InputError, match=r"^agents: -1"):
        gridveil.example("microgrid", -1)


def test_the_street_with_real_chargers_is_the_one_that_the_command_writes(tmp_path):
    assert main(["example", "street", str(tmp_path / "command"), "--agents=4", "--real-chargers"]) == 0
    gridveil.example("street", 4, real_chargers=True).save(tmp_path / "python")
    by_command, by_python = ([file.read_text() for file in sorted(top.rglob("*.toml"))] for top in tmp_path.iterdir())
    assert by_command == by_python and "[[appliance]]" in "".join(by_python)
    with pytest.raises(gridveil.InputError, match="has no cars"):
        gridveil.example("microgrid", real_chargers=True)


@pytest.mark.filterwarnings("ignore:.*(phases|6 A)")
def test_a_solve_in_this_process_names_its_folder_and_writes_profiles_as_asked(tmp_path):
    gridveil.example("street", 3).save(folder := tmp_path / "elm-road")
    for solve in (gridveil.central, partial(gridveil.run, in_memory=True)):
        result = solve(folder, out=tmp_path / "out", gap=1e-2, ocpp="1.6", ocpp_unit="A")
        assert result.details["scenario"] == "elm-road"
        assert '"chargingRateUnit": "A"' in (tmp_path / "out/agents/home-0001/ocpp-1.json").read_text()


def test_a_device_keeps_a_name_that_a_spreadsheet_would_run(tmp_path):
    names, scenario = ["-roof", "'-roof", "=A1", "@home", "+1", "'plain"], with_agents(site(2, import_price=1))
    for power, name in enumerate(names):
        scenario.add_device("b", "fixed_load", name=name, kw=power)
    columns = gridveil.central(scenario, out=tmp_path).schedules["b"]
    assert [columns[name][0] for name in names] == list(range(len(names)))
    headings = (tmp_path / "agents/b/schedule.csv").read_text().splitlines()[0].split(",")
    assert not any(heading[0] in "-=@+" for heading in headings)


def test_a_result_has_the_bytes_and_the_transcript():
    result = gridveil.run(figure_1(), transcript=True)
    assert result.bytes == result.details["bytes"] and result.bytes["total"] > result.messages["total"]
    assert sum(line["type"] == "sum" for line in result.transcript) == result.rounds
    assert gridveil.central(figure_1()).transcript is None


@pytest.mark.parametrize("midnight", ["24:00", "24:00:00", "24:00+02:00", "2026-06-12T24:00", "2026-06-12 24:00:00"])
def test_24_00_is_the_end_of_the_day(midnight):
    scenario = with_agents(site(48, import_price=1), "ev", arrival=midnight, departure="01:00", energy_kwh=2, max_kw=2)
    scenario.add_device("b", "ev", arrival="23:00", departure=midnight, energy_kwh=1, max_kw=1)
    assert list(gridveil.central(scenario).allocation_kw) == pytest.approx([0] * 23 + [1, 2] + [0] * 23)


def test_no_other_24_is_taken_for_it():
    assert parse_typed("2026-06-24T12:24:00Z") == datetime(2026, 6, 24, 12, 24, tzinfo=UTC)
    for text in ("24:01", "24:00:30", "2026-06-12T24:30"):
        with pytest.raises(ValueError, match="is not a time"):
            parse_typed(text)
