import pytest

from firmware.accounts import passwords
from tests.web.support import Visitors


@pytest.fixture(autouse=True)
def quick_hashes(monkeypatch):
    monkeypatch.setattr(passwords, "COST", (16, 1, 1))


@pytest.fixture
def site(rig):
    return Visitors(rig.device)
