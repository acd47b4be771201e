"""A build context made from the installed gridveil, so that the containers run the code that wrote their files."""

from dataclasses import dataclass
from importlib import metadata, resources
from pathlib import Path
from typing import Any

import tomli_w

from gridveil import __version__
from gridveil.energy_io.toml_file import read_toml
from gridveil.launch.deploy.folder import File
from gridveil.launch.deploy.parties import Party

CONTEXT = "image"
AGENT_TARGET = "agent"
"""The Dockerfile's stage that holds only what an agent needs."""
_LINKED_PACKAGES = ("agent_node", "energy_io", "launch", "operator_node", "protocol")
"""Subpackages that a checkout keeps beside gridveil/, not in it."""
_COMPILED = (".pyc", ".so", ".pyd", ".o")


@dataclass(frozen=True)
class Images:
    """The names of the images that the parties run."""

    operator: str = f"gridveil:{__version__}"
    agent: str = f"gridveil-agent:{__version__}"

    def of(self, party: Party) -> str:
        """The one that this party runs."""
        return self.operator if party.is_operator else self.agent


def build_context() -> dict[str, File]:
    """The Dockerfile, the sources and their pyproject.toml. What was compiled here may not suit the image."""
    files = {}
    for top, folder in _package_folders().items():
        for path in sorted(folder.rglob("*")):
            inside = Path(top, path.relative_to(folder))
            hidden = any(part == "__pycache__" or part[0] == "." for part in inside.parts)
            if path.is_file() and not hidden and path.suffix not in _COMPILED:
                files[inside.as_posix()] = path.read_bytes()
    files["pyproject.toml"] = _project([place for place in files if place.endswith(".c")])
    files["Dockerfile"] = (resources.files(__package__) / "Dockerfile").read_bytes()
    return {f"{CONTEXT}/{place}": File(content) for place, content in files.items()}


def _package_folders() -> dict[str, Path]:
    names = ["gridveil", *(f"gridveil.{name}" for name in _LINKED_PACKAGES)]
    return {name.replace(".", "/"): Path(str(resources.files(name))) for name in names}


def _project(c_sources: list[str]) -> bytes:
    """Each C file is an optional extension module of the same name."""
    project = {"name": "gridveil", "version": __version__, **(needs_of_checkout() or needs_of_installation())}
    extensions = [
        {"name": source.removesuffix(".c").replace("/", "."), "sources": [source], "optional": True}
        for source in c_sources
    ]
    setuptools = {
        "ext-modules": extensions,
        "packages": {"find": {"include": ["gridveil*"]}},
        "package-data": {"*": ["*"]},
    }
    build = {"requires": ["setuptools>=77"], "build-backend": "setuptools.build_meta"}
    return tomli_w.dumps({"build-system": build, "project": project, "tool": {"setuptools": setuptools}}).encode()


def needs_of_checkout() -> dict[str, Any] | None:
    """Preferred, because an editable installation's metadata dates from the day it was installed."""
    path = Path(str(resources.files("gridveil"))).with_name("pyproject.toml")
    project = read_toml(path).get("project", {}) if path.is_file() else {}
    if project.get("name") != "gridveil":
        return None
    return {key: project[key] for key in ("requires-python", "dependencies", "scripts")}


def needs_of_installation() -> dict[str, Any]:
    """A wheel holds no pyproject.toml, but its metadata has all that a build needs."""
    installed = metadata.distribution("gridveil")
    return {
        "requires-python": installed.metadata["Requires-Python"],
        "dependencies": [need for need in installed.requires or [] if "extra ==" not in need],
        "scripts": {script.name: script.value for script in installed.entry_points.select(group="console_scripts")},
    }
