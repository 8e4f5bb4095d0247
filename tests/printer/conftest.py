import pytest

from tests.support.model import Disk, open_model


@pytest.fixture
def disk():
    return Disk()


@pytest.fixture
async def printer(disk):
    async with open_model(disk) as opened:
        yield opened
