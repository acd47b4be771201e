import json
import os
import re
import stat
import tomllib
from importlib import resources
from pathlib import Path

import jsonschema
import pytest
from awkward_scenario import ODD_NAMES, write_awkward_scenario
from deploy_helpers import REPOSITORY, contents, deploy, documents, expanded, not_for_agents, party_services

import gridveil
from gridveil.cli.main import build_parser
from gridveil.launch.deploy.demo import SCENARIO, demo_compose_file
from gridveil.launch.deploy.layout import KEYS, RESULTS, ROSTER, USER_ID
from gridveil.launch.deploy.neighbour_table import arp_warning
from gridveil.launch.deploy.result_folders import hand_over


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    folder = tmp_path_factory.mktemp("compose")
    umask = os.umask(0o077)
    try:
        assert deploy("compose", write_awkward_scenario(folder), folder / "out") == 0
    finally:
        os.umask(umask)
    return folder / "out"


@pytest.fixture(params=["root", "generated"])
def deployment(request, awkward):
    return REPOSITORY if request.param == "root" else awkward


def test_the_root_file_is_what_the_generator_writes():
    committed = (REPOSITORY / "docker-compose.yml").read_text()
    assert committed == demo_compose_file(REPOSITORY), "run: python -m gridveil.launch.deploy.demo > docker-compose.yml"


def test_the_demo_has_no_key_and_names_no_file():
    files = contents(REPOSITORY / SCENARIO)
    assert len(files) == len(party_services(REPOSITORY))
    assert not any(b"secret_key" in text or b"file" in text for text in files.values())


def test_the_file_fits_the_compose_schema(deployment):
    schema = resources.files("check_jsonschema") / "builtin_schemas/vendor/compose-spec.json"
    jsonschema.validate(*documents(deployment / "docker-compose.yml"), json.loads(schema.read_bytes()))


def test_parties_run_without_root_and_share_only_the_roster(deployment):
    sources = []
    for service in party_services(deployment).values():
        assert (service["user"], service["cap_drop"]) == (f"{USER_ID}:{USER_ID}", ["ALL"])
        data, key, roster, results = (expanded(mount).split(":") for mount in service["volumes"])
        assert (deployment / data[0]).exists() and data[2].startswith("ro")
        assert (key[1], roster, results[1]) == (KEYS, ["roster", ROSTER], RESULTS)
        sources += [Path(data[0]), Path(key[0]), Path(results[0])]
    assert all(sum(other.is_relative_to(source) for other in sources) == 1 for source in sources)


def test_the_one_service_with_root_has_no_network_input_or_key(deployment):
    folders = documents(deployment / "docker-compose.yml")[0]["services"]["folders"]
    assert folders["network_mode"] == "none"
    assert [mount.split(":")[0] for mount in folders["volumes"]] == ["./docker-compose.yml", "./results"]
    mounted = [service["volumes"][-1].split(":")[0] for service in party_services(deployment).values()]
    assert [f"./results/{folder}" for folder in folders["command"]] == mounted


def test_odd_names_reach_their_containers_as_text(awkward):
    names = [expanded(service["command"][0]) for service in party_services(awkward).values()]
    assert names == [f"--name={name}" for name in ["operator", *sorted(ODD_NAMES)]]


def test_containers_can_read_their_data_and_other_users_cannot(awkward):
    assert stat.S_IMODE((awkward / "parties").stat().st_mode) == 0o700
    modes = {stat.S_IMODE(path.stat().st_mode) for path in (awkward / "parties").rglob("*")}
    assert modes == {0o755, 0o644}


def test_options_reach_the_parties_that_take_them(tmp_path):
    operator = "--method apm --sharing seeded --neighbours 2 --gap 1e-4 --time-limit 0 --transcript --min-agents 3"
    agents = "--timeout 7 --min-group 4 --max-rounds 99 --allow-roster-change"
    agents += " --ocpp 1.6 --ocpp-unit A --ocpp-max-steps 42"
    assert deploy("compose", REPOSITORY / SCENARIO, tmp_path, *operator.split(), *agents.split()) == 0
    first, *rest = (
        build_parser().parse_args([*service["command"][2:], "--key=k", "--roster=r"])
        for service in party_services(tmp_path).values()
    )
    assert (first.method, first.sharing, first.neighbours, first.gap) == ("apm", "seeded", 2, 1e-4)
    assert (first.time_limit, first.transcript, first.min_agents, first.timeout) == (0, True, 3, 7)
    guards = {(a.timeout, a.ocpp, a.min_group, a.max_rounds, a.allow_roster_change) for a in rest}
    assert guards == {(7, "1.6", 4, 99, True)}
    assert {(a.ocpp_unit, a.ocpp_max_steps) for a in rest} == {("A", 42)}


@pytest.mark.parametrize("budget", [[], ["--epsilon=2"], ["--epsilon=1", "--delta=1e-5"]], ids=str)
def test_a_budget_that_the_agents_will_decline_draws_a_warning(tmp_path, capsys, budget):
    assert deploy("compose", REPOSITORY / SCENARIO, tmp_path, "--image=any", "--max-epsilon=1", *budget) == 0
    assert "every agent will decline" in capsys.readouterr().err


def test_a_budget_reaches_the_operator_and_its_limit_the_agents(tmp_path, capsys):
    assert deploy("compose", REPOSITORY / SCENARIO, tmp_path, "--epsilon=1", "--max-epsilon=1", "--no-baseline") == 0
    assert "decline" not in capsys.readouterr().err
    operator, agent, *_ = (service["command"] for service in party_services(tmp_path).values())
    assert {"--epsilon=1.0", "--no-baseline"} <= set(operator) and "--max-epsilon=1.0" in agent


def test_a_named_image_is_not_built(tmp_path):
    assert deploy("compose", REPOSITORY / SCENARIO, tmp_path, "--image", "team/gridveil:7") == 0
    services = documents(tmp_path / "docker-compose.yml")[0]["services"].values()
    assert {service["image"] for service in services} == {"team/gridveil:7"}
    assert not any({"build", "pull_policy"} & set(service) for service in services)
    assert not (tmp_path / "image").exists()


def test_the_build_context_matches_the_project(awkward):
    context = contents(awkward / "image")
    assert context["Dockerfile"] == (REPOSITORY / "Dockerfile").read_bytes(), "copy it to launch/deploy/"
    assert "gridveil/launch/deploy/start_party.py" in context and not any(
        place.endswith((".pyc", ".so")) for place in context
    )
    ours, theirs = (tomllib.loads((top / "pyproject.toml").read_text()) for top in (REPOSITORY, awkward / "image"))
    assert ours["project"]["dependencies"] == theirs["project"]["dependencies"]
    assert ours["project"]["scripts"] == theirs["project"]["scripts"]
    declared, carried = (each["tool"]["setuptools"].get("ext-modules", []) for each in (ours, theirs))
    assert [each["name"] for each in declared] == [each["name"] for each in carried]
    folders = ours["tool"]["setuptools"]["package-dir"].values()
    assert {f"!{name}" for name in folders} <= set((REPOSITORY / ".dockerignore").read_text().splitlines())


def test_no_code_of_an_agents_imports_what_its_image_lacks():
    folders = ("agent_node", "energy_io", "protocol", "gridveil/physics")
    sources = "\n".join(path.read_text() for folder in folders for path in (REPOSITORY / folder).rglob("*.py"))
    imported = set(re.findall(r"^\s*(?:from|import) (\w+)", sources, re.MULTILINE))
    assert "numpy" in imported and not imported & not_for_agents()


def test_only_the_operator_runs_the_large_image_and_all_call_the_command(deployment):
    services = documents(deployment / "docker-compose.yml")[0]["services"]
    assert [host for host, each in services.items() if not each["image"].startswith("gridveil-agent:")] == ["operator"]
    assert (services["folders"]["build"]["target"], "target" in services["operator"]["build"]) == ("agent", False)
    assert {service["entrypoint"][0] for service in services.values()} == {"gridveil"}


@pytest.mark.parametrize(("agents", "sharing"), [(57, "neighbours"), (32, "full")])
def test_a_deployment_too_large_for_a_stock_arp_table_draws_a_warning(tmp_path, capsys, agents, sharing):
    gridveil.example("microgrid", agents).save(tmp_path / "scenario")
    assert deploy("compose", tmp_path / "scenario", tmp_path / "out", "--sharing", sharing, "--image", "any") == 0
    assert "gc_thresh3" in capsys.readouterr().err
    assert arp_warning(agents - 1, sharing, None) is None


def test_result_folders_go_to_the_user_and_keep_what_they_hold(tmp_path):
    user, group, parties = (4321, 4322, USER_ID) if os.geteuid() == 0 else (os.getuid(), os.getgid(), os.getgid())
    (tmp_path / "operator").mkdir()
    (tmp_path / "operator/notes.txt").write_text("mine")
    hand_over(tmp_path, [Path("operator"), Path("agents/Zoë Ø")], user, group, parties)
    assert {path.stat().st_uid for path in (tmp_path, tmp_path / "agents", tmp_path / "agents/Zoë Ø")} == {user}
    leaf = (tmp_path / "agents/Zoë Ø").stat()
    assert (leaf.st_gid, stat.S_IMODE(leaf.st_mode)) == (parties, 0o770)
    assert (tmp_path / "operator/notes.txt").read_text() == "mine"
