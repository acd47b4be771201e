"""A Compose file with one service per party. It suits Compose v2 and 1.29."""

import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from gridveil.launch.deploy.bundle import Bundle
from gridveil.launch.deploy.folder import File
from gridveil.launch.deploy.image import AGENT_TARGET, CONTEXT, Images, build_context
from gridveil.launch.deploy.layout import DATA, KEYS, RESULTS, ROSTER, USER_ID
from gridveil.launch.deploy.parties import Party
from gridveil.launch.deploy.yaml_text import MERGE, Anchored, literal, yaml_text

COMPOSE_FILE = "docker-compose.yml"
PARTIES_FOLDER = "parties"
RESULTS_FOLDER = "results"
FOLDERS_SERVICE = "folders"
SHORTEST_ROSTER_WAIT_S = 120.0
"""An engine starts many containers slowly, however short the timeout of the run itself."""

USAGE = f"""\
  docker compose up --build    runs one container per party, fills ./{RESULTS_FOLDER}, and ends by itself
  docker compose down -v       removes the containers and the keys

Each party makes its secret key in a volume of its own. The volume `roster` holds only public keys."""


def compose_files(
    parties: Sequence[Party], bundle: Mapping[str, Bundle], images: Images | None, timeout_s: float
) -> dict[str, File]:
    """With no images named, the deployment brings what it takes to build them."""
    document = compose_document(
        parties,
        lambda party: f"./{PARTIES_FOLDER}/{party.host}:{DATA}",
        images or Images(),
        None if images else f"./{CONTEXT}",
        timeout_s,
    )
    files = {COMPOSE_FILE: File(yaml_text(f"Written by `gridveil deploy compose`.\n\n{USAGE}", document))}
    for host, own in bundle.items():
        files |= {f"{PARTIES_FOLDER}/{host}/{place}": File(content) for place, content in own.items()}
    return files if images else files | build_context()


def compose_document(
    parties: Sequence[Party], data_mount: Callable[[Party], str], images: Images, context: str | None, timeout_s: float
) -> dict[str, Any]:
    """`data_mount` gives a party's `source:place`. With a `context`, the images are built from it."""
    confined = {
        "image": images.agent,
        "read_only": True,
        "cap_drop": ["ALL"],
        "security_opt": ["no-new-privileges:true"],
    }
    common = Anchored(
        "party",
        {
            **confined,
            **({"pull_policy": "never"} if context else {}),
            "user": f"{USER_ID}:{USER_ID}",
            "init": True,
            "tmpfs": ["/tmp"],
            "entrypoint": [
                *("gridveil", "compose-party"),
                f"--keys={KEYS}",
                f"--entries={ROSTER}/{_group_id(parties)}",
                f"--parties={len(parties)}",
                f"--wait={max(timeout_s, SHORTEST_ROSTER_WAIT_S):g}",
            ],
            "depends_on": {FOLDERS_SERVICE: {"condition": "service_completed_successfully"}},
        },
    )
    services: dict[str, dict[str, Any]] = {
        party.host: {MERGE: common, **_party_service(party, data_mount(party))} for party in parties
    }
    folders, operator = {**confined, **_folders_service(parties)}, services[parties[0].host]
    operator["image"] = images.operator
    if context:
        build = {"context": context, "args": {"BASE_IMAGE": "${GRIDVEIL_BASE_IMAGE:-python:3.11-slim}"}}
        operator["build"], folders["build"] = build, {**build, "target": AGENT_TARGET}
    return {
        "x-party": common,
        "services": {FOLDERS_SERVICE: folders, **services},
        "volumes": {"roster": {}, **{_key_volume(party): {} for party in parties}},
        "networks": {"default": {"internal": True}},
    }


def _party_service(party: Party, data_mount: str) -> dict[str, Any]:
    # The short form of a mount is the one that makes a missing folder in both versions. `z` is for SELinux.
    mounts = [
        f"{data_mount}:ro,z",
        f"{_key_volume(party)}:{KEYS}",
        f"roster:{ROSTER}",
        f"./{RESULTS_FOLDER}/{party.results}:{RESULTS}:z",
    ]
    command = [f"--name={party.name}", f"--address={party.address}", *party.command]
    return {"command": list(map(literal, command)), "volumes": list(map(literal, mounts))}


def _folders_service(parties: Sequence[Party]) -> dict[str, Any]:
    """Docker makes a missing host folder as root, and only root can hand it over. This is no party."""
    return {
        "user": "0:0",
        "cap_add": ["CHOWN", "DAC_OVERRIDE", "FOWNER"],
        "network_mode": "none",
        "entrypoint": ["gridveil", "compose-folders", "--owner-of=/owner", f"--below={RESULTS}"],
        "command": [literal(party.results) for party in parties],
        "volumes": [f"./{COMPOSE_FILE}:/owner:ro,z", f"./{RESULTS_FOLDER}:{RESULTS}:z"],
    }


def _key_volume(party: Party) -> str:
    return f"key-{party.host}"


def _group_id(parties: Sequence[Party]) -> str:
    """Volumes outlive a deployment. One with other parties must not count the entries that this one left."""
    return "group-" + hashlib.sha256(json.dumps([party.name for party in parties]).encode()).hexdigest()[:8]
