"""Calling `gridveil deploy`, and reading what it wrote."""

import re
from pathlib import Path

import yaml

from gridveil.cli.main import main

REPOSITORY = Path(__file__).resolve().parents[2]


def deploy(target: str, scenario: Path, out: Path, *options: str) -> int:
    return main(["deploy", target, str(scenario), "--out", str(out), *options])


def documents(*paths: Path) -> list[dict]:
    return [document for path in paths for document in yaml.safe_load_all(path.read_bytes())]


def party_services(folder: Path) -> dict[str, dict]:
    [document] = documents(folder / "docker-compose.yml")
    return {host: service for host, service in document["services"].items() if host != "folders"}


def expanded(text: str) -> str:
    """What the container gets. A lone `$` would have been taken for a variable."""
    assert "$" not in text.replace("$$", "")
    return text.replace("$$", "$")


def not_for_agents() -> set[str]:
    """The modules that the Dockerfile leaves out of the agents' image."""
    [listed] = re.findall(r'NOT_FOR_AGENTS="(.*)"', (REPOSITORY / "Dockerfile").read_text())
    return set(listed.replace("pyyaml", "yaml").split())


def contents(folder: Path) -> dict[str, bytes]:
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
