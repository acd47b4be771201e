"""A build context made from the installed gridveil, so that the containers run the code that wrote their files."""

from importlib import metadata, resources
from pathlib import Path
from typing import Any

import tomli_w

from gridveil import __version__
from gridveil.energy_io.toml_file import read_toml
from gridveil.launch.deploy.folder import File

DEFAULT_IMAGE = f"gridveil:{__version__}"
CONTEXT = "image"
_LINKED_PACKAGES = ("agent_node", "energy_io", "launch", "operator_node", "protocol")
"""Subpackages that a checkout keeps beside gridveil/, not in it."""


def build_context() -> dict[str, File]:
    files = {"Dockerfile": (resources.files(__package__) / "Dockerfile").read_bytes(), "pyproject.toml": _project()}
    for top, folder in _package_folders().items():
        for path in sorted(folder.rglob("*")):
            inside = Path(top, path.relative_to(folder))
            if path.is_file() and not any(part == "__pycache__" or part[0] == "." for part in inside.parts):
                files[inside.as_posix()] = path.read_bytes()
    return {f"{CONTEXT}/{place}": File(content) for place, content in files.items()}


def _package_folders() -> dict[str, Path]:
    names = ["gridveil", *(f"gridveil.{name}" for name in _LINKED_PACKAGES)]
    return {name.replace(".", "/"): Path(str(resources.files(name))) for name in names}


def _project() -> bytes:
    project = {"name": "gridveil", "version": __version__, **(needs_of_checkout() or needs_of_installation())}
    setuptools = {"packages": {"find": {"include": ["gridveil*"]}}, "package-data": {"*": ["*"]}}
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
