"""Each mistake gets exit 2 and one message that names the file, the place and the fix."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.random_scenarios import Draw

from gridveil.agent_node.household_files import read_household
from gridveil.cli.main import main
from gridveil.energy_io.errors import InputError
from gridveil.energy_io.scenario_folder import write_scenario
from gridveil.operator_node.site import read_site

HORIZON = '[horizon]\nstart = 2026-03-28T12:00:00\ntimezone = "Europe/Berlin"\nstep_minutes = 60\nperiods = 48\n'
OPERATOR = HORIZON + "[grid]\nimport_price = 0.3\n"
CAR = '[[ev]]\narrival = "18:00"\ndeparture = "23:00"\nenergy_kwh = 10\nmax_kw = 11\n'
PLANT = "[[generator]]\nmax_kw = 9\ncost = [{ up_to_kw = 9, per_kwh = 1 }]\n"


@pytest.fixture
def scenario(tmp_path):
    (tmp_path / "agents").mkdir()
    (tmp_path / "operator.toml").write_text(OPERATOR)
    for name in "abc":
        (tmp_path / "agents" / f"{name}.toml").write_text(CAR)
    return tmp_path


def refusal(capsys, *arguments):
    assert main(list(map(str, arguments))) == 2
    [line] = capsys.readouterr().err.splitlines()
    return line


@pytest.mark.parametrize(
    ("file", "text", "named"),
    [
        ("operator", OPERATOR + "x = = 1\n", ["line 8"]),
        ("operator", OPERATOR.replace("import_price", "import_prize"), ["import_prize", "'import_price'"]),
        ("operator", OPERATOR.replace("0.3", str([1] * 24)), ["import_price", "24 values", "48 periods"]),
        ("operator", OPERATOR.replace("0.3", "nan"), ["import_price", "finite"]),
        ("operator", OPERATOR.replace("0.3", '"0,3"'), ["import_price", "decimal point"]),
        ("operator", OPERATOR.replace("Berlin", "Berlim"), ["timezone", "'Europe/Berlin'"]),
        ("operator", OPERATOR.replace("48", "1000000"), ["periods", "2016"]),
        ("operator", OPERATOR.replace("[grid]", "[[grid]]"), ["Write [grid]"]),
        ("operator", OPERATOR.replace("03-28T12", "03-29T02"), ["start", "does not exist", "offset"]),
        ("operator", OPERATOR.replace("03-28T12", "10-25T02"), ["start", "exists twice", "offset"]),
        ("operator", "format_version = 2\n" + OPERATOR, ["format_version", "Upgrade"]),
        ("operator", 'master = "evil.py"\n' + OPERATOR, ["master", "unknown key"]),
        ("operator", OPERATOR + PLANT.replace("max_kw = 9", "max_kw = 12"), ["cost", "up_to_kw = 12"]),
        ("operator", OPERATOR + "#" * 2**23, ["8 MiB"]),
        ("operator", "", ["horizon", "missing"]),
        ("agents/b", CAR.replace("= 10", "= 60"), ["energy_kwh", "5 kWh short", "if_short"]),
        ("agents/b", CAR.replace("= 11", "= 2e6"), ["max_kw", "within 1000000 kW"]),
        ("agents/b", CAR.replace("= 11", "= true"), ["max_kw", "Write a number"]),
        ("agents/b", CAR.replace("23:00", "02:30"), ["departure", "does not exist"]),
        ("agents/b", CAR.replace("[[ev]]", "[ev]"), ["double brackets"]),
        ("agents/b", CAR + "capacity_kwh = 50\n", ["capacity_kwh", "discharge_kw"]),
        ("agents/b", "", ["0 devices"]),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
def test_a_bad_file(scenario, capsys, file, text, named):
    (scenario / f"{file}.toml").write_text(text)
    message = refusal(capsys, "check", scenario)
    assert all(part in message for part in [f"{file}.toml", *named]), message


def test_too_few_agents(scenario, capsys):
    (scenario / "agents" / "c.toml").unlink()
    assert "at least 3" in refusal(capsys, "run", scenario)


@pytest.mark.parametrize("option", ["--gap=nan", "--neighbours=1", "--processes=0", "--method=simplex", "--timeout=-1"])
def test_a_bad_option(scenario, capsys, option):
    assert option.split("=")[0] in refusal(capsys, "run", scenario, option)


def test_an_output_folder_that_is_a_file(scenario, capsys):
    assert "Choose another --out" in refusal(capsys, "run", scenario, "--out", scenario / "operator.toml" / "out")


def test_an_example_never_overwrites_a_scenario(scenario, capsys):
    assert "already holds" in refusal(capsys, "example", "street", scenario)
    assert (scenario / "operator.toml").read_text() == OPERATOR


@pytest.mark.parametrize(("day", "hours"), [("03-29", 23), ("10-25", 25)])
def test_a_day_with_a_clock_change(scenario, day, hours):
    following = f"{day[:3]}{int(day[3:]) + 1}"
    text = OPERATOR.replace("03-28T12", f"{day}T00").replace("periods = 48", f"end = 2026-{following}")
    (scenario / "operator.toml").write_text(text)
    assert len(set(read_site(scenario / "operator.toml").horizon.labels)) == hours


ODD = st.sampled_from(
    [0, -1, 1e-300, 1e9, 1e300, 10**40, float("nan"), True, "", "7", "25:00", [], [[1]], {}, {"file": "x"}]
)


@settings(max_examples=250)
@given(st.integers(0, 30), st.randoms(), ODD)
def test_any_odd_value_is_read_or_refused_plainly(tmp_path_factory, seed, random, value):
    draw, folder = Draw(seed, most_periods=3), tmp_path_factory.mktemp("odd")
    document = random.choice([draw.operator, draw.agents["a0"]])
    table = random.choice([t for each in document.values() for t in (each if isinstance(each, list) else [each])])
    table[random.choice(list(table))] = value
    write_scenario(folder, draw.operator, {"a0": draw.agents["a0"]})
    try:
        assert read_household(folder / "agents/a0.toml", read_site(folder / "operator.toml").horizon).devices
    except InputError as error:
        assert str(error).startswith(str(folder))
