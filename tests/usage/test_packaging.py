"""A real wheel, built as pip would build it, and used with nothing of the checkout."""

import json
import os
import shutil
import subprocess
import sys
import tarfile
import tomllib
import zipfile
from pathlib import Path

import pytest
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
FOLDERS = PROJECT["tool"]["setuptools"]["package-dir"]
LEFTOVERS = shutil.ignore_patterns("__pycache__", "*.so", "*.pyd")
SCRIPT = """
import gridveil, launch, protocol
from gridveil.cli.main import main
from gridveil.launch import local
result = gridveil.run(gridveil.example("street", 3), out="out")
main(["example", "street", "street", "--quiet"]), main(["deploy", "compose", "street", "--quiet"])
print(f'["{result.status}", "{launch.OWNER}", "{protocol.OWNER}", "{local.__file__}"]')
"""


def checkout(folder, links):
    """Without links, git writes each as a small file that holds its target."""
    for name in FOLDERS.values():
        shutil.copytree(ROOT / name, folder / name, symlinks=True, ignore=LEFTOVERS)
    for path in filter(Path.is_file, ROOT.iterdir()):
        shutil.copy(path, folder)
    for link in [] if links else list(filter(Path.is_symlink, (folder / "gridveil").iterdir())):
        target = os.readlink(link)
        link.unlink()
        link.write_text(target)
    return folder


def build(kind, source, **environment):
    code = f"from setuptools import build_meta; build_meta.build_{kind}('dist')"
    ran = subprocess.run(
        [sys.executable, "-P", "-c", code], cwd=source, env=os.environ | environment, capture_output=True
    )
    assert ran.returncode == 0, ran.stderr.decode()
    [built] = (source / "dist").iterdir()
    return built


def sources_in(wheel):
    return {
        name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info/" not in name and not name.endswith(".so")
    }


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    return build("wheel", checkout(tmp_path_factory.mktemp("linked"), links=True))


def test_the_wheel_holds_every_source_under_the_one_name(wheel):
    expected = {
        f"{package.replace('.', '/')}/{Path(folder, name).relative_to(ROOT / top)}"
        for package, top in FOLDERS.items()
        for folder, _, names in os.walk(ROOT / top)
        for name in set(names) - LEFTOVERS(folder, names)
        if "__pycache__" not in folder and name not in FOLDERS.values()
    }
    assert sources_in(wheel) == expected


def test_the_sdist_of_a_checkout_without_links_gives_the_same_even_with_no_compiler(wheel, tmp_path):
    with tarfile.open(build("sdist", checkout(tmp_path / "plain", links=False))) as sdist:
        sdist.extractall(tmp_path, filter="data")
    [unpacked] = tmp_path.glob("gridveil-*")
    assert sources_in(build("wheel", unpacked, CC="false")) == sources_in(wheel)


def test_the_wheel_runs_beside_a_users_launch_and_protocol_and_deploys_itself(wheel, tmp_path):
    zipfile.ZipFile(wheel).extractall(installed := tmp_path / "installed")
    for name in ("launch", "protocol"):
        (tmp_path / f"{name}.py").write_text("OWNER = 'user'")
    (tmp_path / "script.py").write_text(SCRIPT)
    environment = os.environ | {"PYTHONPATH": str(installed)}
    ran = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    assert json.loads(ran.stdout) == ["optimal", "user", "user", str(installed / "gridveil/launch/local.py")]

    image = tmp_path / "deployment/image"
    carried = {str(path.relative_to(image)) for path in image.rglob("*") if path.is_file()}
    assert carried == sources_in(wheel) | {"Dockerfile", "pyproject.toml"}
    project = tomllib.loads((image / "pyproject.toml").read_text())["project"]
    assert list(map(Requirement, project["dependencies"])) == list(map(Requirement, PROJECT["project"]["dependencies"]))
    assert project["scripts"] == PROJECT["project"]["scripts"]
