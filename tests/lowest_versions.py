"""Prints pip constraints that hold each dependency to the lowest version that pyproject.toml allows."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
for need in [*project["dependencies"], *project["optional-dependencies"]["cluster"]]:
    if ">=" in need:
        print(need.partition(",")[0].replace(">=", "=="))
