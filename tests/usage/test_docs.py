"""The docs' commands and code run, and what they point to exists."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SOURCE_FOLDERS = "agent_node|benchmarks|energy_io|gridveil|launch|operator_node|protocol|tests"


def blocks(page, language):
    found = re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)
    # The make targets install the project and run these very tests.
    return [block for block in found if not block.startswith("make ")]


RUNNABLE = [(page, language) for page in PAGES for language in ("sh", "python") if blocks(page, language)]


@pytest.mark.parametrize(("page", "language"), RUNNABLE, ids=[f"{page.name}-{language}" for page, language in RUNNABLE])
def test_a_pages_examples_run_in_order(tmp_path, page, language):
    interpreter = ["bash", "-e", "-o", "pipefail"] if language == "sh" else [sys.executable]
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    command = [*interpreter, "-c", "\n".join(blocks(page, language))]
    ran = subprocess.run(command, cwd=tmp_path, env=os.environ | {"PATH": path}, capture_output=True, timeout=240)
    assert ran.returncode == 0, ran.stderr.decode()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_named_files_and_tests_exist(page):
    text = page.read_text()
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
    for path in re.findall(rf"`((?:{SOURCE_FOLDERS})/[\w/]*(?:\.py)?)`", text):
        assert (ROOT / path).exists(), path
    tests = "".join(file.read_text() for file in (ROOT / "tests").rglob("test_*.py"))
    for name in re.findall(r"`(test_\w+)`", text):
        assert f"def {name}(" in tests
