"""The import graph is the privacy boundary."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

from gridveil.cli.main import COMMANDS, main

ROOT = Path(__file__).parents[2]
MAY_IMPORT = {
    "energy_io": set(),
    "protocol": {"energy_io"},
    "physics": {"energy_io", "protocol"},
    "agent_node": {"energy_io", "protocol", "physics"},
    "operator_node": {"energy_io", "protocol", "physics"},
    "launch": {"energy_io", "protocol", "physics", "agent_node", "operator_node", "__version__"},
}
MAY_IMPORT["options"] = {*MAY_IMPORT, "__version__"}
MAY_IMPORT["api"] = {*MAY_IMPORT, "examples", "report"}


def imports_in(source):
    """Other projects' top-level names, and the first name below `gridveil`."""
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "a relative import would hide its package from this test"
            names += [f"{node.module}.{alias.name}" for alias in node.names]
    return {name.removeprefix("gridveil.").split(".")[0] for name in names}


def imports_of(folder):
    files = list((ROOT / "gridveil" / folder).rglob("*.py"))
    assert files
    return {name for file in files for name in imports_in(file.read_text())}


def forbidden(package, imports):
    own = {path.stem for path in (ROOT / "gridveil").iterdir()} | {"gridveil", "__version__"}
    return imports & own - {package, *MAY_IMPORT[package]}


def loaded_by(code):
    script = f"import sys\ntry:\n {code}\nfinally:\n print(*sys.modules, file=sys.stderr)"
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    return set(ran.stderr.split())


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_a_package_imports_only_those_below_it(package):
    assert not forbidden(package, imports_of(package))


@pytest.mark.parametrize(
    "line",
    [
        "import gridveil.operator_node.site",
        "from gridveil import operator_node",
        "from gridveil.operator_node import site",
    ],
)
def test_one_node_importing_the_other_is_noticed(line):
    assert forbidden("agent_node", imports_in(line)) == {"operator_node"}


def test_a_method_knows_no_socket():
    assert not {"zmq", "socket"} & imports_of("operator_node/methods")
    assert "zmq" not in loaded_by("import gridveil.operator_node.solve")


def test_what_agents_are_forked_from_holds_no_cvxpy():
    loaded = loaded_by("import gridveil.cli.main, gridveil.launch.local, gridveil.options.settings")
    assert "gridveil.agent_node.network.process" in loaded
    assert not {"clarabel", "cvxpy", "jinja2", "scipy"} & loaded


def test_help_imports_no_solver():
    assert not {"numpy", "cvxpy", "highspy", "zmq"} & loaded_by(
        "import gridveil.cli.main; gridveil.cli.main.main(['--help'])"
    )


@pytest.mark.parametrize("name", [name.replace("_", "-") for name in COMMANDS])
def test_each_commands_help_has_an_example(name, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([name, "--help"])
    assert f"example:\n  gridveil {name}" in capsys.readouterr().out
