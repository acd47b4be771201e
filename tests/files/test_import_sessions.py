"""`gridveil import-sessions`, from the log to the agent files."""

import json
import random
import tomllib
from datetime import datetime

import pytest
from file_helpers import rows, saved, saved_workbook

from gridveil.cli.main import main
from gridveil.energy_io.fields import Fields
from gridveil.energy_io.file_names import file_names, folded
from gridveil.examples.depot import write_sample_files
from gridveil.protocol.horizon import read_horizon

HORIZON = '[horizon]\nstart = 2026-06-15T12:00:00\ntimezone = "Europe/Berlin"\nstep_minutes = 60\nperiods = 24\n'
HEADER = "arrival,departure,energy_kwh"
GOOD = "2026-06-15 18:00,2026-06-16 06:30,12.5"
STAY = ("2026-06-15T18:00:00+02:00", "2026-06-16T06:30:00+02:00", 12.5)


class Site:
    def __init__(self, folder, capsys):
        self.folder, self.capsys = folder / "site", capsys
        self.folder.mkdir()
        saved(self.folder, HORIZON, "operator.toml")

    def _run(self, log, flags):
        path = saved(self.folder.parent, log) if isinstance(log, str) else log
        return main(["import-sessions", str(path), str(self.folder), *flags]), self.capsys.readouterr()

    def report(self, log, *flags):
        code, printed = self._run(log, [*flags, "--json"])
        assert code == 0, printed.err
        return json.loads(printed.out)

    def text(self, log, *flags):
        return self._run(log, flags)[1].out

    def refusal(self, log, *flags):
        code, printed = self._run(log, flags)
        assert code == 2
        return printed.err

    def cars(self):
        paths = sorted(self.folder.glob("agents/*.toml"))
        return [car for path in paths for car in tomllib.loads(path.read_text("utf-8"))["ev"]]

    def stays(self):
        return [(car["arrival"].isoformat(), car["departure"].isoformat(), car["energy_kwh"]) for car in self.cars()]


@pytest.fixture
def site(tmp_path, capsys):
    return Site(tmp_path, capsys)


LAYOUTS = {
    "clean": rows(HEADER, GOOD),
    "titles and totals": rows("Sessions", "Period,2026-06-01,2026-06-30", "", HEADER, GOOD, "Total,,12.5", "Thank you"),
    "decoys": rows(
        "Start_plugin;Start_plugin_hour;End_plugout;End_plugout_hour;El_kWh;Duration_hours;month_plugin",
        "15.06.2026 18:00;18;16.06.2026 06:30;6;12,5;12,5;Jun",
    ),
    "German": rows("Ladebeginn;Ladeende;Lademenge (Wh);Kosten", "15.06.26 18:00;16.06.26 06:30;12.500,0;3,75 €"),
    "dates and times apart": rows(
        "Start Date,Start Time,End Date,End Time,Connection Time,Energy (kWh),Requested (kWh)",
        "6/15/2026,6:00 PM,6/16/2026,6:30 AM,12:30:00,12.5,40",
    ),
    "run together": rows("utcconnectiontime,utcdisconnecttime,kwhdelivered", "2026-06-15 16:00,2026-06-16 04:30,12.5"),
    "zone in a note": rows("All times in UTC", "Created,Ended,ENERGYWH", "2026-06-15 16:00,2026-06-16 04:30,12500"),
    "one date": rows("Date,Start,End,kWh", "2026-06-15,18:00,06:30,12.5"),
    "duration": rows("Start,Charging duration,Total duration,kWh", "2026-06-15 18:00,1:10:00,12:30:00,12.5"),
    "meter": rows("start,stop,meter_start_wh,meter_stop_wh", "1781539200,1781584200,1000,13500"),
    "zone in the name": rows(
        "UTCTransactionStart,UTCTransactionStop,TotalEnergy", "2026-06-15 16:00,2026-06-16 04:30,12.5"
    ),
    "zone column": rows(
        "Start,Start Time Zone,End,End Time Zone,kWh", "2026-06-15 10:00,MDT,2026-06-15 21:30,PDT,12.5"
    ),
    "offsets beside a zone": rows(
        "Start,Start_Time_Zone,End,kWh", "2026/06/15 16:00:00+00,MDT,2026/06/16 04:30:00+00,12.5"
    ),
    "charging ends before unplugging": rows(
        "Plug in,Charge end,Plug out,kWh", GOOD.replace(",", ",2026-06-15 20:00,", 1)
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_columns_are_found_by_name(site, layout):
    assert site.report(LAYOUTS[layout])["skipped"] == []
    assert site.stays() == [STAY]


@pytest.mark.parametrize("ending", ["]}", ",\n"])
def test_acn_data(site, ending):
    record = {
        "_id": "5bc9",
        "connectionTime": "Mon, 15 Jun 2026 16:00:00 GMT",
        "disconnectTime": "Tue, 16 Jun 2026 04:30:00 GMT",
        "doneChargingTime": "Mon, 15 Jun 2026 19:00:00 GMT",
        "kWhDelivered": 12.5,
        "sessionID": "2_39_2026-06-15 16:00:00.5",
        "timezone": "America/Los_Angeles",
        "userID": "000042",
        "userInputs": [{"kWhRequested": 30.0}],
    }
    records = json.dumps([record, {**record, "disconnectTime": None}])
    report = site.report('{"_meta": {"site": "x"}, "_items": ' + records[:-1] + ending, "--per-user")
    assert site.stays() == [STAY] and report["agents"] == ["000042"]
    assert report["skipped"] == [{"line": 2, "reason": "no end"}]


def test_workbook_in_watts(site):
    log = [
        [
            "Session",
            "Arrival",
            "Departure",
            "Energy (Wh)",
            "Pmax (W)",
            "Preq_max (W)",
            "Energy capacity (Wh)",
        ],
        [7, datetime(2026, 6, 15, 18), datetime(2026, 6, 16, 6, 30), 12500, 10950, 22000, 60000],
    ]
    report = site.report(saved_workbook(site.folder.parent, Notes=[["Version", 2]], Log=log))
    assert site.stays() == [STAY] and site.cars()[0]["max_kw"] == 10.95 and report["agents"] == ["session-7"]


def test_flags_override_every_choice(site):
    log = rows("a,b,c,d,e,f,who", "2026-06-15,16:00,2026-06-16 04:30,12500,9,0.011,Ann")
    assert "--departure" in site.refusal(log)
    flags = "--arrival a+b --departure c --energy 4 --energy-unit Wh --power f --power-unit MW --timezone UTC"
    report = site.report(log, *flags.split(), "--user", "who", "--per-user")
    assert site.stays() == [STAY] and site.cars()[0]["max_kw"] == 11 and report["agents"] == ["Ann"]


def test_wrong_offsets_can_be_ignored(site):
    site.report(rows(HEADER, "2026-06-15 18:00Z,2026-06-16 06:30Z,12.5"), "--ignore-offsets")
    assert site.stays() == [STAY]


def test_two_candidates_are_not_guessed_between(site):
    assert "--energy" in site.refusal(rows(HEADER + ",billed_energy_kwh", GOOD + ",3"))


@pytest.mark.parametrize(
    "name, decoy",
    [
        ("kWh", "Solar energy (kWh)"),
        ("Energy (kWh)", "Solar charged (kWh)"),
        ("Session energy (kWh)", "Total energy (kWh)"),
        ("Energy", "Lifetime total energy (kWh)"),
        ("Energy", "Energy (%)"),
    ],
)
def test_shares_and_running_totals_are_not_the_energy(site, name, decoy):
    site.report(rows(f"arrival,departure,{name},{decoy}", GOOD + ",3"))
    assert site.stays() == [STAY]


@pytest.mark.parametrize(
    "names, flags, advice",
    [
        ("Energy,Total energy (kWh)", [], "could be any of"),
        ("Energy (%),Solar energy (kWh)", [], "--energy COLUMN"),
        ("Energy (1000 Wh),Port", [], "--energy-unit"),
        ("kWh,Max power (A)", ["--power", "Max power"], "--power-unit"),
    ],
)
def test_doubtful_amounts_are_asked_about(site, names, flags, advice):
    assert advice in site.refusal(rows(f"arrival,departure,{names}", GOOD + ",32"), *flags)


@pytest.mark.parametrize("decoy", ["Site max power (kW)", "Max power (A)"])
def test_only_the_chargers_power_is_taken(site, decoy):
    site.report(rows(f"{HEADER},Charger power (kW),{decoy}", GOOD + ",11,32"))
    assert site.cars()[0]["max_kw"] == 11
    assert "assumed" in site.report(rows(f"{HEADER},{decoy}", GOOD + ",32"), "--overwrite")["choices"]["power"]


@pytest.mark.parametrize("local", [" (local)", ""])
@pytest.mark.parametrize("flags", [[], ["--timezone", "Europe/Berlin"], ["--timezone", "UTC"], ["--departure", "4"]])
def test_utc_and_local_columns_give_the_same_stay(site, local, flags):
    header = f"Start (UTC),End (UTC),Start{local},End{local},kWh"
    site.report(rows(header, "2026-06-15 16:00,2026-06-16 04:30," + GOOD), *flags)
    assert site.stays() == [STAY]


def test_a_headings_zone_is_overruled_only_on_request(site):
    log = rows("Start (UTC),End (UTC),kWh", GOOD)
    assert "--ignore-offsets" in site.refusal(log, "--timezone", "Europe/Berlin")
    site.report(log, "--timezone", "Europe/Berlin", "--ignore-offsets")
    assert site.stays() == [STAY]


def test_a_zone_is_lent_to_the_other_time_with_a_warning(site):
    report = site.report(rows("Start,End (PDT),kWh", "2026-06-15 09:00,2026-06-15 21:30,12.5"))
    assert site.stays() == [STAY] and "like the other time" in report["warnings"][0]
    site.report(
        rows("Start,End (PDT),kWh", "2026-06-15 18:00,2026-06-15 21:30,12.5"), "--timezone", "CET", "--overwrite"
    )
    assert site.stays() == [STAY]


def test_an_unclear_zone_needs_the_flag(site):
    log = rows("Start (CST),End (CST),kWh", "2026-06-15 11:00,2026-06-15 23:30,12.5")
    assert "--timezone" in site.refusal(log)
    site.report(log, "--timezone", "America/Chicago")
    assert site.stays() == [STAY]


def test_identical_rows_are_repeats_only_with_a_session_id(site):
    assert site.report(rows(HEADER, GOOD, GOOD))["sessions"] == 2
    report = site.report(rows(HEADER + ",Session ID", GOOD + ",7", GOOD + ",7"))
    assert report["skipped"] == [{"line": 3, "reason": "repeats line 2"}]


def test_faulty_sessions_are_listed_and_the_rest_is_imported(site):
    faults = {
        "2026-06-15 18:00,NA,5": "no end",
        "2026-06-15 18:00,2026-06-15 19:00,0": "zero energy",
        "2026-06-15 18:00,2026-06-15 19:00,-1": "negative energy",
        "2026-06-15 18:00,2026-06-15 19:00,lots": "not a number",
        "2026-06-15 18:00,2026-06-15 17:00,5": "end is before the start",
        "2026-02-30 18:00,2026-06-15 19:00,5": "impossible date",
        "2026-06-15 25:61,2026-06-15 19:00,5": "impossible date",
        "soon,later,5": "impossible date",
        "2026-03-29 02:30,2026-03-29 09:00,5": "does not exist",
        "2026-10-25 02:30,2026-10-25 09:00,5": "exists twice",
        "2026-06-15 18:00,2026-06-15 19:00,5,5": "more cells",
        "2026-06-15 11:00,2026-06-15 19:00,5": "partly inside",
    }
    printed = site.text(rows(HEADER, *faults, GOOD, "2026-01-01 10:00,2026-01-01 11:00,1"))
    listed = [line for line in printed.splitlines() if line.startswith("  line")]
    for number, (line, reason) in enumerate(zip(listed, faults.values(), strict=True), 2):
        assert line.startswith(f"  line {number}: ") and reason in line
    assert "Skipped 12 sessions" in printed and "1 session outside" in printed
    assert site.stays() == [STAY]


def test_day_and_month_are_settled_by_either_column_or_by_the_flag(site):
    log = rows(HEADER, "06/07/2026 18:00,07/07/2026 06:30,12.5")
    assert "--date-format day-first" in site.refusal(log, "--move-to-horizon")
    site.report(log, "--move-to-horizon", "--date-format", "day-first")
    assert site.stays() == [STAY]
    site.report(log + "12/07/2026 18:00,13/07/2026 06:30,12.5", "--move-to-horizon", "--overwrite")
    assert site.stays() == [STAY, STAY]


def test_energy_that_does_not_fit_is_capped_and_reported(site):
    log = rows(HEADER, "2026-06-15 18:00,2026-06-15 20:00,30", "2026-06-16 11:30,2026-06-16 20:00,30")
    report = site.report(log, "--max-kw", "11", "--keep-partial")
    assert [car["energy_kwh"] for car in site.cars()] == [22, 5.5]
    assert [remark["line"] for remark in report["capped"]] == [2, 3] and report["capped_kwh"] == 32.5


def test_without_a_power_the_smallest_fitting_rating_is_assumed(site):
    report = site.report(rows(HEADER, GOOD, "2026-06-15 18:00,2026-06-15 20:00,21"))
    assert [car["max_kw"] for car in site.cars()] == [11, 11] and "--max-kw" in report["warnings"][0]


def test_moving_keeps_the_time_of_day_across_seasons(site):
    log = rows(HEADER, "2020-01-03 18:00,2020-01-04 06:30,12.5", "2020-01-09 07:00,2020-01-09 09:00,5")
    assert "--move-to-horizon" in site.refusal(log)
    assert site.report(log, "--move-to-horizon")["moved"] == 2
    assert site.stays() == [STAY, ("2026-06-16T07:00:00+02:00", "2026-06-16T09:00:00+02:00", 5)]


def test_nothing_is_overwritten_unasked(site):
    (site.folder / "agents").mkdir()
    mine = saved(site.folder / "agents", "# mine", "BOB.toml")
    log = rows(HEADER + ",user", GOOD + ",ann", GOOD + ",bob", GOOD + ",bob")
    assert "--overwrite" in site.refusal(log, "--per-user")
    assert mine.read_text() == "# mine" and list(mine.parent.iterdir()) == [mine]
    site.report(log, "--per-user", "--overwrite")
    assert len(list(mine.parent.iterdir())) == 2 and site.stays() == [STAY] * 3


def test_names_from_a_log_stay_text_and_inside_the_folder(site, tmp_path):
    users = [
        "=SUM(A1)",
        "<b>x</b>",
        "../x",
        "Zoë Ø",
        "x",
        "X",
        "/etc/x",
        ".hidden",
        "CON",
        "a\n[[ev]]",
        "y" * 400,
    ]
    report = site.report(rows(HEADER + ",user", *(f'{GOOD},"{user}"' for user in users)), "--per-user")
    assert {"SUM_A1", "b_x_b", "Zoë_Ø", "hidden", "CON_"} < set(report["agents"])
    assert len({name.lower() for name in report["agents"]}) == len(site.cars()) == len(users)
    others = {path.name for path in tmp_path.rglob("*") if path.parent != site.folder / "agents"}
    assert others == {"site", "agents", "operator.toml", "table.csv"}


def test_random_labels_give_safe_distinct_names():
    draw = random.Random(0)
    labels = ["".join(draw.choices("aAßsSéÉe\u0301İi-2./\\: \0", k=draw.randint(0, 4))) for _ in range(3000)]
    names = file_names(labels)
    assert len(set(map(folded, names))) == len(labels)
    assert all(name and name[0] not in ".-" and not set(name) & set("./\\: \0") for name in names)


@pytest.mark.parametrize("agents", [1, 30])
def test_the_sample_files_need_no_options(site, agents):
    write_sample_files(site.folder, agents, seed=1)
    report = site.report(site.folder / "sessions.csv")
    assert (len(report["agents"]), len(report["skipped"]), report["warnings"]) == (agents, 2, [])
    operator = Fields.of_file(site.folder / "operator.toml", ["horizon", "renewable", "grid"])
    horizon = read_horizon(operator.table("horizon"))
    assert 0.1 < operator.table("grid").series("import_price", horizon, quantity="price").mean() < 0.3
    assert agents < operator.tables("renewable")[0].series("available_kw", horizon).max() < 3 * agents
