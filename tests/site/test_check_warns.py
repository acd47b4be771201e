"""What `gridveil check` says of a site that is valid, but probably not what was meant."""

import pytest
from support.scenarios import site, with_agents

from gridveil.cli.main import main


@pytest.mark.parametrize(("limit", "warns"), [(None, True), (0, False), (5, False)])
def test_an_export_price_with_no_export_limit(limit, warns, tmp_path, capsys):
    with_agents(site(1, import_price=1, export_price=0.1, export_limit_kw=limit)).save(tmp_path)
    assert main(["check", str(tmp_path)]) == 0
    assert ("Set export_limit_kw" in "".join(capsys.readouterr())) == warns
