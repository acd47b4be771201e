"""Runs the Compose deployments on a real engine, and compares them with `gridveil central`.

1. The root Compose file in a fresh clone of the last commit, then with a syntax error in one agent's file, then mended.
2. The Compose file of gridveil 0.1.0, on today's image.
3. A scenario with awkward names and paths, deployed by the gridveil that is installed in that image.
4. SCENARIO, with an agent's container killed mid-run and started again.

With no engine running, it starts one of its own (as root, on Debian) and stops it at the end.
"""

import argparse
import json
import os
import shlex
import shutil
import signal
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from engine import engine, output, succeeds
from project import Project, require

from gridveil.protocol.constants import DEFAULT_TIMEOUT_S

REPOSITORY = Path(__file__).resolve().parents[2]
GRIDVEIL = (sys.executable, "-m", "gridveil")


def check_demo(compose: Sequence[str], work: Path, wheels: Path | None) -> None:
    print("the root Compose file, in a fresh clone", flush=True)
    clone = work / "clone"
    output("git", "clone", "--no-hardlinks", REPOSITORY, clone)
    _hand_in(wheels, clone)
    optimum = _optimum(clone / "examples/compose", work)
    with Project(compose, clone) as project:
        project.up()
        project.check_results(optimum)
        _check_syntax_error(project, clone)
        project.up()
        project.check_results(optimum)
        project.check_isolation()
        output(*GRIDVEIL, "report", clone / "results", "--with-agents")
        require("home-0004" in (clone / "results/report.html").read_text(), "the results can be drawn with the agents")
        check_images(clone)
        project.check_owner_can_delete()
    print("the Compose file of 0.1.0", flush=True)
    shutil.copy(REPOSITORY / "tests/stored/1/docker-compose.yml", clone)
    with Project(compose, clone) as project:
        project.up()
        project.check_results(optimum)


def _check_syntax_error(project: Project, clone: Path) -> None:
    file = clone / "examples/compose/agents/home-0002.toml"
    sound = file.read_text()
    file.write_text("x = = 1")
    project.up(codes=(0, 2, 4, 4, 4, 4))
    file.write_text(sound)
    result = json.loads((clone / "results/operator/result.json").read_text())
    prompt = result["seconds"]["total"] < DEFAULT_TIMEOUT_S / 2 and "home-0002" in result["message"]
    require(prompt, f"a syntax error ends the run after {result['seconds']['total']:.0f} s: {result['message']}")
    require(not list(clone.glob("results/agents/*/schedule.csv")), "no schedule of the earlier run is left")


def check_images(clone: Path) -> None:
    def shell(image: str, line: str) -> str:
        return output("docker", "run", "--rm", "--network=none", "--entrypoint=sh", image, "-c", line)

    images = ("gridveil-agent:demo", "gridveil:demo")
    small, whole = (int(shell(image, "du -sm /opt/gridveil").split()[0]) for image in images)
    require(2 * small < whole, f"an agent's image adds {small} MiB to the base, and the operator's {whole}")
    if shell(images[0], "command -v cc || true"):
        compiled = shell(images[0], "find /opt/gridveil/lib/*/site-packages/gridveil -name '*.so'").split()
        require(len(compiled) == len(list(clone.glob("agent_node/**/*.c"))), f"{len(compiled)} C files are compiled")


def check_awkward(compose: Sequence[str], work: Path, wheels: Path | None) -> None:
    print("awkward names and paths, deployed from an installed wheel", flush=True)
    sys.path.append(str(REPOSITORY / "tests/deploy"))
    from awkward_scenario import write_awkward_scenario

    folder = work / "awkward"
    scenario = write_awkward_scenario(folder)
    user = [f"--user={os.getuid()}:{os.getgid()}", f"--volume={folder}:{folder}:z", "--network=none"]
    output("docker", "run", "--rm", *user, "gridveil:demo", "deploy", "compose", scenario, "--out", folder / "out")
    _hand_in(wheels, folder / "out/image")
    with Project(compose, folder / "out") as project:
        project.up()
        project.check_results(_optimum(scenario, work))
        project.check_isolation()
        project.check_owner_can_delete()


def check_scenario(compose: Sequence[str], work: Path, wheels: Path | None, scenario: Path, method: str) -> None:
    print(f"{scenario}, with a container killed", flush=True)
    folder = work / "generated"
    output(*GRIDVEIL, "deploy", "compose", scenario, "--out", folder, "--method", method, "--timeout", 180)
    _hand_in(wheels, folder / "image")
    with Project(compose, folder) as project:
        project.up(kill=True)
        project.check_results(_optimum(scenario, work))
        project.check_isolation()
        project.check_owner_can_delete()


def _optimum(scenario: Path, work: Path) -> float:
    return json.loads(output(*GRIDVEIL, "central", scenario, "--out", work / "central", "--json"))["cost"]


def _hand_in(wheels: Path | None, context: Path) -> None:
    if wheels:
        shutil.copytree(wheels, context / "wheels")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("scenario", type=Path, nargs="?", metavar="SCENARIO", help="default: the paper's microgrid with 16 agents")
    add("--method", default="apm", help="for SCENARIO (default: apm, whose many rounds leave time for the kill)")
    add("--compose", type=shlex.split, help="the Compose command (default: `docker compose`, or `docker-compose`)")
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "gridveil-engine"
    add("--cache", type=Path, default=cache, help="where an engine of our own keeps its images (default: %(default)s)")
    arguments = parser.parse_args()
    compose = arguments.compose or (
        ["docker", "compose"] if succeeds("docker", "compose", "version") else ["docker-compose"]
    )
    if not succeeds(*compose, "version"):
        sys.exit("Docker Compose is not installed. Install it, or name it with --compose.")
    signal.signal(signal.SIGTERM, lambda *_: sys.exit("terminated"))
    with engine(arguments.cache.absolute(), REPOSITORY) as wheels, tempfile.TemporaryDirectory() as temporary:
        work, scenario = Path(temporary).resolve(), arguments.scenario
        server = output("docker", "version", "--format", "{{.Server.Version}}")
        print(f"engine {server}, Compose {output(*compose, 'version', '--short')}", flush=True)
        if scenario is None:
            output(*GRIDVEIL, "example", "microgrid", scenario := work / "microgrid")
        check_demo(compose, work, wheels)
        check_awkward(compose, work, wheels)
        check_scenario(compose, work, wheels, scenario, arguments.method)
    print("all checks passed")


if __name__ == "__main__":
    main()
