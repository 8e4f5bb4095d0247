import time
from functools import partial

import pytest

from firmware.http.certificate import make_identity
from firmware.http.listeners import open_listeners, port_of
from firmware.http.server import serve


@pytest.fixture(scope="session")
def identity():
    return make_identity(["printer.local"], time.time())


@pytest.fixture
def start(nursery):
    """Starts a server on loopback and gives its port."""

    async def start(handler, **options):
        listeners = open_listeners(None, 0)
        await nursery.start(partial(serve, listeners, handler, **options))
        return port_of(listeners)

    return start
