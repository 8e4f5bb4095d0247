"""Deadlines run on a mock clock that only the test moves."""

import pytest
import trio
import trio.testing

from firmware.http.limits import ServerLimits
from firmware.http.messages import Response
from tests.http.support import GET, Raw, ask, echo, head

LIMITS = ServerLimits()
UPLOAD = head("Content-Length: 10000000")


@pytest.fixture
def later(mock_clock):
    async def later(seconds):
        await trio.testing.wait_all_tasks_blocked(0.01)
        mock_clock.jump(seconds)
        await trio.testing.wait_all_tasks_blocked(0.01)

    return later


@pytest.fixture
def remote(monkeypatch):
    """Makes the server take loopback addresses for other machines."""
    monkeypatch.setattr("ipaddress.IPv4Address.is_loopback", False)


async def test_an_idle_connection_is_closed(start, later, mock_clock):
    client = await Raw.connect(await start(echo))
    await later(LIMITS.idle_time - 1)
    assert (await client.ask(GET)).status == 200
    await later(LIMITS.idle_time + 1)
    assert await client.until_closed() == b""


async def test_a_dripping_head_is_cut_off(start, later, mock_clock):
    client = await Raw.connect(await start(echo))
    for byte in b"GET":
        await client.send(bytes([byte]))
        await later(LIMITS.head_time / 2.5)
    assert await client.until_closed() == b""


async def test_a_dripping_body_is_refused(start, later, mock_clock):
    client = await Raw.connect(await start(echo))
    await client.send(UPLOAD)
    for _ in range(3):
        await client.send(b"x")
        await later(LIMITS.stall_time / 2.5)
    assert (await client.ask()).status == 408


async def test_a_body_may_pause_between_pages(start, later, mock_clock):
    client = await Raw.connect(await start(echo))
    await client.send(head("Content-Length: 300000"))
    for _ in range(3):
        await later(LIMITS.stall_time - 1)
        await client.send(bytes(100_000))
    assert len((await client.ask()).body) == 300_000


async def test_a_client_that_does_not_read_is_dropped(start, later, mock_clock):
    closed = trio.Event()

    async def endless():
        try:
            while True:
                yield bytes(1 << 20)
        finally:
            closed.set()

    async def handler(request):
        return Response(body=endless())

    client = await Raw.connect(await start(handler))
    await client.send(GET)
    while not closed.is_set():
        await later(LIMITS.stall_time + 1)
    assert trio.current_time() < 10 * LIMITS.stall_time


async def test_600_idle_connections_lock_nobody_out(start):
    port = await start(echo, limits=ServerLimits(connections=100))
    idle = [await Raw.connect(port) for _ in range(600)]
    assert (await ask(port, GET)).status == 200
    assert await idle[0].until_closed() == b""
    assert (await idle[-1].ask(GET)).status == 200
    for client in idle:
        await client.stream.aclose()


async def test_a_stalled_upload_gives_way_but_a_live_one_does_not(start, later, mock_clock):
    port = await start(echo, limits=ServerLimits(connections=2))
    live, stalled = await Raw.connect(port), await Raw.connect(port)
    await live.send(head("Content-Length: 10001"))
    await stalled.send(UPLOAD)
    await later(0)
    assert (await ask(port, b"")).status == 503
    await later(10)
    await live.send(bytes(10_000))
    await stalled.send(b"x")
    await later(0)
    assert (await ask(port, GET)).status == 200
    assert await stalled.until_closed() == b""
    assert (await live.ask(b"x")).status == 200


class Polls:
    def __init__(self):
        self.arrived = trio.Semaphore(0)
        self.news = trio.Event()

    async def __call__(self, request):
        if request.method == "POST":
            async with request.cancel_if_client_leaves():
                self.arrived.release()
                await self.news.wait()
        return Response()

    async def open(self, port, count):
        clients = [await Raw.connect(port) for _ in range(count)]
        for client in clients:
            await client.send(head())
            await self.arrived.acquire()
        return clients


async def test_one_peer_cannot_take_every_connection(start, remote):
    polls = Polls()
    port = await start(polls, limits=ServerLimits(connections_per_peer=3))
    clients = await polls.open(port, 3)
    assert (await ask(port, b"")).headers["retry-after"]
    assert (await ask(port, GET, source="127.0.0.2")).status == 200
    polls.news.set()
    assert [(await client.ask()).status for client in clients] == [200] * 3
    assert (await ask(port, GET)).status == 200


async def test_loopback_may_hold_500_long_polls(start):
    polls = Polls()
    clients = await polls.open(await start(polls), 500)
    polls.news.set()
    for client in clients:
        assert (await client.ask()).status == 200
        await client.stream.aclose()
