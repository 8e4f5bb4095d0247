import pytest
from trio.testing import MockClock

from tests.console.support import Visitor


@pytest.fixture
def visitor(rig):
    return Visitor(rig)


@pytest.fixture
def clock():
    """Runs as a real one does, for the workers' sake, and can jump."""
    return MockClock(rate=1)


@pytest.fixture(autouse=True)
def cheap_passwords(monkeypatch):
    monkeypatch.setattr("firmware.accounts.passwords.COST", (16, 1, 1))
