import pytest

from firmware.cloud import oauth, session
from firmware.http.link import Link
from tests.hub.conftest import cheap_passwords, hub, jane

__all__ = ["cheap_passwords", "hub", "jane"]


@pytest.fixture(autouse=True)
def quick_and_local(monkeypatch):
    """No test may reach past loopback, whatever default a bug falls back on."""
    open_link = Link.open

    async def only_loopback(origin, timeout):
        if origin.host not in ("127.0.0.1", "localhost"):
            pytest.fail(f"the proxy tried to reach {origin.host}")
        return await open_link(origin, timeout)

    monkeypatch.setattr(Link, "open", only_loopback)
    monkeypatch.setattr(session, "FIRST_WAIT", 0.02)
    monkeypatch.setattr(session, "LONGEST_WAIT", 0.2)
    monkeypatch.setattr(oauth, "SHORTEST_INTERVAL", 0.01)
