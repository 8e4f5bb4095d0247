import pytest

from firmware.cloud import oauth, retries, session
from firmware.http.link import Link
from tests.cloud.simulation import SimulatedService, Simulation
from tests.hub.conftest import cheap_passwords, hub, jane
from tests.support.model import Disk

__all__ = ["cheap_passwords", "hub", "jane"]


@pytest.fixture(autouse=True)
def quick_and_local(request, monkeypatch):
    """No test may reach past loopback, whatever default a bug falls back on."""
    open_link = Link.open

    async def only_loopback(origin, timeout):
        if origin.host not in ("127.0.0.1", "localhost"):
            pytest.fail(f"the proxy tried to reach {origin.host}")
        return await open_link(origin, timeout)

    monkeypatch.setattr(Link, "open", only_loopback)
    if "autojump_clock" in request.fixturenames:
        return
    monkeypatch.setattr(session, "FIRST_WAIT", 0.02)
    monkeypatch.setattr(session, "LONGEST_WAIT", 0.2)
    monkeypatch.setattr(oauth, "SHORTEST_INTERVAL", 0.01)
    monkeypatch.setattr(retries, "FIRST_RETRY", 0.02)


@pytest.fixture
def service():
    return SimulatedService()


@pytest.fixture
def simulation(monkeypatch, service):
    """A test that uses it must name `autojump_clock` too."""
    return Simulation(monkeypatch, Disk(), service)
