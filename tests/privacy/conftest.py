import random
from types import SimpleNamespace

import pytest

from gridveil.agent_node.privacy import sampler


@pytest.fixture
def seeded_noise(monkeypatch):
    """For agents in this process. The product itself has no way to seed them."""
    monkeypatch.setattr(sampler, "secrets", SimpleNamespace(token_bytes=random.Random(0).randbytes))
