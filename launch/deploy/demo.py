"""The Compose file at the root of the repository. `python -m gridveil.launch.deploy.demo`, run there, prints it."""

from pathlib import Path

from gridveil.launch.deploy.compose import FOLDERS_SERVICE, USAGE, compose_document
from gridveil.launch.deploy.image import Images
from gridveil.launch.deploy.layout import DATA, PARTY_FILE
from gridveil.launch.deploy.parties import parties_of
from gridveil.launch.deploy.yaml_text import yaml_text
from gridveil.protocol.constants import DEFAULT_TIMEOUT_S

SCENARIO = "examples/compose"
_HEADING = f"""\
A demo of {SCENARIO}. `gridveil deploy compose` writes the same for any scenario.

{USAGE}
`{FOLDERS_SERVICE}` is no party: it hands ./results to you before they start, and sees no input, key or network.

To update this file: python -m gridveil.launch.deploy.demo > docker-compose.yml"""


def demo_compose_file(repository: Path) -> str:
    """The demo's files name no others, so each is mounted from where it lies."""
    document = compose_document(
        parties_of(repository / SCENARIO),
        lambda party: f"./{party.source.relative_to(repository).as_posix()}:{DATA}/{PARTY_FILE}",
        Images("gridveil:demo", "gridveil-agent:demo"),
        ".",
        DEFAULT_TIMEOUT_S,
    )
    return yaml_text(_HEADING, document)


if __name__ == "__main__":
    print(demo_compose_file(Path.cwd()), end="")
