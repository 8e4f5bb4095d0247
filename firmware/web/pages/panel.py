"""The mirror of the front panel.

On the WebSocket the printer sends, for each frame, `{"text", "light"}` and then a PNG. The page
sends `{"key": name}` or `{"touch": [x, y]}`, and a refusal comes back as `{"error"}`.
"""

import json
from contextlib import suppress

import trio
from trio_websocket import ConnectionClosed, WebSocketConnection, wrap_server_stream

from firmware.console.panel import Panel
from firmware.http.messages import HttpError, Response
from firmware.printer.errors import Refusal
from firmware.web.forms import bad, read_form
from firmware.web.pages.tray import in_the_room
from firmware.web.routes import administrators, fitted, route
from firmware.web.visit import Visit

PATIENCE = 20  # seconds for the browser to shake hands, take a frame or answer a ping
_CHECK_EVERY = 5
_FRAME_SECONDS = 0.05
_LONGEST_MESSAGE = 256
_NOT_ALLOWED = 1008  # RFC 6455 section 7.4.1


def _watchers(visit: Visit) -> Panel:
    """The screen shows the first password, and the jobs of whoever stands there."""
    panel = fitted(visit.parts.panel)
    fitted(panel.size)
    if not (visit.parts.simulation and visit.is_local):
        administrators(visit)
    return panel


@route("GET", "/panel", _watchers)
async def panel_page(visit: Visit) -> Response:
    return visit.page("panel")


@route("GET", "/panel/screen.png", _watchers)
async def screen(visit: Visit) -> Response:
    return Response(200, {"Content-Type": "image/png"}, await _watchers(visit).png())


@route("POST", "/panel/press", _watchers)
async def press(visit: Visit) -> Response:
    await _watchers(visit).press((await read_form(visit.request)).exact("key"))
    return visit.done()


@route("POST", "/panel/type", _watchers)
async def type_text(visit: Visit) -> Response:
    await _watchers(visit).type((await read_form(visit.request)).exact("text"))
    return visit.done()


@route("POST", "/panel/card", in_the_room)
async def tap(visit: Visit) -> Response:
    """Not for administrators: on a real board it would let them release anyone's jobs."""
    await fitted(visit.parts.panel).card((await read_form(visit.request))["card"])
    return visit.done()


@route("GET", "/panel/live", _watchers)
async def live(visit: Visit) -> Response:
    if visit.request.headers.get("upgrade", "").lower() != "websocket":
        raise bad("This address is a WebSocket.")
    if not visit.site.mirrors.value:
        raise HttpError(503, "Too many pages are showing the panel. Close one.")
    return Response.take_over(_Mirror(visit).run)


class _Mirror:
    def __init__(self, visit: Visit) -> None:
        self._visit = visit
        self._panel = _watchers(visit)

    async def run(self, stream: trio.abc.Stream) -> None:
        async with self._visit.site.mirrors, trio.open_nursery() as nursery:
            nursery.cancel_scope.deadline = trio.current_time() + PATIENCE
            asked = await wrap_server_stream(nursery, stream, max_message_size=_LONGEST_MESSAGE)
            with suppress(ConnectionClosed):
                socket = await asked.accept()
                nursery.start_soon(self._show, socket, nursery.cancel_scope)
                while True:
                    await self._obey(socket, await socket.get_message())
            nursery.cancel_scope.cancel()

    async def _check_rights(self, socket: WebSocketConnection) -> bool:
        """A socket outlives its session, so this comes before each frame and each key."""
        try:
            await self._visit.identify()
            _watchers(self._visit)
        except (Refusal, HttpError):
            await socket.aclose(_NOT_ALLOWED, "The session has ended.")
            return False
        return True

    async def _show(self, socket: WebSocketConnection, lifetime: trio.CancelScope) -> None:
        panel, shown = self._panel, None
        with suppress(ConnectionClosed):
            while await self._check_rights(socket):
                lifetime.deadline = trio.current_time() + PATIENCE
                if shown == panel.revision:
                    await socket.ping()
                else:
                    caption = json.dumps({"text": panel.text(), "light": panel.light})
                    shown, frame = panel.revision, await panel.png()
                    await socket.send_message(caption)
                    await socket.send_message(frame)
                    await trio.sleep(_FRAME_SECONDS)
                with trio.move_on_after(_CHECK_EVERY):
                    await panel.wait_for_change(shown)

    async def _obey(self, socket: WebSocketConnection, message: str | bytes) -> None:
        if not await self._check_rights(socket):
            return
        self._visit.site.sessions.keep_alive(self._visit.session)
        try:
            match json.loads(message):
                case {"key": str(key)}:
                    await self._panel.press(key)
                case {"touch": [int(x), int(y)]}:
                    await self._panel.touch(x, y)
                case _:
                    raise ValueError("Send a key or a touch.")
        except (ValueError, Refusal) as error:
            await socket.send_message(json.dumps({"error": str(error)}))
