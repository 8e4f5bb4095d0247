import pytest
import trio

from firmware.accounts import passwords
from tests.web.support import CLIENTS, Visitors


@pytest.fixture(autouse=True)
def quick_hashes(monkeypatch):
    monkeypatch.setattr(passwords, "COST", (16, 1, 1))


@pytest.fixture(autouse=True)
def close_clients():
    async def close():
        while CLIENTS:
            CLIENTS.popitem()[1].close()

    yield
    trio.run(close)


@pytest.fixture
def site(rig):
    return Visitors(rig.device)
