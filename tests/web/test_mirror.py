"""The panel's WebSocket."""

import io
import json
import ssl
from contextlib import asynccontextmanager

import pytest
import trio
from PIL import Image
from trio_websocket import ConnectionClosed, ConnectionRejected, connect_websocket_url

from firmware.printer.base.board import DriverConfig
from firmware.web.context import MAX_MIRRORS
from tests.support.rig import PATIENCE, open_rig, quick_board
from tests.web.support import ELSEWHERE, Visitors


@asynccontextmanager
async def mirror(visitor, headers=()):
    """Gives the socket, or the status that it was refused with."""
    context = None
    if visitor.trust:
        context = ssl.create_default_context(cadata=visitor.trust.decode())
    sent = {"Origin": visitor.origin, "Cookie": visitor.cookie, **dict(headers)}
    pairs = [(name.encode(), value.encode()) for name, value in sent.items() if value]
    url = visitor.origin.replace("http", "ws") + "/panel/live"
    with trio.fail_after(PATIENCE):
        async with trio.open_nursery() as nursery:
            outcome = []

            async def connect():
                try:
                    async with trio.open_nursery() as reading:
                        outcome.append(
                            await connect_websocket_url(reading, url, context, extra_headers=pairs)
                        )
                        ready.set()
                except* ConnectionRejected as refusals:
                    outcome.append(refusals.exceptions[0].status_code)
                    ready.set()

            ready = trio.Event()
            nursery.start_soon(connect)
            await ready.wait()
            yield outcome[0]
            if not isinstance(outcome[0], int):
                await outcome[0].aclose()
            nursery.cancel_scope.cancel()


async def frame(socket, showing=""):
    while True:
        text, png = json.loads(await socket.get_message())["text"], await socket.get_message()
        if showing in text:
            return text, Image.open(io.BytesIO(png)).convert("RGB")


async def test_frames_follow_the_panel_and_keys_work(rig, site):
    job_id = await rig.guest.print(job_name="Memo", job_release_action="button-press")
    async with mirror(site.guest()) as socket:
        _, before = await frame(socket)
        assert before.size == rig.device.panel.size
        await rig.fault("jam")
        assert (await frame(socket, "Paper jam"))[1].tobytes() != before.tobytes()
        await rig.fault("clear")
        await frame(socket, "Ready")
        await socket.send_message(json.dumps({"key": "ok"}))
        await frame(socket, "Memo")
        await socket.send_message(json.dumps({"key": "ok"}))
        assert await rig.printed(job_id) == [1]


async def test_nonsense_gets_an_error_and_the_socket_lives(site):
    async with mirror(site.guest()) as socket:
        for message in (
            "{",
            "[1]",
            b"\xff",
            '{"key": "warp"}',
            '{"touch": [-1, 9999]}',
            '{"card": "1"}',
        ):
            await socket.send_message(message)
            while not str(await socket.get_message()).startswith('{"error"'):
                pass
        await socket.ping()


async def test_who_may_connect(site):
    admin, olga = await site.admin(), await site.user("olga", "operator")
    cases = [
        (site.guest(), {"Origin": "http://other.test"}, 403),
        (admin, {"Origin": "https://other.test"}, 403),
        (admin, {"Origin": ""}, 403),
        (site.guest(secure=True), ELSEWHERE, 401),
        (olga, ELSEWHERE, 403),
    ]
    for visitor, headers, status in cases:
        async with mirror(visitor, headers) as outcome:
            assert outcome == status, headers


async def test_the_socket_ends_with_its_session(rig, site):
    admin = await site.admin()
    async with mirror(admin, ELSEWHERE) as socket:
        before, _ = await frame(socket)
        await admin.do("/sign-out")
        await socket.send_message(json.dumps({"key": "menu"}))
        with pytest.raises(ConnectionClosed) as closed:
            while True:
                await socket.get_message()
    assert closed.value.reason.code == 1008
    assert rig.device.panel.text() == before


async def test_mirrors_are_few(site):
    async def open_another(count):
        async with mirror(site.guest()) as outcome:
            return outcome if count == 0 else await open_another(count - 1)

    assert await open_another(MAX_MIRRORS) == 503
    async with mirror(site.guest()) as socket:
        assert await frame(socket)


async def test_a_board_with_no_panel_has_no_mirror(tmp_path):
    async with open_rig(tmp_path, quick_board(console=None, reader=None)) as rig:
        guest = Visitors(rig.device).guest()
        assert "Front panel" not in await guest.get("/")
        assert "button-press" not in (await guest.get("/print")).choices["job-release-action"]
        assert (await guest.get("/panel")).status == (await guest.post("/identify")).status == 404


async def test_on_a_real_board_loopback_is_nothing_special(tmp_path):
    async with open_rig(tmp_path, quick_board(engine=DriverConfig("absent"), supplies=())) as rig:
        site = Visitors(rig.device)
        guest, admin = site.guest(secure=True), await site.admin()
        assert "Engine not found" in await guest.get("/")
        assert "Front panel" not in await guest.get("/")
        async with mirror(guest) as refused, mirror(admin) as socket:
            assert refused == 401
            await frame(socket, "Engine not found")
        assert "/panel/card" not in (await admin.get("/panel")).values("form", "action")
        for path in ("/fault", "/panel/card"):
            assert (await admin.post(path, fault="jam", card="1")).status == 404
        assert (await admin.get("/tray")).status == 404
