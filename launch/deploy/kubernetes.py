"""Kubernetes manifests: for each party a Secret, a Service, a claim for its results, and a Job."""

import base64
from collections.abc import Mapping, Sequence
from typing import Any

from gridveil.energy_io.errors import InputError
from gridveil.energy_io.fields import FORMAT_VERSION
from gridveil.launch.deploy.bundle import Bundle
from gridveil.launch.deploy.folder import OWNER_ONLY, File
from gridveil.launch.deploy.image import Images, build_context
from gridveil.launch.deploy.layout import (
    ALWAYS_JOIN,
    DATA,
    KEY_FILE,
    PORT,
    RESTARTS,
    RESULTS,
    ROSTER,
    ROSTER_FILE,
    USER_ID,
)
from gridveil.launch.deploy.parties import Party
from gridveil.launch.deploy.yaml_text import literal, yaml_text
from gridveil.protocol.constants import Exit
from gridveil.protocol.keys import KeyPair
from gridveil.protocol.roster import Entry, Roster

MANIFESTS_FOLDER = "manifests"
SECRETS_FOLDER = "secrets"
FETCH_FOLDER = "fetch"
MAX_OBJECT_BYTES = 2**20
"""Kubernetes' limit on the data in one Secret or ConfigMap."""
_ROSTER_NAME = "gridveil-roster"
_HEADING = "Written by `gridveil deploy kubernetes`."
_FETCH_SECONDS = 600

Manifest = dict[str, Any]


def kubernetes_files(parties: Sequence[Party], bundle: Mapping[str, Bundle], images: Images) -> dict[str, File]:
    """Every file of the deployment, by its path. Each party's keys are made here."""
    files, entries = {f"{SECRETS_FOLDER}/.gitignore": File("*\n")}, []
    for party in parties:
        keys, image = KeyPair.generate(), images.of(party)
        entries.append(Entry(party.name, keys.public, party.address))
        key_text = f'format_version = {FORMAT_VERSION}\nsecret_key = "{keys.secret}"\n'
        private = {KEY_FILE: key_text.encode(), **bundle[party.host]}
        # A Secret's keys allow few characters, so the files are numbered, and named again where they are mounted.
        items = [{"key": f"file-{number}", "path": place} for number, place in enumerate(private, 1)]
        secret = yaml_text(f"{_HEADING} It holds a secret key and private data.", _secret(party, private, items))
        workload = yaml_text(_HEADING, _service(party), _claim(party), _job(party, image, items))
        files[f"{SECRETS_FOLDER}/{party.host}.yaml"] = File(secret, OWNER_ONLY)
        files[f"{MANIFESTS_FOLDER}/{party.host}.yaml"] = File(workload)
        files[f"{FETCH_FOLDER}/{party.host}.yaml"] = File(yaml_text(_HEADING, _fetch_pod(party, image)))
    roster = _roster(Roster(entries[0], tuple(entries[1:])))
    return {**files, f"{MANIFESTS_FOLDER}/roster.yaml": File(yaml_text(_HEADING, roster)), **build_context()}


def _roster(roster: Roster) -> Manifest:
    text = roster.as_toml()
    if len(text.encode()) > MAX_OBJECT_BYTES:
        raise InputError(f"a roster of {len(roster.agents)} agents does not fit the 1 MiB of a ConfigMap. Use fewer.")
    metadata = {"name": _ROSTER_NAME, "labels": {"app.kubernetes.io/name": "gridveil"}}
    return {"apiVersion": "v1", "kind": "ConfigMap", "metadata": metadata, "data": {ROSTER_FILE: text}}


def _secret(party: Party, private: Bundle, items: list[dict[str, str]]) -> Manifest:
    size = sum(map(len, private.values()))
    if size > MAX_OBJECT_BYTES:
        largest = max(private, key=lambda place: len(private[place]))
        raise InputError(
            f"{party.source}: this party's files take {size:,} bytes, and a Kubernetes Secret holds "
            f"{MAX_OBJECT_BYTES:,}. The largest is {largest}: cut it down to the horizon and the columns in use."
        )
    data = {item["key"]: base64.b64encode(private[item["path"]]).decode() for item in items}
    return {**_head("v1", "Secret", party), "type": "Opaque", "data": data}


def _service(party: Party) -> Manifest:
    """Its address stays the same when the party's pod is replaced."""
    spec = {"selector": _labels(party), "ports": [{"name": "gridveil", "port": PORT}]}
    return {**_head("v1", "Service", party), "spec": spec}


def _claim(party: Party) -> Manifest:
    """It outlives the pod, so a replacement also finds the schedule that waits for the operator's last word."""
    spec = {"accessModes": ["ReadWriteOnce"], "resources": {"requests": {"storage": "1Gi"}}}
    return {**_head("v1", "PersistentVolumeClaim", party), "spec": spec}


def _job(party: Party, image: str, items: list[dict[str, str]]) -> Manifest:
    arguments = [*party.command, f"--key={DATA}/{KEY_FILE}", f"--roster={ROSTER}/{ROSTER_FILE}"]
    arguments += [] if party.is_operator else [ALWAYS_JOIN]
    container = {
        "args": list(map(literal, arguments)),
        "ports": [{"containerPort": PORT}],
        "terminationMessagePolicy": "FallbackToLogsOnError",
        "volumeMounts": [
            {"name": "data", "mountPath": DATA, "readOnly": True},
            {"name": "roster", "mountPath": ROSTER, "readOnly": True},
            {"name": "results", "mountPath": RESULTS},
            {"name": "scratch", "mountPath": "/tmp"},
        ],
    }
    volumes: list[Manifest] = [
        {"name": "data", "secret": {"secretName": party.host, "defaultMode": 0o440, "items": items}},
        {"name": "roster", "configMap": {"name": _ROSTER_NAME}},
        _results_volume(party),
        {"name": "scratch", "emptyDir": {}},
    ]
    final_codes = {"operator": "In", "values": [int(code) for code in Exit if code]}
    spec = {
        "backoffLimit": RESTARTS,
        "podFailurePolicy": {"rules": [{"action": "FailJob", "onExitCodes": final_codes}]},
        "template": {"metadata": {"labels": _labels(party)}, "spec": _pod(image, container, volumes)},
    }
    return {**_head("batch/v1", "Job", party), "spec": spec}


def _fetch_pod(party: Party, image: str) -> Manifest:
    """`kubectl cp` needs a running pod. This one lacks the party's labels, so that the Service passes it by."""
    container = {
        "command": ["sleep", str(_FETCH_SECONDS)],
        "volumeMounts": [{"name": "results", "mountPath": RESULTS, "readOnly": True}],
    }
    metadata = {"name": f"fetch-{party.host}", "labels": {"app.kubernetes.io/name": "gridveil"}}
    spec = _pod(image, container, [_results_volume(party)])
    return {"apiVersion": "v1", "kind": "Pod", "metadata": metadata, "spec": spec}


def _pod(image: str, container: Manifest, volumes: list[Manifest]) -> Manifest:
    confined = {"allowPrivilegeEscalation": False, "readOnlyRootFilesystem": True, "capabilities": {"drop": ["ALL"]}}
    return {
        "restartPolicy": "Never",
        # The first process in a container ignores SIGTERM, and a party needs no time to stop.
        "terminationGracePeriodSeconds": 1,
        "automountServiceAccountToken": False,
        "enableServiceLinks": False,
        "securityContext": {
            "runAsNonRoot": True,
            "runAsUser": USER_ID,
            "runAsGroup": USER_ID,
            "fsGroup": USER_ID,
            "seccompProfile": {"type": "RuntimeDefault"},
        },
        "containers": [{"name": "gridveil", "image": image, **container, "securityContext": confined}],
        "volumes": volumes,
    }


def _results_volume(party: Party) -> Manifest:
    return {"name": "results", "persistentVolumeClaim": {"claimName": party.host}}


def _head(version: str, kind: str, party: Party) -> Manifest:
    metadata = {"name": party.host, "labels": _labels(party), "annotations": {"gridveil/name": party.name}}
    return {"apiVersion": version, "kind": kind, "metadata": metadata}


def _labels(party: Party) -> dict[str, str]:
    return {"app.kubernetes.io/name": "gridveil", "gridveil/party": party.host}
