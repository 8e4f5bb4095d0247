"""The mirror of the front panel: a page that shows its screen live, and takes its keys.

On the WebSocket the printer sends, for each frame, `{"text", "light"}` and then a PNG. The page
sends `{"key": name}` or `{"touch": [x, y]}`, and a refusal comes back as `{"error"}`.
"""

import json
from contextlib import suppress

import trio
from trio_websocket import ConnectionClosed, WebSocketConnection, wrap_server_stream

from firmware.console.panel import Panel
from firmware.http.messages import HttpError, Response
from firmware.printer.base.errors import Refusal
from firmware.web.context import RequestContext
from firmware.web.forms import bad, read_form
from firmware.web.pages.tray import local_simulation
from firmware.web.routes import administrators, required_part, route

PATIENCE = 20  # seconds for the browser to shake hands, take a frame or answer a ping
_CHECK_EVERY = 5
_FRAME_SECONDS = 0.05
_LONGEST_MESSAGE = 256
_NOT_ALLOWED = 1008  # RFC 6455 section 7.4.1


def _watchers(context: RequestContext) -> Panel:
    """Returns the panel if this visitor may use its mirror, and raises otherwise.

    The screen shows the first password, and the jobs of whoever stands there.
    """
    panel = required_part(context.parts.panel)
    required_part(panel.size)
    if not (context.parts.simulation and context.is_local):
        administrators(context)
    return panel


@route("GET", "/panel", _watchers)
async def panel_page(context: RequestContext) -> Response:
    return context.page("panel")


@route("GET", "/panel/screen.png", _watchers)
async def screen(context: RequestContext) -> Response:
    return Response(200, {"Content-Type": "image/png"}, await _watchers(context).png())


@route("POST", "/panel/press", _watchers)
async def press(context: RequestContext) -> Response:
    await _watchers(context).press((await read_form(context.request)).exact("key"))
    return context.done()


@route("POST", "/panel/type", _watchers)
async def type_text(context: RequestContext) -> Response:
    await _watchers(context).type((await read_form(context.request)).exact("text"))
    return context.done()


@route("POST", "/panel/card", local_simulation)
async def tap(context: RequestContext) -> Response:
    """Taps a badge on a virtual printer.

    Not for administrators: on a real board it would let them release anyone's jobs.
    """
    await required_part(context.parts.panel).card((await read_form(context.request))["card"])
    return context.done()


@route("GET", "/panel/live", _watchers)
async def live(context: RequestContext) -> Response:
    if context.request.headers.get("upgrade", "").lower() != "websocket":
        raise bad("This address is a WebSocket.")
    if not context.site.mirrors.value:
        raise HttpError(503, "Too many pages are showing the panel. Close one.")
    return Response.take_over(_Mirror(context).run)


class _Mirror:
    """One WebSocket that sends the panel's frames to a browser, and takes its keys and touches."""

    def __init__(self, context: RequestContext) -> None:
        self._context = context
        self._panel = _watchers(context)

    async def run(self, stream: trio.abc.Stream) -> None:
        async with self._context.site.mirrors, trio.open_nursery() as nursery:
            nursery.cancel_scope.deadline = trio.current_time() + PATIENCE
            asked = await wrap_server_stream(nursery, stream, max_message_size=_LONGEST_MESSAGE)
            with suppress(ConnectionClosed):
                socket = await asked.accept()
                nursery.start_soon(self._show, socket, nursery.cancel_scope)
                while True:
                    await self._handle_message(socket, await socket.get_message())
            nursery.cancel_scope.cancel()

    async def _check_rights(self, socket: WebSocketConnection) -> bool:
        """Whether the visitor may still use the mirror; if not, closes the socket.

        A socket outlives its session, so this comes before each frame and each key.
        """
        try:
            await self._context.identify()
            _watchers(self._context)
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

    async def _handle_message(self, socket: WebSocketConnection, message: str | bytes) -> None:
        if not await self._check_rights(socket):
            return
        self._context.site.sessions.keep_alive(self._context.session)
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
