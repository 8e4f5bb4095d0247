import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=100,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture
async def rig(tmp_path):
    from tests.support.rig import open_rig

    async with open_rig(tmp_path) as opened:
        yield opened


def pytest_make_parametrize_id(val, argname):
    """Made-up documents hold the time, and every worker must give a test the same name."""
    return argname if isinstance(val, bytes) else None
