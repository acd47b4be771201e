"""The import graph is the privacy boundary."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

from launch.cli import COMMANDS, main

ROOT = Path(__file__).parents[2]
MAY_IMPORT = {
    "energy_io": set(),
    "protocol": {"energy_io"},
    "agent_node": {"energy_io", "protocol"},
    "operator_node": {"energy_io", "protocol"},
}


def imports_of(folder):
    files = list((ROOT / folder).rglob("*.py"))
    assert files
    nodes = [node for file in files for node in ast.walk(ast.parse(file.read_text()))]
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    return {name.split(".")[0] for name in names + [node.module for node in nodes if isinstance(node, ast.ImportFrom)]}


def loaded_by(code):
    script = f"import sys\ntry:\n {code}\nfinally:\n print(*sys.modules, file=sys.stderr)"
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    return set(ran.stderr.split())


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_a_package_imports_only_those_below_it(package):
    assert imports_of(package) & {*MAY_IMPORT, "launch", "gridveil"} <= {package, *MAY_IMPORT[package]}


def test_a_method_knows_no_socket():
    assert not {"zmq", "socket"} & imports_of("operator_node/methods")
    assert "zmq" not in loaded_by("import operator_node.solve")


def test_what_agents_are_forked_from_holds_no_cvxpy():
    loaded = loaded_by("import launch.local, launch.summary")
    assert "agent_node.process" in loaded
    assert not {"cvxpy", "scipy"} & loaded


def test_help_imports_no_solver():
    assert not {"numpy", "cvxpy", "highspy", "zmq"} & loaded_by("import launch.cli; launch.cli.main(['--help'])")


@pytest.mark.parametrize("name", [name.replace("_", "-") for name in COMMANDS])
def test_each_commands_help_has_an_example(name, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([name, "--help"])
    assert f"example:\n  gridveil {name}" in capsys.readouterr().out
