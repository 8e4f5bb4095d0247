import pytest

from tests.cloud.conftest import quick_and_local
from tests.scenarios.ways import HUB_WAYS, WAYS, open_way
from tests.web.conftest import close_clients, quick_hashes

__all__ = ["close_clients", "quick_and_local", "quick_hashes"]


@pytest.fixture(params=WAYS)
async def way(request, tmp_path):
    async with open_way(request.param, tmp_path) as opened:
        yield opened


@pytest.fixture(params=HUB_WAYS)
async def hub_way(request, tmp_path):
    async with open_way(request.param, tmp_path) as opened:
        yield opened
