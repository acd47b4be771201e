import base64
import stat

import kubernetes_validate
import pytest
from awkward_scenario import ODD_NAMES, write_awkward_scenario
from deploy_helpers import contents, deploy, documents, expanded

from gridveil.agent_node.household_files import read_household
from gridveil.cli.main import build_parser
from gridveil.launch.deploy.kubernetes import MAX_OBJECT_BYTES
from gridveil.operator_node.site import read_site
from gridveil.protocol.keys import read_secret_key
from gridveil.protocol.roster import read_roster


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kubernetes")
    assert deploy("kubernetes", write_awkward_scenario(folder), folder / "out", "--sharing", "seeded") == 0
    return folder / "out"


@pytest.fixture(scope="module")
def objects(out):
    """By kind, then by name."""
    found = {}
    for document in documents(*out.glob("*/*.yaml")):
        assert found.setdefault(document["kind"], {}).setdefault(document["metadata"]["name"], document) is document
    return found


def mount(job, objects, root):
    """Lays out below `root` what the Job's container would see, and gives its parsed arguments."""
    pod = job["spec"]["template"]["spec"]
    [container] = pod["containers"]
    places = {each["name"]: root / each["mountPath"][1:] for each in container["volumeMounts"]}
    for volume in pod["volumes"]:
        files = {}
        if secret := volume.get("secret"):
            data = objects["Secret"][secret["secretName"]]["data"]
            files = {item["path"]: base64.b64decode(data[item["key"]]) for item in secret["items"]}
        if config := volume.get("configMap"):
            files = {name: text.encode() for name, text in objects["ConfigMap"][config["name"]]["data"].items()}
        for name, content in files.items():
            (path := places[volume["name"]] / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
    return build_parser().parse_args([expanded(word).replace("=/", f"={root}/") for word in container["args"]])


@pytest.mark.parametrize("version", ["1.31", kubernetes_validate.utils.latest_version()])
def test_manifests_fit_the_strict_schemas(out, version):
    paths = [out / "manifests/roster.yaml", *out.glob("*/operator.yaml"), *out.glob("*/agent-1e3.yaml")]
    kinds = set()
    for document in documents(*paths):
        assert version.startswith(kubernetes_validate.validate(document, version, strict=True))
        kinds.add(document["kind"])
    assert kinds == {"ConfigMap", "Job", "PersistentVolumeClaim", "Pod", "Secret", "Service"}


def test_the_schemas_would_notice_a_misspelt_field(objects):
    job = objects["Job"]["operator"]
    with pytest.raises(kubernetes_validate.ValidationError):
        kubernetes_validate.validate({**job, "spec": {**job["spec"], "backofLimit": 1}}, "1.31", strict=True)


def test_each_pod_has_all_that_it_needs_and_is_reached_under_its_roster_address(objects, tmp_path):
    jobs = objects["Job"]
    started = {host: mount(job, objects, tmp_path / host) for host, job in jobs.items()}
    assert (started["operator"].sharing, started["operator"].timeout) == ("seeded", 600)
    horizon, names = read_site(started["operator"].file).horizon, []
    for host, arguments in started.items():
        roster, key = read_roster(arguments.roster), read_secret_key(arguments.key)
        [entry] = [each for each in (roster.operator, *roster.agents) if each.public_key == key.public]
        service = objects["Service"][host]["spec"]
        assert entry.address == f"{host}:{service['ports'][0]['port']}"
        labels = {name: job["spec"]["template"]["metadata"]["labels"] for name, job in jobs.items()}
        assert [name for name in jobs if service["selector"].items() <= labels[name].items()] == [host]
        if entry is not roster.operator:
            assert read_household(arguments.file, horizon, "prices", len(roster.agents)).devices
            names.append(entry.name)
    assert sorted(names) == sorted(ODD_NAMES)


def test_a_crash_is_retried_and_a_final_exit_code_is_not(objects):
    for job in objects["Job"].values():
        [rule] = job["spec"]["podFailurePolicy"]["rules"]
        assert rule == {"action": "FailJob", "onExitCodes": {"operator": "In", "values": [2, 3, 4, 5]}}
        assert job["spec"]["backoffLimit"] > 0 and job["spec"]["template"]["spec"]["restartPolicy"] == "Never"


def test_no_pod_has_root_or_a_token(objects):
    pods = [job["spec"]["template"] for job in objects["Job"].values()] + list(objects["Pod"].values())
    for pod in (each["spec"] for each in pods):
        assert pod["securityContext"]["runAsNonRoot"] and not pod["automountServiceAccountToken"]
        assert not pod["containers"][0]["securityContext"]["allowPrivilegeEscalation"]


def test_secrets_lie_in_files_that_only_their_owner_reads(out, objects):
    secrets = list(out.glob("secrets/*.yaml"))
    assert len(secrets) == len(objects["Secret"]) == len(ODD_NAMES) + 1
    assert {stat.S_IMODE(path.stat().st_mode) for path in secrets} == {0o600}
    assert not any(b"kind: Secret" in text for text in contents(out / "manifests").values())


def test_files_too_large_for_a_secret_are_refused(tmp_path, capsys):
    scenario = write_awkward_scenario(tmp_path, ("a", "b", "c"))
    (tmp_path / "second/meter.csv").write_bytes(b"0" * MAX_OBJECT_BYTES)
    assert deploy("kubernetes", scenario, tmp_path / "out") == 2
    message = capsys.readouterr().err
    assert "b.toml" in message and "meter.csv" in message and "Secret holds 1,048,576" in message
    assert not (tmp_path / "out").exists()
