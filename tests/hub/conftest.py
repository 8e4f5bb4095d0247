import pytest

from firmware.accounts import passwords
from tests.hub.support import open_hub_rig


@pytest.fixture(autouse=True)
def cheap_passwords(monkeypatch):
    """Every test here makes accounts and signs in, and none is about the hash."""
    monkeypatch.setattr(passwords, "COST", (64, 8, 1))


@pytest.fixture
async def hub(tmp_path):
    async with open_hub_rig(tmp_path) as opened:
        yield opened


@pytest.fixture
async def jane(hub):
    return await hub.user("jane")
