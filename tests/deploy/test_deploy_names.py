import re

import pytest
import yaml
from awkward_scenario import ODD_NAMES
from hypothesis import example, given, settings
from hypothesis import strategies as st

from gridveil.energy_io.file_names import folded
from gridveil.launch.deploy.names import folder_names, host_names
from gridveil.launch.deploy.yaml_text import yaml_text

LOOKALIKES = ["Anna", "anna", "agent-anna", "Agent-Anna", "é", "e\u0301", "李", "王", "agent", "x" * 200, "x" * 201]


@settings(max_examples=60, deadline=None)
@given(st.lists(st.text("aA-: é$1.\nß李", min_size=1, max_size=4), unique=True))
@example([*ODD_NAMES, *LOOKALIKES, "folders", "localhost", "127.0.0.1", "agent-a-b"])
def test_hosts_are_valid_and_nothing_is_shared(names):
    hosts = host_names(names)
    assert len(set(hosts)) == len(names)
    assert all(re.fullmatch(r"agent(-[a-z0-9]+)*", host) and len(host) <= 50 for host in hosts)
    folders = folder_names(names, hosts)
    assert len(set(map(folded, folders))) == len(names)
    assert not any(":" in folder for folder in folders)


def test_names_are_kept_where_they_can_be():
    names = ["agent-0001", "Home 7", "Zoë Ø", "$HOME", "a: b"]
    hosts = host_names(names)
    assert hosts == ["agent-0001", "agent-home-7", "agent-zoe", "agent-home", "agent-a-b"]
    assert folder_names(names, hosts) == [*names[:-1], "agent-a-b"]


@pytest.mark.parametrize("text", ["1e3", "0o17", "y", "N", "no", "null", "~", "12:30", "a:", "a #b", "a\nb", "=", ""])
def test_text_that_some_yaml_reader_would_convert_is_quoted(text):
    written = yaml_text("", {"name": text})
    assert written.startswith('name: "')
    assert yaml.safe_load(written) == {"name": text}
